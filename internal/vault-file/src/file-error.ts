import { KeyringError } from '@passwd-keyring/api';

import { codeOf } from '@passwd-keyring/files';

type Meaning = [code: 'DENIED' | 'BUSY' | 'STORE_FAILURE', why: string, hint: string];

const MEANINGS: Record<string, Meaning> = {
  EACCES: ['DENIED', 'permission denied', 'Check the permissions of the file and its folder.'],
  EPERM: ['DENIED', 'it is not permitted', 'Check the permissions of the file and its folder.'],
  EROFS: ['DENIED', 'its file system is read-only', 'Keep the vault on a writable one.'],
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
