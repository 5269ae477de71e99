import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { type Call, KeyringError, withDeadline } from '@passwd-keyring/api';
import { lockFolder } from '../user-folders.js';
import { acquire } from './acquire.js';
import type { Lock } from './lock-file.js';

const USUAL_TIMEOUT = 10_000;

interface Task {
  /** The layer that asks, and the names of what it works on. Tasks that agree in both take turns. */
  backend: string;
  names: readonly string[];
  /** For the message, such as `rotating API_KEY`. */
  doing: string;
  /** By default the lock is the user's own. With this, it is shared by all who can reach that file. */
  lockFile?: string | undefined;
  timeout?: number | undefined;
  signal?: AbortSignal | undefined;
}

async function lockFor(task: Task, call: Call): Promise<Lock> {
  const { backend, names, doing, timeout = USUAL_TIMEOUT } = task;
  const digest = createHash('sha256').update(JSON.stringify(names)).digest('hex').slice(0, 32);
  const lockFile = task.lockFile ?? join(lockFolder(), `${backend}-${digest}.lock`);
  const busy = (who: string): string => `Another process is still ${doing}${who}. Try again later.`;
  return acquire({ lockFile, timeout, busy }, call);
}

/** `exclusively`, for work that is already part of a call to a store. */
export async function whileLocked<T>(task: Task, call: Call, work: () => Promise<T>): Promise<T> {
  const lock = await lockFor(task, call);
  return work().finally(() => lock.release());
}

/**
 * A keyring cannot compare and swap, so a read and the write that depends on it need this, across a user's processes.
 * `work` calls `checkHeld` before it writes.
 */
export async function exclusively<T>(task: Task, work: (checkHeld: () => void) => Promise<T>): Promise<T> {
  const { backend, doing, timeout = USUAL_TIMEOUT, signal } = task;
  const lock = await withDeadline({ backend, timeout, signal }, (call) => lockFor(task, call));

  function checkHeld(): void {
    if (lock.isHeld()) return;
    throw new KeyringError('BUSY', `This process was held up while ${doing}, and lost its lock.`, {
      hint: 'Try again.',
      backend,
    });
  }
  try {
    return await work(checkHeld);
  } finally {
    lock.release();
  }
}
