import { closeSync, constants, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { KeyringError } from '@passwd-keyring/base';
import { attempt } from './attempt.js';

/** Differs once a file has changed. */
export function stampOf(file: string): string {
  const stats = statSync(file, { bigint: true, throwIfNoEntry: false });
  return [file, stats?.ino, stats?.size, stats?.mtimeNs].join();
}

/** A file's first bytes, which tell its format. `undefined` if it is missing or empty, or cannot be read. */
export function readStart(file: string, length: number): Buffer | undefined {
  let descriptor: number | undefined;
  try {
    // Opening a named pipe would otherwise wait for ever.
    descriptor = openSync(file, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));
    const start = Buffer.alloc(length);
    const count = readSync(descriptor, start, 0, length, 0);
    return count > 0 ? start.subarray(0, count) : undefined;
  } catch {
    return undefined;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** The text of a file that a program keeps. `undefined` if there is none. */
export function readTextUpTo(file: string, mebibytes: number): string | undefined {
  const stats = attempt(() => statSync(file), 'ENOENT', 'ENOTDIR');
  if (!stats) return undefined;
  if (stats.isFile() && stats.size <= mebibytes * 2 ** 20) return attempt(() => readFileSync(file, 'utf8'), 'ENOENT');
  throw new KeyringError('TOO_LARGE', `${file} is not a regular file of up to ${mebibytes} MiB.`, {
    hint: 'Move it away.',
  });
}
