import { createHash } from 'node:crypto';
import { dirname, join } from 'node:path';
import {
  type Call,
  type Entry,
  type Key,
  KeyringError,
  type Replacement,
  type Settings,
  type Store,
  type StoreLock,
} from '@passwd-keyring/api';
import { lockFile, mapConcurrent } from '@passwd-keyring/api/internal';
import { parseContent, withPassword } from './content.js';
import type { Folder } from './folder.js';
import { checkAgentAnswers, type Gpg } from './gpg.js';
import { commit } from './history.js';
import { namesPathOf, pathOf } from './paths.js';
import { AT_ONCE } from './queue.js';
import { checkInOwnFolder, isTeamClone, recipientsOf } from './recipients.js';

const AGENT_TIMEOUT_MS = 5000;

export function openStore(folder: Folder, gpg: Gpg, { group, timeout }: Settings): Store {
  const nameOf = (key: Key): string =>
    pathOf(group, key)
      .join('/')
      .replace(/\.gpg$/, '');
  const namesOf = (keys: Key[]): string => (keys.length === 1 ? nameOf(keys[0] as Key) : `${keys.length} entries`);

  async function read(key: Key, call: Call): Promise<Buffer | undefined> {
    const path = pathOf(group, key);
    if (!folder.has(path)) return undefined;
    // It may be cleared before gpg gets to it.
    return gpg
      .decrypt(folder.fileOf(path), call)
      .catch((error: unknown) => (folder.has(path) ? Promise.reject(error) : undefined));
  }

  async function get(key: Key, call: Call): Promise<string | undefined> {
    const content = await read(key, call);
    if (!content) return undefined;
    const parsed = parseContent(content);
    if ('password' in parsed) return parsed.password;
    throw new KeyringError('CORRUPT', `${nameOf(key)} is ${parsed.kind}.`, {
      hint: 'Read it with "pass show". Setting a password keeps it, on the lines below.',
    });
  }

  async function encrypted({ password, ...key }: Entry, call: Call): Promise<Buffer> {
    checkInOwnFolder(group, pathOf(group, key), folder.root);
    const recipients = await recipientsOf(dirname(folder.fileOf(pathOf(group, key))), folder.root, gpg, call);
    return gpg.encrypt(withPassword((await read(key, call)) ?? Buffer.alloc(0), password), recipients, call);
  }

  /** Our writers take turns, so that none removes another's new folder or meets its git lock. */
  const lockForChange = (call: Call): Promise<StoreLock> =>
    lockFile({ lockFile: { kind: 'pass', names: [folder.root] }, timeout, doing: 'changing the password store' }, call);

  async function change<T>(call: Call, message: string, apply: (changed: string[]) => T): Promise<T> {
    const lock = await lockForChange(call);
    const changed: string[] = [];
    try {
      return apply(changed);
    } finally {
      await commit(changed, folder.root, { message, call, timeoutMs: timeout / 2 }).finally(() => lock.release(call));
    }
  }

  /** Returns the files that changed. */
  function write({ realm, user }: Key, content: Buffer): string[] {
    const path = pathOf(group, { realm, user });
    const namesPath = namesPathOf(path);
    const names = namesPath ? [folder.write(namesPath, Buffer.from(JSON.stringify({ realm, user })))] : [];
    return [...names, folder.write(path, content)];
  }

  function remove(key: Key): string[] {
    const path = pathOf(group, key);
    const namesPath = namesPathOf(path);
    return [folder.remove(path), ...(namesPath ? [folder.remove(namesPath)] : [])];
  }

  const has = (key: Key): boolean => folder.has(pathOf(group, key));

  async function setMany(entries: Entry[], call: Call): Promise<void> {
    const contents = await mapConcurrent(entries, AT_ONCE, (entry) => encrypted(entry, call));
    await change(call, `Set ${namesOf(entries)}.`, (changed) => {
      for (const [at, entry] of entries.entries()) changed.push(...write(entry, contents[at] as Buffer));
    });
  }

  async function deleteMany(keys: Key[], call: Call): Promise<number> {
    const present = keys.filter(has);
    if (present.length === 0) return 0;
    return change(call, `Remove ${namesOf(present)}.`, (changed) => {
      const stillPresent = present.filter(has);
      for (const key of stillPresent) changed.push(...remove(key));
      return stillPresent.length;
    });
  }

  async function compareAndSet(key: Key, { expected, next }: Replacement, call: Call): Promise<boolean> {
    const stamp = folder.stampOf(pathOf(group, key));
    if ((await get(key, call)) !== expected) return false;
    const content = next === undefined ? undefined : await encrypted({ ...key, password: next }, call);
    const isStored = await change(call, `${content ? 'Set' : 'Remove'} ${nameOf(key)}.`, (changed) => {
      if (folder.stampOf(pathOf(group, key)) !== stamp) return false;
      changed.push(...(content ? write(key, content) : remove(key)));
      return true;
    });
    // The file may have been written with the same password.
    return isStored || compareAndSet(key, { expected, next }, call);
  }

  function revision(): string {
    const stamps = folder.list(group).map((key) => folder.stampOf(pathOf(group, key)));
    return createHash('sha256').update(stamps.join('\0')).digest('base64url');
  }

  const place = { folder, gpg, group, timeout, lockForChange };

  return {
    persistent: true,
    sharedBy: isTeamClone(folder.root) ? 'clones' : 'machine',
    get,
    getMany: (keys, call) => mapConcurrent(keys, AT_ONCE, (key) => get(key, call)),
    has,
    list: () => folder.list(group),
    set: (key, password, call) => setMany([{ ...key, password }], call),
    setMany,
    delete: async (key, call) => (await deleteMany([key], call)) > 0,
    deleteMany,
    compareAndSet,
    lock: ({ name, timeout: wait }, call) =>
      lockFile({ lockFile: join(folder.lockFolder, `.passwd-keyring-${name}.lock`), timeout: wait }, call),
    probe: { revision, check: () => checkAgentAnswers(Math.min(timeout / 2, AGENT_TIMEOUT_MS)) },
    replica: {
      sync: async (request, call) => (await import('./sync/sync.js')).sync(place, request, call),
      status: async (call) => (await import('./sync/status.js')).statusOf(place, call),
      exposed: async (keys, call) => (await import('./sync/exposure.js')).findExposed(place, keys, call),
    },
  };
}
