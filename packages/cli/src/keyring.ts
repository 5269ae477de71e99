// How the common options lead to a keyring.

import { AS_BY_ITS_SECTION } from '@passwd-keyring/api/internal';
import {
  type Explanation,
  explainKeyring as explainOrdinary,
  getKeyring as getOrdinary,
  type KeyringOptions,
  type StoreKeyring,
} from '@passwd-keyring/auto';
import { Failure } from './failure.js';
import { canAsk, confirm } from './input.js';
import { muteWarning } from './output.js';

export interface CommonOptions {
  app?: string | undefined;
  group?: string | undefined;
  config?: string | undefined;
  backend?: string | undefined;
  json?: boolean | undefined;
  /** A vault's file, where a command names one. */
  file?: string | undefined;
  /** The group's section is about to name `backend`. */
  isSwitching?: boolean | undefined;
}

const NO_STORE_HINT =
  'Start a desktop keyring, or make a vault file with "passwd-keyring vault create" (with no terminal, set PASSWD_KEYRING_MASTER_PASSWORD_FILE).';
const NO_STORE = `There is no persistent store here. ${NO_STORE_HINT} "passwd-keyring doctor" says more.`;

/** A command that reports success has saved, whatever the config says. */
export const keyringOptions = ({ app, group, config, backend, file, isSwitching }: CommonOptions): KeyringOptions => ({
  app,
  group,
  config,
  file,
  force: backend,
  lazySave: false,
  ...(isSwitching && { [AS_BY_ITS_SECTION]: true }),
});

/** The keytar replacement keeps a service's group in keytar's own layout, and chooses its store itself. */
const isKeytarGroup = ({ group }: KeyringOptions): boolean => /^keytar:./s.test(group ?? '');

export async function getKeyring(options: KeyringOptions): Promise<StoreKeyring> {
  if (!isKeytarGroup(options)) return getOrdinary(options);
  return (await import('@passwd-keyring/keytar/internal')).getServiceKeyring(options);
}

export async function explainKeyring(options: KeyringOptions): Promise<Explanation> {
  if (!isKeytarGroup(options)) return explainOrdinary(options);
  return explainOrdinary((await import('@passwd-keyring/keytar/internal')).serviceOptions(options));
}

/** A login session's store is not persistent, but it does outlast this command. */
const outlastsProcess = (ring: StoreKeyring): boolean =>
  ring.isPersistent() || (ring.store.sharedBy ?? 'process') !== 'process';

/** Memory that nobody asked for is empty because the real store is out of reach, and must not answer for it. */
export async function openToRead(options: CommonOptions): Promise<StoreKeyring> {
  const ring = await getKeyring(keyringOptions(options));
  if (ring.store.chosenBy === 'fallback') throw new Failure('store', NO_STORE);
  return ring;
}

/** The path of a keyring's file, if that has yet to be made. */
export async function missingFile({ store }: StoreKeyring): Promise<string | undefined> {
  const file = store.identity?.file;
  return file === undefined || (await store.probe.locate()) ? undefined : file;
}

const isUsable = ({ backend, isFallback }: Explanation): boolean => backend !== undefined && !isFallback;

/** Never memory. With `mayOffer`, a person with no store is offered a vault, if later commands would find it. */
export async function openToWrite(options: CommonOptions, { mayOffer = true } = {}): Promise<StoreKeyring> {
  // The write is about to make it.
  muteWarning('PASSWD_KEYRING_NO_FILE');
  const ring = await getKeyring(keyringOptions(options));
  if (outlastsProcess(ring)) return ring;
  if (mayOffer && canAsk() && ring.store.chosenBy === 'fallback') {
    // A function that passes brings in the vault, and leaves the asking to it.
    const withVault = { ...keyringOptions(options), masterPassword: () => undefined };
    const isWanted =
      isUsable(await explainKeyring(withVault)) &&
      (await confirm('There is no persistent store here. Create a vault file?'));
    if (isWanted) return getKeyring(withVault);
  }
  throw new Failure('store', `Nothing was stored. ${NO_STORE}`);
}
