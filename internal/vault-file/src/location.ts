import { statSync } from 'node:fs';
import { readlink, realpath } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { KeyringError } from '@passwd-keyring/api';
import { attempt, brokenLinkIn, ignoring } from '@passwd-keyring/files';

/** The file that a path leads to through any links, whether or not it exists yet. */
export async function realFileOf(path: string): Promise<string> {
  const real = await realpath(path).catch(ignoring('ENOENT'));
  if (real !== undefined || dirname(path) === path) return real ?? path;
  const folder = await realFileOf(dirname(path));
  const target = await readlink(path).catch(ignoring('ENOENT', 'EINVAL'));
  return target === undefined ? join(folder, basename(path)) : realFileOf(resolve(folder, target));
}

/** A link that leads nowhere is no empty vault, and no place to make one. */
export function checkReachable(file: string): undefined {
  const broken = brokenLinkIn(file);
  if (!broken) return;
  throw new KeyringError('STORE_FAILURE', `The vault file ${file} is out of reach: ${broken}.`, {
    hint: 'Mount it, or correct the link.',
  });
}

/** Whether a write would make a new vault here. */
export const isAbsentOrEmpty = (file: string): boolean => !attempt(() => statSync(file), 'ENOENT')?.size;
