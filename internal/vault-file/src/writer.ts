import { basename, dirname, join } from 'node:path';
import { type Call, KeyringError } from '@passwd-keyring/api';
import { ignoring, makeFolder } from '@passwd-keyring/files';
import type { Lock } from '@passwd-keyring/files/lock';
import { acquire } from '@passwd-keyring/files/lock';
import { fileError } from './file-error.js';
import type { Format } from './format.js';
import { checkReachable, realFileOf } from './location.js';
import { removeDrafts, saveAtomically } from './save.js';
import { LARGEST_VAULT, type Stamp, stampOf, tooLargeError } from './snapshot.js';

/** Replaces the file if it is still the one that `over` stamps. If a program that takes no lock got in first, `undefined`. */
export type Save = (bytes: Buffer, over: Stamp | undefined) => Promise<Stamp | undefined>;

/** Runs `work` with the vault locked, and hands it the only way to save. */
export async function whileLocked<T>(
  vault: { file: string; format: Pick<Format<unknown>, 'lockFileOf' | 'program' | 'largest'>; timeout: number },
  call: Call,
  work: (save: Save) => Promise<T>,
): Promise<T> {
  const { file, format, timeout } = vault;
  const { largest = LARGEST_VAULT } = format;
  const locks: Lock[] = [];
  const busy = (who: string): string =>
    `${format.program} or another writer has ${basename(file)} open${who}. Close it there, or reopen it read-only, and try again.`;
  const lock = async (lockFile: string): Promise<unknown> =>
    locks.push(await acquire({ lockFile, timeout, busy }, call));
  const isHeld = (): boolean => locks.every((held) => held.isHeld());
  try {
    checkReachable(file);
    const real = await realFileOf(file);
    const lockFile = format.lockFileOf(real);
    if (lockFile === real)
      throw new KeyringError('INVALID_ARGUMENT', `${file} has the name of a lock file.`, {
        hint: 'Give it another ending.',
      });
    makeFolder(dirname(real));
    await lock(lockFile);
    // The desktop program locks the name that it was given, which may be a link's.
    const besideLink = format.lockFileOf(join(await realFileOf(dirname(file)), basename(file)));
    if (besideLink.toLowerCase() !== lockFile.toLowerCase()) await lock(besideLink).catch(ignoring('EACCES', 'EROFS'));
    await removeDrafts(real);

    return await work(async (bytes, over) => {
      if (bytes.length > largest) throw tooLargeError(file, largest);
      const stamp = await saveAtomically(real, bytes, async () => {
        const unchanged = (await stampOf(real)) === over;
        call.signal.throwIfAborted();
        return unchanged && isHeld();
      });
      if (stamp || isHeld()) return stamp;
      throw new KeyringError('BUSY', `The lock on ${file} was taken away during a save. Nothing was changed.`, {
        hint: 'Try again.',
      });
    });
  } catch (error) {
    throw fileError('save', file, error);
  } finally {
    for (const held of locks.reverse()) held.release();
  }
}
