import { stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { type Call, KeyringError, type LockRequest, type StoreLock } from '@passwd-keyring/api';
import { lockFile } from '@passwd-keyring/api/internal';
import { ignoring, makeFolder } from '@passwd-keyring/files';
import type { Lock } from '@passwd-keyring/files/lock';
import { acquire } from '@passwd-keyring/files/lock';
import { fileError } from './file-error.js';
import type { Format } from './format.js';
import { checkReachable, realFileOf } from './location.js';
import { checkWritable, removeDrafts, saveAtomically } from './save.js';
import { LARGEST_VAULT, type Stamp, stampOf, tooLargeError } from './snapshot.js';

/** Replaces the file if it is still the one that `over` stamps. If a program that takes no lock got in first, `undefined`. */
export type Save = (bytes: Buffer, over: Stamp | undefined) => Promise<Stamp | undefined>;

/**
 * A named lock for all who share the vault. It is a file of its own, so that plain writes go on meanwhile. A vault
 * that cannot be saved fails here, before the holder has spent anything on a change.
 */
export async function lockBeside(file: string, { name, timeout }: LockRequest, call: Call): Promise<StoreLock> {
  try {
    checkReachable(file);
    const real = await realFileOf(file);
    const stats = await stat(real).catch(ignoring('ENOENT'));
    if (stats) await checkWritable(real, stats);
    makeFolder(dirname(real));
    return await lockFile(
      { lockFile: join(dirname(real), `.${basename(real).slice(0, 40)}.${name}.lock`), timeout },
      call,
    );
  } catch (error) {
    throw fileError('save', file, error);
  }
}

/** Runs `work` with the vault locked, and hands it the only way to save. */
export async function whileLocked<T>(
  vault: { file: string; format: Pick<Format<unknown>, 'lockFileOf' | 'program' | 'largest'>; timeout: number },
  call: Call,
  work: (save: Save) => Promise<T>,
): Promise<T> {
  const { file, format, timeout } = vault;
  const { largest = LARGEST_VAULT } = format;
  const locks: Lock[] = [];
  const busy = (who: string): { summary: string; hint: string } => ({
    summary: `${format.program} or another writer has ${basename(file)} open${who}.`,
    hint: 'Close it there, or reopen it read-only, and try again.',
  });
  const lock = async (path: string): Promise<unknown> =>
    locks.push(await acquire({ lockFile: path, timeout, busy }, call));
  const isHeld = (): boolean => locks.every((held) => held.isHeld());
  try {
    checkReachable(file);
    const real = await realFileOf(file);
    const besideFile = format.lockFileOf(real);
    if (besideFile === real)
      throw new KeyringError('INVALID_ARGUMENT', `${file} has the name of a lock file.`, {
        hint: 'Give it another ending.',
      });
    makeFolder(dirname(real));
    await lock(besideFile);
    // The desktop program locks the name that it was given, which may be a link's.
    const besideLink = format.lockFileOf(join(await realFileOf(dirname(file)), basename(file)));
    if (besideLink.toLowerCase() !== besideFile.toLowerCase())
      await lock(besideLink).catch(ignoring('EACCES', 'EROFS'));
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
