// The lock file itself, as Password Safe takes it. These calls are synchronous, to keep the moments short in which a
// lock is half made.
import {
  closeSync,
  constants,
  fstatSync,
  ftruncateSync,
  openSync,
  readFileSync,
  statSync,
  unlinkSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { attempt } from '../attempt.js';
import { decodeHolder, type Holder, isDead } from './holder.js';
import { holdersOf } from './ticket.js';

const WINDOWS = process.platform === 'win32';
/** libuv's flag for a handle that is shared with nobody. */
const UNSHARED = 0x1000_0000;
/** A lock with no name in it is being written, or its maker died before it could be. */
const NAMELESS_FOR_MS = 3000;
const LARGEST_LOCK = 4096;

export interface Lock {
  /** False once somebody has taken it away. */
  isHeld(): boolean;
  /** Tells those who wait that the holder is slow, and not stuck. */
  showProgress(): void;
  release(): void;
}

/** On Windows the lock is the open handle, and elsewhere the file's existence. */
function create(path: string): number | undefined {
  if (WINDOWS) return attempt(() => openSync(path, constants.O_CREAT | constants.O_RDWR | UNSHARED), 'EBUSY', 'EPERM');
  return attempt(() => openSync(path, 'wx', 0o644), 'EEXIST');
}

export function tryLock(path: string, signature: Buffer): Lock | undefined {
  const descriptor = create(path);
  if (descriptor === undefined) return undefined;
  const isHeld = (): boolean =>
    WINDOWS ||
    statSync(path, { bigint: true, throwIfNoEntry: false })?.ino === fstatSync(descriptor, { bigint: true }).ino;
  const release = (): void => {
    const held = isHeld();
    closeSync(descriptor);
    if (held) attempt(() => unlinkSync(path), 'ENOENT', 'EBUSY', 'EPERM', 'EACCES');
  };
  // A write gets its time from the file system's clock, which a lock's age is told by.
  const showProgress = (): void => {
    attempt(() => writeSync(descriptor, signature, 0, signature.length, 0), 'ENOSPC', 'EDQUOT', 'ESTALE');
  };
  try {
    if (WINDOWS) ftruncateSync(descriptor);
    writeFileSync(descriptor, signature);
    return { isHeld, showProgress, release };
  } catch (error) {
    release();
    throw error;
  }
}

function contentOf(path: string): Buffer | undefined {
  const read = (): Buffer | undefined => {
    const stats = statSync(path);
    return stats.isFile() && stats.size <= LARGEST_LOCK ? readFileSync(path) : undefined;
  };
  return attempt(read, 'ENOENT', 'EACCES', 'EPERM', 'EBUSY');
}

/** `undefined` when there is no lock. `time` is now, by the file system's clock where that is known. */
export function inspectLock(
  path: string,
  time: number = Date.now(),
): { holder: Holder | undefined; isStale: boolean } | undefined {
  const stats = attempt(() => statSync(path), 'ENOENT', 'EPERM', 'EBUSY');
  if (!stats) return undefined;
  const content = contentOf(path);
  const holder = content && decodeHolder(content);
  if (WINDOWS || !content) return { holder, isStale: false };

  const age = time - stats.mtimeMs;
  if (content.length === 0) return { holder, isStale: Math.abs(age) > NAMELESS_FOR_MS };
  const isLeftByUs = holdersOf(path, time).some((ticket) => ticket.isDead && contentOf(ticket.path)?.equals(content));
  return { holder, isStale: isLeftByUs || (holder !== undefined && isDead(holder, age)) };
}
