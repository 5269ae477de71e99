import type { Entry, Keyring } from '@passwd-keyring/api';
import { envOfRealm, secretsAmong } from '../model/address.js';
import { record } from '../audit/log.js';
import { type Lock, seal, type Unlock, unseal } from './bundles.js';
import { copyInto } from './copy.js';
import type { Address, Stored } from '../model/types.js';

/** Every entry of a keyring's group, with its metadata: in every environment, or in the one that is named. */
export async function backup(
  ring: Keyring,
  lock: Lock,
  { env }: { env?: string | undefined } = {},
): Promise<{ bytes: Uint8Array; count: number }> {
  const keys = (await ring.list()).filter(({ realm }) => env === undefined || envOfRealm(realm) === env);
  const passwords = await ring.getPasswords(keys);
  const entries = keys.flatMap((key, at): Entry[] => {
    const password = passwords[at];
    return password === undefined ? [] : [{ ...key, password }];
  });
  const bytes = await seal({ kind: 'backup', group: ring.group, entries }, lock);
  const secrets = secretsAmong(entries, ring.group);
  record('read', secrets);
  return { bytes, count: secrets.length };
}

export interface RestoreOptions extends Unlock {
  overwrite?: boolean | undefined;
  /** The group to restore to. By default the one that the backup was made of. */
  project?: string | undefined;
  /** Only this environment. */
  env?: string | undefined;
}

/**
 * `open` is given the group to restore to, and then any other that its secrets are linked to.
 * Nothing is written before all of the backup has been checked.
 */
export async function restore(
  bytes: Uint8Array,
  open: (group: string) => Promise<Keyring>,
  { project, env, overwrite, ...unlock }: RestoreOptions,
): Promise<(Stored & Address)[]> {
  const bundle = await unseal(bytes, 'backup', unlock);
  const ring = await open(project ?? bundle.group);
  async function openOther(group: string): Promise<Keyring> {
    const other = await open(group);
    // An `open` that gives one keyring whatever it is asked for has no way to the other projects.
    return other.group === group ? other : { ...other, getPasswords: async (keys) => keys.map(() => undefined) };
  }
  return copyInto(ring, bundle, openOther, { env, overwrite });
}
