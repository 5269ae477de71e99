// Named locks: a store's, which all who share it respect, and a user's own. This code loads only when one is taken.
import { KeyringError, now, sleep, startTimer } from '@passwd-keyring/base';
import { acquire, lockName, PlaceInLine, stillBusy, userLockFile } from '@passwd-keyring/files/lock';
import type { LockOptions } from './contract.js';
import { abortedError, withDeadline } from './deadline.js';
import { unreachableIfOffline } from './failure.js';
import type { Call, LockRequest, OpenedStore, Store, StoreLock } from './store.js';
import { checkSignal, checkTimeouts, invalid } from './validate.js';

const RENEW_EVERY_MS = 1000;
const LONGEST_PAUSE_MS = 50;

type Lockable = OpenedStore<Pick<Store, 'identity' | 'lock'>>;
export type LockedWork<T> = (checkHeld: () => Promise<void>) => Promise<T>;
/** Runs one call to the store, under its deadline. */
type Ask = <T>(work: (call: Call) => T | Promise<T>, signal?: AbortSignal) => Promise<T>;

export interface FileLockOptions extends LockOptions {
  /** The layer that asks. */
  backend: string;
  /** For the message, such as `rotating API_KEY`. */
  doing: string;
  /** Work of this user that agrees in `backend` and in these takes turns. */
  names: readonly string[];
  /** In place of the user's own: a lock for all who can reach this file. */
  lockFile?: string | undefined;
}

interface LockFileRequest {
  /** A path, or the names of a lock in the user's own folder. */
  lockFile: string | { kind: string; names: readonly unknown[] };
  timeout: number;
  doing?: string;
}

type FileLock = StoreLock & { showProgress?(): void };

export async function lockFile(
  { lockFile: named, timeout, doing = 'changing this' }: LockFileRequest,
  call: Call,
): Promise<FileLock> {
  const path = typeof named === 'string' ? named : userLockFile(named.kind, named.names);
  const { isHeld, ...lock } = await acquire({ lockFile: path, timeout, busy: stillBusy(doing) }, call);
  return { renew: isHeld, ...lock };
}

/** The lock of a store that one user has. `scope` tells that store from others. */
export const lockForUser = (scope: unknown[], { name, timeout }: LockRequest, call: Call): Promise<StoreLock> =>
  lockFile({ lockFile: { kind: 'store', names: [...scope, name] }, timeout }, call);

/** Runs `work`, and keeps the lock alive meanwhile. */
async function hold<T>(lock: FileLock, backend: string, ask: Ask, work: LockedWork<T>): Promise<T> {
  // One request at a time, since a lease's next version follows from its last.
  let last: Promise<unknown> = Promise.resolve();
  let isLost = false;
  let isOver = false;

  function renew(): Promise<unknown> {
    const renewing = last.then(async () => {
      if (lock.renew && !isLost && !isOver) isLost = !(await ask((call) => lock.renew?.(call)));
    });
    last = renewing.catch(() => {});
    return renewing;
  }

  async function renewInTime(): Promise<void> {
    await renew().catch(() => {});
    if (!isOver) cancel = startTimer(RENEW_EVERY_MS, renewInTime);
  }

  async function checkHeld(): Promise<void> {
    await renew();
    if (isLost)
      throw new KeyringError('BUSY', 'This process was held up, and lost its lock.', { hint: 'Try again.', backend });
    // Once released, its descriptor may be another file's.
    if (!isOver) lock.showProgress?.();
  }

  let cancel = startTimer(RENEW_EVERY_MS, renewInTime);
  try {
    return await work(checkHeld);
  } finally {
    isOver = true;
    cancel();
    await last;
    // The work's outcome stands. A lock that is not released becomes free as a dead holder's does.
    await ask((call) => lock.release(call)).catch(() => {});
  }
}

function askerFor({ backend, settings, sharedBy }: Omit<Lockable, 'store'>): Ask {
  return (work, signal) =>
    withDeadline({ ...settings, backend, signal }, async (call) => {
      try {
        return await work(call);
      } catch (thrown) {
        throw sharedBy === 'network' ? unreachableIfOffline(thrown, backend) : thrown;
      }
    });
}

async function tryStoreLock(opened: Lockable, request: LockRequest, call: Call): Promise<StoreLock | undefined> {
  const { backend, store, sharedBy } = opened;
  if (sharedBy === 'process') return { release() {} };
  if (!sharedBy || !store.lock) return lockForUser([backend, sharedBy && store.identity], request, call);
  const lock = await store.lock(request, call);
  // The caller already has its error, so nobody else would release this one.
  if (lock && call.signal.aborted) await askerFor(opened)((releasing) => lock.release(releasing));
  return lock;
}

export async function withStoreLock<T>(
  opened: Lockable,
  name: string,
  work: LockedWork<T>,
  options: LockOptions = {},
): Promise<T> {
  const { backend, settings, store, sharedBy } = opened;
  if (typeof name !== 'string') throw invalid("A lock's name", 'a string', name);
  const signal = checkSignal(options);
  const { timeout } = checkTimeouts({ timeout: options.timeout ?? settings.timeout });
  const request = { name: lockName([settings.group, name]), timeout };
  const ask = askerFor(opened);

  // A lock file has a queue of its own. For any other lock, one caller of this process asks at a time.
  const queuesHere = sharedBy === 'process' || sharedBy === 'network';
  const place = queuesHere ? new PlaceInLine(JSON.stringify([backend, store.identity, request.name])) : undefined;
  const startedAt = now();

  function checkTime(): void {
    if (signal?.aborted) throw Object.assign(abortedError(signal), { backend });
    if (now() - Math.max(startedAt, place?.line.movedAt ?? 0) < timeout) return;
    const { summary, hint } = stillBusy('changing this')('');
    throw new KeyringError('BUSY', summary, { hint, backend });
  }

  try {
    while (place && !(await place.becomesFirstWithin(LONGEST_PAUSE_MS))) checkTime();
    for (;;) {
      const lock = await ask((call) => tryStoreLock(opened, request, call), signal);
      if (lock && place) place.line.movedAt = now();
      if (lock) return await hold(lock, backend, ask, work);
      checkTime();
      await sleep(LONGEST_PAUSE_MS * Math.random());
    }
  } finally {
    place?.leave();
  }
}

/** For work that is not one store's, and for taking turns with earlier releases, which know no lock of a store. */
export async function withFileLock<T>(options: FileLockOptions, work: LockedWork<T>): Promise<T> {
  const { backend, names, doing, signal } = options;
  const { timeout } = checkTimeouts(options);
  const ask: Ask = (request) => withDeadline({ backend, timeout }, request);
  const lock = await withDeadline({ backend, timeout, signal }, (call) =>
    lockFile({ lockFile: options.lockFile ?? { kind: backend, names }, timeout, doing }, call),
  );
  return hold(lock, backend, ask, work);
}
