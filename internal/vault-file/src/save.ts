import { randomBytes } from 'node:crypto';
import { constants, fsync, type Stats } from 'node:fs';
import { access, type FileHandle, open, readdir, readFile, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { KeyringError } from '@passwd-keyring/api';
import { codeOf, ignoring } from '@passwd-keyring/files';
import { whileHeld } from './file-error.js';
import { type Stamp, stampFrom } from './snapshot.js';

const DRAFT_ENDING = /^[\da-f]{12}\.saving$/;

/** Yarn's Plug'n'Play replaces `FileHandle`, and leaves its `sync` out. */
const sync = ({ fd }: FileHandle): Promise<void> =>
  new Promise((resolve, reject) => fsync(fd, (error) => (error ? reject(error) : resolve())));

const draftPrefixOf = (file: string): string => `.${basename(file).slice(0, 60)}.`;

/**
 * Replaces a file so that a crash at any moment leaves the old one or the new. The caller holds its lock.
 * `mayReplace` has the last word, just before the rename: if it says no, the result is `undefined`.
 */
export async function saveAtomically(
  file: string,
  bytes: Buffer,
  mayReplace: () => Promise<boolean>,
): Promise<Stamp | undefined> {
  const old = await stat(file).catch(ignoring('ENOENT'));
  if (old) await checkWritable(file, old);

  const draft = join(dirname(file), `${draftPrefixOf(file)}${randomBytes(6).toString('hex')}.saving`);
  let isWritten = false;
  try {
    await writeDraft(draft, bytes, old);
    isWritten = true;
    if (!(await whileHeld(() => readFile(draft))).equals(bytes)) {
      throw new KeyringError('STORE_FAILURE', `The disk did not keep what was written. ${file} is unchanged.`, {
        hint: 'Check the disk.',
      });
    }
    const stamp = stampFrom(await stat(draft, { bigint: true }), bytes.length, bytes, bytes);
    if (!(await replace(draft, file, mayReplace))) return undefined;
    await syncFolder(dirname(file));
    return stamp;
  } catch (error) {
    // Whoever takes over a lock removes the drafts, so that a holder that wakes up cannot put its own in place.
    if (codeOf(error) === 'ENOENT' && isWritten) return undefined;
    throw error;
  } finally {
    await rm(draft, { force: true }).catch(() => {});
  }
}

/** A rename needs only the folder's permission, and would get round the file's. */
export async function checkWritable(file: string, { mode }: Stats): Promise<void> {
  if ((mode & 0o222) === 0)
    throw new KeyringError('DENIED', `${file} is read-only.`, { hint: 'Make it writable to change it.' });
  await access(file, constants.W_OK);
}

/** Under the lock, any draft is that of a writer that died, or lost the lock. */
export async function removeDrafts(file: string): Promise<void> {
  const prefix = draftPrefixOf(file);
  for (const name of (await readdir(dirname(file)).catch(ignoring('EACCES'))) ?? []) {
    if (!name.startsWith(prefix) || !DRAFT_ENDING.test(name.slice(prefix.length))) continue;
    await rm(join(dirname(file), name), { force: true }).catch(ignoring('EPERM', 'EACCES', 'EBUSY'));
  }
}

async function writeDraft(draft: string, bytes: Buffer, old: Stats | undefined): Promise<void> {
  const handle = await open(draft, 'wx', 0o600);
  try {
    await handle.writeFile(bytes);
    if (process.platform !== 'win32') await copyAccess(handle, old);
    await sync(handle);
  } finally {
    await handle.close();
  }
}

/** As far as this user and this file system allow. */
async function copyAccess(handle: FileHandle, old: Stats | undefined): Promise<void> {
  const refused = ignoring('EPERM', 'EINVAL', 'ENOSYS', 'ENOTSUP');
  if (old) await handle.chown(old.uid, old.gid).catch(() => handle.chown(-1, old.gid).catch(refused));
  await handle.chmod(old ? old.mode & 0o7777 : 0o600).catch(refused);
}

const replace = (draft: string, file: string, mayReplace: () => Promise<boolean>): Promise<boolean> =>
  whileHeld(async () => {
    if (!(await mayReplace())) return false;
    await rename(draft, file);
    return true;
  });

/** Makes the rename itself last through a power cut, where the system has a way. */
async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await open(folder, 'r').catch(ignoring('EACCES'));
  try {
    if (handle) await sync(handle).catch(ignoring('EINVAL', 'ENOTSUP', 'EBADF'));
  } finally {
    await handle?.close();
  }
}
