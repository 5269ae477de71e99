// Who holds a lock, in Password Safe's words: `user@host:pid`, in the system's wide characters.
import { hostname, userInfo } from 'node:os';
import { orUndefined } from '../attempt.js';
import { isRunning, longestAgeOf, statusOf } from '../processes.js';

export interface Holder {
  user: string;
  host: string;
  pid: number;
}

/** Allows for coarse file times, and for a clock that was set a little after the machine started. */
const MARGIN_MS = process.platform === 'linux' ? 2000 : 60_000;
/** A clock that jumps makes a lock look older than its holder. That must never cost a desktop program its lock. */
const DESKTOP_PROGRAM = /pwsafe|passwordsafe|gorilla/i;

export function thisProcess(): Holder {
  // A container may run under an id that has no name.
  const user = orUndefined(() => userInfo().username) ?? String(process.getuid?.());
  return { user, host: hostname(), pid: process.pid };
}

export function encodeHolder({ user, host, pid }: Holder, platform: string = process.platform): Buffer {
  const text = `${user}@${host}:${String(pid).padStart(8, '0')}`;
  if (platform === 'win32') return Buffer.from(text, 'utf16le');
  return Buffer.from(Uint32Array.from([...text], (character) => character.codePointAt(0) ?? 0).buffer);
}

function decodeWide(bytes: Buffer): string {
  // The last character is a digit, so the zero bytes after it tell the width.
  if (bytes.at(-1) !== 0) return bytes.toString();
  if (bytes.at(-2) !== 0 || bytes.length % 4 !== 0) return bytes.toString('utf16le');
  return String.fromCodePoint(...new Uint32Array(new Uint8Array(bytes).buffer).map((unit) => Math.min(unit, 0x10ffff)));
}

/** Reads the lock of any system, and pypwsafe's narrow one. */
export function decodeHolder(bytes: Buffer): Holder | undefined {
  const [, user, host, pid] = /^(.*)@([^@]*):(\d{1,9})\s*$/.exec(decodeWide(bytes.subarray(0, 4096))) ?? [];
  return user === undefined || host === undefined || !Number(pid) ? undefined : { user, host, pid: Number(pid) };
}

/** Only where that is certain. Nothing can be known of another machine's process. */
export function isDead({ host, pid }: Holder, lockAge: number): boolean {
  if (host !== hostname()) return false;
  if (!isRunning(pid)) return true;
  // A process that is younger than the lock has only been given the holder's number.
  return lockAge > longestAgeOf(pid) + MARGIN_MS && !DESKTOP_PROGRAM.test(statusOf(pid)?.name ?? '');
}
