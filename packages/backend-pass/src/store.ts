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
import { extrasIn, parseContent, withPassword } from './content.js';
import type { Folder } from './folder.js';
import { checkAgentAnswers, type Gpg } from './gpg.js';
import { GroupFiles } from './group-files.js';
import { commit } from './history.js';
import { AT_ONCE } from './queue.js';
import { checkInOwnFolder, isTeamClone, recipientsOf } from './recipients.js';

const AGENT_TIMEOUT_MS = 5000;

/** An entry that is ready to be written. */
interface Encrypted {
  key: Key;
  path: string[];
  content: Buffer;
}

const nameOf = (path: string[]): string => path.join('/').replace(/\.gpg$/, '');
const namesOf = (paths: string[][]): string =>
  paths.length === 1 ? nameOf(paths[0] as string[]) : `${paths.length} entries`;

export function openStore(folder: Folder, gpg: Gpg, { group, timeout }: Settings): Store {
  const files = new GroupFiles(folder, group);

  async function read(key: Key, call: Call): Promise<Buffer | undefined> {
    const path = files.find(key);
    if (!path) return undefined;
    // It may be cleared before gpg gets to it.
    return gpg
      .decrypt(folder.fileOf(path), call)
      .catch((error: unknown) => (files.has(key) ? Promise.reject(error) : undefined));
  }

  async function get(key: Key, call: Call): Promise<string | undefined> {
    const content = await read(key, call);
    if (!content) return undefined;
    const parsed = parseContent(content);
    if ('password' in parsed) return parsed.password;
    throw new KeyringError('CORRUPT', `${nameOf(files.pathFor(key))} is ${parsed.kind}.`, {
      hint: 'Read it with "pass show". Setting a password keeps it, on the lines below.',
    });
  }

  async function encrypted({ password, ...key }: Entry, call: Call): Promise<Encrypted> {
    const path = files.pathFor(key);
    checkInOwnFolder(group, path, folder.root);
    const recipients = await recipientsOf(dirname(folder.fileOf(path)), folder.root, gpg, call);
    const plaintext = withPassword((await read(key, call)) ?? Buffer.alloc(0), password);
    return { key, path, content: await gpg.encrypt(plaintext, recipients, call) };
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

  async function setMany(entries: Entry[], call: Call): Promise<void> {
    const ready = await mapConcurrent(entries, AT_ONCE, (entry) => encrypted(entry, call));
    await change(call, `Set ${namesOf(ready.map(({ path }) => path))}.`, (changed) => {
      for (const { key, path, content } of ready) changed.push(...files.write(key, path, content));
    });
  }

  async function deleteMany(keys: Key[], call: Call): Promise<number> {
    const present = keys.flatMap((key) => files.own(key));
    if (present.length === 0) return 0;
    return change(call, `Remove ${namesOf(present)}.`, (changed) => {
      const stillPresent = keys.map((key) => files.all(key)).filter((paths) => paths.length > 0);
      files.remove(stillPresent.flat(), changed);
      return stillPresent.length;
    });
  }

  async function compareAndSet(key: Key, { expected, next }: Replacement, call: Call): Promise<boolean> {
    const stamp = files.stampOf(key);
    if ((await get(key, call)) !== expected) return false;
    const ready = next === undefined ? undefined : await encrypted({ ...key, password: next }, call);
    const isStored = await change(call, `${ready ? 'Set' : 'Remove'} ${nameOf(files.pathFor(key))}.`, (changed) => {
      if (files.stampOf(key) !== stamp) return false;
      if (ready) changed.push(...files.write(key, ready.path, ready.content));
      else files.remove(files.all(key), changed);
      return true;
    });
    // The file may have been written with the same password.
    return isStored || compareAndSet(key, { expected, next }, call);
  }

  function revision(): string {
    const stamps = files.list().map((key) => files.stampOf(key));
    return createHash('sha256').update(stamps.join('\0')).digest('base64url');
  }

  async function check(): Promise<void> {
    files.list();
    await checkAgentAnswers(Math.min(timeout / 2, AGENT_TIMEOUT_MS));
  }

  const place = { folder, files, gpg, group, timeout, lockForChange };

  return {
    persistent: true,
    sharedBy: isTeamClone(folder.root) ? 'clones' : 'machine',
    get,
    getMany: (keys, call) => mapConcurrent(keys, AT_ONCE, (key) => get(key, call)),
    has: (key) => files.has(key),
    list: () => files.list(),
    set: (key, password, call) => setMany([{ ...key, password }], call),
    setMany,
    delete: async (key, call) => (await deleteMany([key], call)) > 0,
    deleteMany,
    compareAndSet,
    lock: ({ name, timeout: wait }, call) =>
      lockFile({ lockFile: join(folder.lockFolder, `.passwd-keyring-${name}.lock`), timeout: wait }, call),
    probe: { revision, check },
    groups: () => GroupFiles.groupsIn(folder),
    extras: {
      of: (keys, call) => mapConcurrent([...keys], AT_ONCE, async (key) => extrasIn(await read(key, call))),
      unlisted: () => files.unlisted(),
    },
    replica: {
      sync: async (request, call) => (await import('./sync/sync.js')).sync(place, request, call),
      status: async (call) => (await import('./sync/status.js')).statusOf(place, call),
      exposed: async (keys, call) => (await import('./sync/exposure.js')).findExposed(place, keys, call),
    },
  };
}
