// For passwd-keyring's own packages. What is exported here may change in any release.
import type { Key, Keyring } from './contract.js';
import { entryLockName } from './key.js';
import type * as Locks from './locks.js';
import { storeOf } from './plain-keyring.js';

export {
  brand,
  emitWarning,
  inTurn,
  isSecretUser,
  nextTurn,
  now,
  processWide,
  redact,
  redirectWarnings,
  shellWord,
  sleep,
  startTimer,
  type WarningRequest,
  warnNow,
  warnOnce,
} from '@passwd-keyring/base';
export { getMany } from './batches.js';
export { mapConcurrent, Slots } from './concurrency.js';
export type {
  ChosenBy,
  Clash,
  Exposure,
  Item,
  Probe,
  Replica,
  SyncRequest,
  SyncResult,
  SyncStatus,
  Watcher,
} from './contract.js';
export { untilAborted } from './deadline.js';
export { unreachableIfOffline } from './failure.js';
export { describeKey, idOf, mainRealmOf } from './key.js';
export {
  ALREADY_CHECKED,
  LARGEST_PASSWORD,
  optionInfoOf,
  STANDALONE,
  standaloneIn,
  type Tool,
  variableOf,
} from './options.js';
export { asStoreKeyring, storeOf } from './plain-keyring.js';
export type { BuiltInDescription, RoomyStore, StoreProbe, StoreReplica } from './store.js';

/** An option of `getKeyring`, for our layers that cannot do with memory unless it is named. */
export const NEEDS_A_STORE: unique symbol = Symbol.for('passwd-keyring.needs-a-store');

/** Another, for `migrate --switch`, which is about to name this store in the group's section. */
export const AS_BY_ITS_SECTION: unique symbol = Symbol.for('passwd-keyring.as-by-its-section');

// The code for locks loads only when one is taken.
export const lockFile: typeof Locks.lockFile = async (...args) => (await import('./locks.js')).lockFile(...args);
export const lockForUser: typeof Locks.lockForUser = async (...args) =>
  (await import('./locks.js')).lockForUser(...args);
export const withFileLock: typeof Locks.withFileLock = async (...args) =>
  (await import('./locks.js')).withFileLock(...args);

/** Holds the lock that `updatePassword` takes for an entry, and first the user's lock that earlier releases took for it. */
export function withEntryLock<T>(
  ring: Keyring,
  key: Key,
  options: Locks.FileLockOptions,
  work: Locks.LockedWork<T>,
): Promise<T> {
  const store = storeOf(ring);
  const { signal, timeout = store.timeouts.timeout } = options;
  return withFileLock({ ...options, timeout }, () => store.withLock(entryLockName(key), work, { signal, timeout }));
}
