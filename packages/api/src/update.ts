// `updatePassword`: read, change and store one entry, under the store's lock for it.
import type { AsyncLocalStorage } from 'node:async_hooks';
import { KeyringError, now, processWide, sleep } from '@passwd-keyring/base';
import type { Key, Keyring, LockOptions, PasswordChange, StoreInfo } from './contract.js';
import { entryLockName } from './key.js';
import type { Replacement } from './store.js';
import { invalid } from './validate.js';

/** A save that fails in one of these ways may work a moment later. */
const PASSING = ['BUSY', 'TIMEOUT', 'UNREACHABLE', 'STORE_FAILURE'];
const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 1000;

export interface Update {
  ring: Keyring;
  store: StoreInfo;
  key: Key;
  change: PasswordChange;
  options: LockOptions | undefined;
  /** Resolves to whether the entry was as expected. By default it is done with the keyring's plain methods. */
  replace?: ((replacement: Replacement) => Promise<boolean>) | undefined;
  prepare?: (() => Promise<unknown>) | undefined;
}

interface RunningChange {
  store: StoreInfo;
  entry: string;
  isOver: boolean;
}

/** Tells which `change` functions a call is made from. */
const changes = (): { context?: AsyncLocalStorage<RunningChange[]>; count: number } =>
  processWide('changes', () => ({ count: 0 }));

const enclosingChanges = (): RunningChange[] =>
  changes()
    .context?.getStore()
    ?.filter(({ isOver }) => !isOver) ?? [];

export const isInChangeOn = (store: StoreInfo): boolean => enclosingChanges().some((each) => each.store === store);

async function runChange(running: RunningChange, work: () => unknown): Promise<unknown> {
  const shared = changes();
  shared.context ??= new (process.getBuiltinModule('node:async_hooks').AsyncLocalStorage)();
  shared.count++;
  try {
    return await shared.context.run([...enclosingChanges(), running], work);
  } finally {
    running.isOver = true;
    // While it is on, every promise of the process costs more.
    if (--shared.count === 0) shared.context.disable?.();
  }
}

async function replaceByPlainCalls(
  { ring, key: { user, realm } }: Update,
  { expected, next }: Replacement,
): Promise<boolean> {
  if ((await ring.getPassword(user, realm)) !== expected) return false;
  await (next === undefined ? ring.clearPassword(user, realm) : ring.setPassword(user, next, realm));
  await ring.save();
  return true;
}

/** A refreshed token may be the only valid one, so a failure that may pass is tried again for the length of `timeout`. */
async function save(update: Update, replacement: Replacement, checkHeld: () => Promise<void>): Promise<boolean> {
  const { ring, store, key, replace = (each) => replaceByPlainCalls(update, each) } = update;
  let firstFailureAt: number | undefined;
  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    try {
      if (await replace(replacement)) return true;
      // An attempt that failed may have been stored all the same.
      if (firstFailureAt === undefined || (await ring.getPassword(key.user, key.realm)) !== replacement.next)
        return false;
      await ring.save();
      break;
    } catch (error) {
      firstFailureAt ??= now();
      // A server that was restarted is locked for a moment.
      const passing = store.sharedBy === 'network' ? [...PASSING, 'LOCKED'] : PASSING;
      const mayPass = error instanceof KeyringError && passing.includes(error.code);
      if (!mayPass || now() + pause - firstFailureAt > store.timeouts.timeout) throw error;
      await sleep(pause);
    }
  }
  // Without the lock, that value may be another update's.
  await checkHeld();
  return true;
}

export async function updatePassword(update: Update): Promise<string | undefined> {
  const { ring, store, key, change, options } = update;
  const { backend } = ring;
  const refuse = (error: KeyringError): KeyringError => Object.assign(error, { backend });
  if (typeof change !== 'function') throw refuse(invalid('change', 'a function', change));
  const entry = JSON.stringify([backend, store.identity, ring.group, key.realm, key.user]);
  if (enclosingChanges().some((each) => each.entry === entry)) {
    throw new KeyringError('INVALID_ARGUMENT', 'An entry cannot be updated from inside its own update.', {
      hint: 'Return the new password from change.',
      backend,
    });
  }
  const read = (signal?: AbortSignal): Promise<string | undefined> => ring.getPassword(key.user, key.realm, { signal });

  async function readChangeAndSave(checkHeld: () => Promise<void>): Promise<string | undefined> {
    const expected = await read(options?.signal);
    const result = await runChange({ store, entry, isOver: false }, () => change(expected));
    if (result === undefined) return read();
    if (result !== null && typeof result !== 'string') {
      throw refuse(invalid('What change returns', 'a string, null or undefined', result));
    }
    const next = result ?? undefined;
    const wasExpected =
      next === expected ? (await read()) === expected : await save(update, { expected, next }, checkHeld);
    if (wasExpected) return next;
    throw new KeyringError('BUSY', 'The entry was written to during its update, and keeps that value.', {
      hint: 'Read it again.',
      backend,
    });
  }

  // A prompt to unlock the store comes now, and not while others wait for the lock.
  if (store.sharedBy !== 'network') await read(options?.signal);
  await update.prepare?.();
  return store.withLock(entryLockName(key), readChangeAndSave, options);
}
