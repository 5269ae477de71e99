// keytar has no entries in KWallet, and on KDE uses the Secret Service. So the wallet serves, in our own layout, only
// where there is none, or where it has the service's entries from such a time.
import { type Call, KeyringError, type Settings } from '@passwd-keyring/api';
import type { RoomyStore } from '@passwd-keyring/api/internal';
import type { KWalletOptions } from '@passwd-keyring/backend-kwallet/about';
import { openStore } from '@passwd-keyring/backend-kwallet/store';
import { openStore as openSecretService } from '@passwd-keyring/backend-secret-service/store';
import { LARGEST_PASSWORD } from './group.js';

type Options = Settings & KWalletOptions;

/** One that is broken is there too, and reports that in its turn. */
async function hasSecretService(settings: Settings, call: Call): Promise<boolean> {
  try {
    await (await openSecretService(settings, undefined, call)).close?.(call);
    return true;
  } catch (error) {
    return !(error instanceof KeyringError && error.code === 'UNAVAILABLE');
  }
}

/** It starts no daemon, and opens no wallet. */
async function isSeenToHold(options: Options, call: Call): Promise<boolean> {
  const store = await openStore({ ...options, dontStartDaemon: true }, call);
  try {
    return (await store.probe?.holdsGroup?.(call, false)) ?? false;
  } finally {
    await store.close?.(call);
  }
}

export const shouldYield = async (options: Options, call: Call): Promise<boolean> =>
  (await hasSecretService(options, call)) && !(await isSeenToHold(options, call).catch(() => false));

export async function open(options: Options, call: Call): Promise<RoomyStore> {
  return { ...(await openStore(options, call)), largestPassword: LARGEST_PASSWORD };
}
