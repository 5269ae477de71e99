import { type BigIntStats, constants } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { KeyringError } from '@passwd-keyring/api';
import { ignoring } from '@passwd-keyring/files';
import { fileError, whileHeld } from './file-error.js';

export const LARGEST_VAULT: number = 256 * 1024 * 1024;
/** Each end of a vault has bytes that differ with every save: a nonce at the start, a MAC at the end. */
const END = 256;

/** Tells one state of a file from any other. File times alone are too coarse, and inode numbers are reused. */
export type Stamp = string;

export function stampFrom({ ino, mtimeNs }: BigIntStats, size: number, head: Buffer, tail: Buffer): Stamp {
  return [ino, mtimeNs, size, head.toString('latin1', 0, END), tail.subarray(-END).toString('latin1')].join();
}

export function tooLargeError(file: string, largest: number): KeyringError {
  return new KeyringError('TOO_LARGE', `${file} is past the ${largest / 2 ** 20} MiB that it may have.`, {
    hint: 'Split it in two.',
  });
}

/** A file that is missing or has no bytes gives `undefined`. */
async function reading<T>(
  file: string,
  read: (handle: FileHandle, stats: BigIntStats) => Promise<T>,
): Promise<T | undefined> {
  let handle: FileHandle | undefined;
  try {
    // Opening a named pipe would otherwise wait for ever.
    handle = await whileHeld(() => open(file, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0))).catch(
      ignoring('ENOENT'),
    );
    if (!handle) return undefined;
    const stats = await handle.stat({ bigint: true });
    if (!stats.isFile())
      throw new KeyringError('CONFIG', `${file} is not a regular file.`, { hint: 'Give the path of a vault file.' });
    return stats.size === 0n ? undefined : await read(handle, stats);
  } catch (error) {
    throw fileError('read', file, error);
  } finally {
    await handle?.close();
  }
}

/** Takes the same time for a vault of any size. */
export const stampOf = (file: string): Promise<Stamp | undefined> =>
  reading(file, async (handle, stats) => {
    const size = Number(stats.size);
    const length = Math.min(END, size);
    const head = Buffer.alloc(length);
    const tail = Buffer.alloc(length);
    await Promise.all([handle.read(head, 0, length, 0), handle.read(tail, 0, length, size - length)]);
    return stampFrom(stats, size, head, tail);
  });

export const snapshotOf = (
  file: string,
  largest: number = LARGEST_VAULT,
): Promise<{ bytes: Buffer; stamp: Stamp } | undefined> =>
  reading(file, async (handle, stats) => {
    if (stats.size > largest) throw tooLargeError(file, largest);
    const bytes = await handle.readFile();
    return { bytes, stamp: stampFrom(stats, bytes.length, bytes, bytes) };
  });
