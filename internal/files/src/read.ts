import { readFileSync, statSync } from 'node:fs';
import { KeyringError } from '@passwd-keyring/api';
import { attempt } from './attempt.js';

/** The text of a file that a program keeps. `undefined` if there is none. */
export function readTextUpTo(file: string, mebibytes: number): string | undefined {
  const stats = attempt(() => statSync(file), 'ENOENT', 'ENOTDIR');
  if (!stats) return undefined;
  if (stats.isFile() && stats.size <= mebibytes * 2 ** 20) return attempt(() => readFileSync(file, 'utf8'), 'ENOENT');
  throw new KeyringError('TOO_LARGE', `${file} is not a regular file of up to ${mebibytes} MiB.`, {
    hint: 'Move it away.',
  });
}
