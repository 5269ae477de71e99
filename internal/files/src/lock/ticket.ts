// Password Safe's lock file says too little to tell whether its holder lives, and has no queue. So each of our own
// processes that waits for a lock, or holds it, keeps a small file beside it: its ticket.
import { createHash, randomBytes } from 'node:crypto';
import { readdirSync, renameSync, statSync, unlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { attempt } from '../attempt.js';
import { isRunning, pidSpace, statusOf } from '../processes.js';

/** A waiter that has been silent for this long loses its place. */
const WAITER_SILENCE_MS = 2000;
/** A holder whose process cannot be looked at, as in another container, counts as dead after this long. */
const HOLDER_SILENCE_MS = 5000;
/** Tickets come and go under our hands, and Windows refuses a name that is on its way out. */
const PASSING = ['ENOENT', 'EPERM', 'EBUSY', 'EACCES'];
/** When it was drawn, the process's id space, number and start time, a random part, and what it is doing. */
const NAME = /^\d+-(\w+)-(\d+)-(\d+)-\w+\.(waits|holds)$/;

export interface OtherTicket {
  path: string;
  isDead: boolean;
}

const prefixOf = (lockFile: string): string => `.${basename(lockFile).slice(-60)}.`;

const UNKNOWN = 'unknown';
let knownSpace: string | undefined;

/** A worker thread can end while its process lives, so it is judged by its silence alone. */
function ownSpace(): string {
  if (knownSpace) return knownSpace;
  const space = process.getBuiltinModule('node:worker_threads').isMainThread ? pidSpace() : undefined;
  knownSpace = space ? createHash('sha256').update(space).digest('hex').slice(0, 12) : UNKNOWN;
  return knownSpace;
}

function isDead([, space, pid, startedAt, state]: RegExpExecArray, silence: number): boolean {
  const isVisible = space !== UNKNOWN && space === ownSpace();
  if (isVisible && !isRunning(Number(pid))) return true;
  const status = isVisible ? statusOf(Number(pid)) : undefined;
  if (status && status.startedAt !== Number(startedAt)) return true;
  if (state === 'waits') return silence > WAITER_SILENCE_MS;
  return !status && silence > HOLDER_SILENCE_MS;
}

/** The files of a lock's tickets, oldest first. */
function ticketPaths(lockFile: string): string[] {
  const prefix = prefixOf(lockFile);
  const names = attempt(() => readdirSync(dirname(lockFile)), ...PASSING) ?? [];
  return names
    .filter((name) => name.startsWith(prefix) && NAME.test(name.slice(prefix.length)))
    .sort()
    .map((name) => join(dirname(lockFile), name));
}

const isHolder = (path: string): boolean => path.endsWith('.holds');

function inspectTicket(path: string, lockFile: string, time: number): OtherTicket {
  const parts = NAME.exec(basename(path).slice(prefixOf(lockFile).length)) as RegExpExecArray;
  const renewedAt = attempt(() => statSync(path).mtimeMs, ...PASSING) ?? time;
  return { path, isDead: isDead(parts, Math.abs(time - renewedAt)) };
}

/** The tickets of those who hold a lock, or died with it. `time` is now, by the file system's clock. */
export const holdersOf = (lockFile: string, time: number): OtherTicket[] =>
  ticketPaths(lockFile)
    .filter(isHolder)
    .map((path) => inspectTicket(path, lockFile, time));

export const discard = (path: string): void => attempt(() => unlinkSync(path), ...PASSING);

export class Ticket {
  /** What this process writes into the lock file. The ticket has it too, which shows whose the lock file is. */
  readonly signature: Buffer;
  readonly #lockFile: string;
  readonly #waiting: string;
  readonly #holding: string;
  #time = 0;

  constructor(lockFile: string, signature: Buffer) {
    const startedAt = statusOf(process.pid)?.startedAt ?? 0;
    const id = [Date.now(), ownSpace(), process.pid, startedAt, randomBytes(4).toString('hex')].join('-');
    const path = join(dirname(lockFile), prefixOf(lockFile) + id);
    this.signature = signature;
    this.#lockFile = lockFile;
    this.#waiting = `${path}.waits`;
    this.#holding = `${path}.holds`;
  }

  /** Now, by the file system's clock, which every machine that shares the folder goes by. */
  get time(): number {
    return this.#time;
  }

  /**
   * Takes or renews a place in the queue, and counts those who come first. Only the nearest who lives is looked at:
   * if each looked at all, a long queue would leave the holder no time to work.
   */
  wait(): number {
    writeFileSync(this.#waiting, this.signature, { mode: 0o644 });
    this.#time = attempt(() => statSync(this.#waiting).mtimeMs, 'ENOENT') ?? this.#time;
    const paths = ticketPaths(this.#lockFile);
    const holders = paths.filter((path) => isHolder(path) && path !== this.#holding);
    const ahead = [...holders, ...paths.filter((path) => !isHolder(path) && path < this.#waiting)];
    for (let nearest = ahead.at(-1); nearest !== undefined; nearest = ahead.at(-1)) {
      if (!inspectTicket(nearest, this.#lockFile, this.#time).isDead) break;
      if (!isHolder(nearest)) discard(nearest);
      ahead.pop();
    }
    return ahead.length;
  }

  /**
   * Becomes the only one of our processes that may touch the lock file, and returns the tickets of dead holders.
   * Of two that try together, at least one sees the other, and gets `undefined`.
   */
  claim(): string[] | undefined {
    attempt(() => renameSync(this.#waiting, this.#holding), ...PASSING);
    const holders = holdersOf(this.#lockFile, this.#time).filter(({ path }) => path !== this.#holding);
    if (!this.isHeld() || holders.some(({ isDead }) => !isDead)) return undefined;
    return holders.map(({ path }) => path);
  }

  /** Goes back to its place in the queue. */
  giveWay(): void {
    attempt(() => renameSync(this.#holding, this.#waiting), ...PASSING);
  }

  /** Shows that the holder lives. A ticket that was taken away is not made again. */
  renew(): void {
    try {
      writeFileSync(this.#holding, this.signature, { flag: 'r+' });
    } catch {
      // The holder finds out before it writes.
    }
  }

  isHeld(): boolean {
    return attempt(() => statSync(this.#holding), 'ENOENT') !== undefined;
  }

  leave(): void {
    discard(this.#holding);
    discard(this.#waiting);
  }
}
