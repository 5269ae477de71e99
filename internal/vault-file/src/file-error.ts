// Failures of the file system: what each means for a vault, and which to wait out.
import { KeyringError } from '@passwd-keyring/api';
import { now, sleep } from '@passwd-keyring/api/internal';
import { codeOf } from '@passwd-keyring/files';

type Meaning = [code: 'DENIED' | 'BUSY' | 'STORE_FAILURE', why: string, hint: string];

const MEANINGS: Record<string, Meaning> = {
  EACCES: ['DENIED', 'permission denied', 'Check the permissions of the file and its folder.'],
  EPERM: ['DENIED', 'it is not permitted', 'Check the permissions of the file and its folder.'],
  EROFS: ['DENIED', 'its file system is read-only', 'Keep the vault file on a writable one.'],
  ENOSPC: ['STORE_FAILURE', 'the disk is full', 'Free some space and try again.'],
  EDQUOT: ['STORE_FAILURE', 'the disk quota is used up', 'Free some space and try again.'],
  EBUSY:
    process.platform === 'win32'
      ? ['BUSY', 'another program keeps it open', 'Close that, or pause its syncing, and try again.']
      : ['STORE_FAILURE', 'it is in use or is a mount point', 'In a container, mount its folder and not the file.'],
};

/** Says what a failure of the file system means for the vault. */
export function fileError(verb: 'read' | 'save', file: string, cause: unknown): unknown {
  if (cause instanceof KeyringError || !(cause as NodeJS.ErrnoException | undefined)?.syscall) return cause;
  const [code, why, hint] = MEANINGS[codeOf(cause)] ?? ['STORE_FAILURE', (cause as Error).message, 'Check the path.'];
  return new KeyringError(code, `Could not ${verb} ${file}: ${why}.`, { hint, cause });
}

const LONGEST_HOLD_MS = 3000;

/** Windows refuses a file while a sync program, a virus scanner or a reader has it open. That soon passes. */
export async function whileHeld<T>(work: () => Promise<T>): Promise<T> {
  const startedAt = now();
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      const mayPass = process.platform === 'win32' && ['EPERM', 'EACCES', 'EBUSY'].includes(codeOf(error));
      if (!mayPass || now() - startedAt > LONGEST_HOLD_MS) throw error;
      await sleep(Math.random() * Math.min(attempt, 30));
    }
  }
}
