import { createHash } from 'node:crypto';
import { statSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { KeyringError, now, sleep, startTimer } from '@passwd-keyring/base';
import { attempt } from '../attempt.js';
import { lockFolder } from '../user-folders.js';
import { encodeHolder, thisProcess } from './holder.js';
import { PlaceInLine } from './line.js';
import { inspectLock, type Lock, tryLock } from './lock-file.js';
import { discard, Ticket } from './ticket.js';

const RENEW_EVERY_MS = 1000;
const LONGEST_PAUSE_MS = 50;
/** For one who is far back. It is well within the silence that loses a waiter its place. */
const LONGEST_DOZE_MS = 400;

export interface Wanted {
  lockFile: string;
  timeout: number;
  /** What a waiter that gives up is told. `who` is the holder in brackets after a space, or empty. */
  busy(who: string): { summary: string; hint: string };
}

/** The call that is waiting. */
interface Waiter {
  readonly signal: AbortSignal;
  progress(): void;
}

/** Names of any length, as text that fits a file's name or a URL. */
export const lockName = (names: readonly unknown[]): string =>
  createHash('sha256').update(JSON.stringify(names)).digest('hex').slice(0, 32);

/** The lock file for work of one user. Earlier releases take the same, so its name cannot change. */
export const userLockFile = (kind: string, names: readonly unknown[]): string =>
  join(lockFolder(), `${kind}-${lockName(names)}.lock`);

export const stillBusy =
  (doing: string) =>
  (who: string): { summary: string; hint: string } => ({
    summary: `Another process is still ${doing}${who}.`,
    hint: 'Try again later.',
  });

function busyError({ lockFile, busy }: Wanted): KeyringError {
  const holder = inspectLock(lockFile)?.holder;
  const { summary, hint } = busy(holder ? ` (${holder.user}@${holder.host}, pid ${holder.pid})` : '');
  return new KeyringError('BUSY', summary, { hint: `${hint} If nothing has it open, delete ${lockFile}.` });
}

function tryWith(ticket: Ticket, lockFile: string): Lock | undefined {
  const deadHolders = ticket.claim();
  if (deadHolders) {
    if (inspectLock(lockFile, ticket.time)?.isStale) attempt(() => unlinkSync(lockFile), 'ENOENT');
    for (const path of deadHolders) discard(path);
  }
  const lock = deadHolders && tryLock(lockFile, ticket.signature);
  if (!lock) ticket.giveWay();
  return lock;
}

/** Differs for each holder, and as one shows progress. `undefined` between two. */
function tenureOf(lockFile: string): string | undefined {
  const stats = attempt(() => statSync(lockFile, { bigint: true }), 'ENOENT', 'EPERM', 'EBUSY');
  return stats && `${stats.ino} ${stats.mtimeNs}`;
}

/** Renews the ticket until the result is called. */
function keepAlive(ticket: Ticket): () => void {
  function renew(): void {
    ticket.renew();
    cancel = startTimer(RENEW_EVERY_MS, renew);
  }
  let cancel = startTimer(RENEW_EVERY_MS, renew);
  return () => cancel();
}

/** Waits its turn for a lock. It is `BUSY` once the queue has not moved for `timeout`. */
export async function acquire(wanted: Wanted, call: Waiter): Promise<Lock> {
  const { lockFile, timeout } = wanted;
  const startedAt = now();
  const pause = Math.min(LONGEST_PAUSE_MS, timeout / 4);
  const ticket = new Ticket(lockFile, encodeHolder(thisProcess()));
  const place = new PlaceInLine(lockFile);
  const stuckFor = (): number => now() - Math.max(startedAt, place.line.movedAt);

  function checkTime(): void {
    call.signal.throwIfAborted();
    if (stuckFor() >= timeout) throw busyError(wanted);
    call.progress();
  }

  async function queueOnDisk(): Promise<Lock> {
    const joinedAt = now();
    let last: { ahead: number; tenure: string | undefined } | undefined;
    let turnsSeen = 0;
    for (;;) {
      call.signal.throwIfAborted();
      const tenure = tenureOf(lockFile);
      const ahead = ticket.wait();
      const lock = ahead === 0 ? tryWith(ticket, lockFile) : undefined;
      last ??= { ahead, tenure };
      // Under the same holder, a queue is shorter only because some gave up. Other programs' turns bring ours no nearer.
      const hasMoved = tenure === last.tenure ? tenure === undefined && ahead < last.ahead : last.ahead > 0;
      if (lock || hasMoved) place.line.movedAt = now();
      if (lock) return lock;
      turnsSeen += Math.max(0, last.ahead - ahead);
      last = { ahead, tenure };
      checkTime();
      const untilNext = ((ahead - 1) * (now() - joinedAt)) / (turnsSeen + 1);
      const doze = Math.min(untilNext / 4, LONGEST_DOZE_MS, timeout / 4);
      await sleep(Math.max(doze, Math.min(2 * ahead + stuckFor() / 10, pause)) * (0.5 + Math.random()));
    }
  }

  function leave(): void {
    place.leave();
    ticket.leave();
  }

  try {
    while (!(await place.becomesFirstWithin(pause))) checkTime();
    const lock = await queueOnDisk();
    const stopRenewing = keepAlive(ticket);
    return {
      isHeld: () => ticket.isHeld() && lock.isHeld(),
      showProgress: lock.showProgress,
      release() {
        stopRenewing();
        try {
          lock.release();
        } finally {
          leave();
        }
      },
    };
  } catch (error) {
    leave();
    throw error;
  }
}
