import { isUtf8 } from 'node:buffer';
import { dirname } from 'node:path';
import {
  type Call,
  type Entry,
  escapeText,
  type Key,
  KeyringError,
  type Settings,
  type Store,
  unescapeText,
} from '@passwd-keyring/api';
import type { Folder } from './folder.js';
import type { Gpg } from './gpg.js';
import { commit } from './history.js';
import { namesPathOf, pathOf } from './paths.js';
import { AT_ONCE } from './queue.js';
import { checkInOwnFolder, recipientsOf } from './recipients.js';

const UNFIT_FOR_FIRST_LINE = /[\0\r\n]/;

function splitContent(content: Buffer): { firstLine: Buffer; rest: Buffer } {
  const end = content.includes('\n') ? content.indexOf('\n') : content.length;
  return { firstLine: content.subarray(0, end), rest: content.subarray(end + 1) };
}

/** The first alone, so that a passphrase is asked for once. Then several at a time, until one fails. */
async function sideBySide<Item, Result>(items: Item[], work: (item: Item) => Promise<Result>): Promise<Result[]> {
  const results: Result[] = [];
  let next = 0;
  async function workUntil(end: number): Promise<void> {
    while (next < end) {
      const at = next++;
      results[at] = await work(items[at] as Item).catch((error: unknown) => {
        next = items.length;
        throw error;
      });
    }
  }
  await workUntil(Math.min(1, items.length));
  await Promise.all(Array.from({ length: AT_ONCE }, () => workUntil(items.length)));
  return results;
}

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
    const { firstLine } = splitContent(content);
    if (isUtf8(firstLine)) return unescapeText(firstLine.toString().replace(/\r$/, ''));
    throw new KeyringError('CORRUPT', `The first line of ${nameOf(key)} is not UTF-8 text.`, {
      hint: 'Set it again to replace that.',
    });
  }

  async function encrypted({ password, ...key }: Entry, call: Call): Promise<Buffer> {
    checkInOwnFolder(group, pathOf(group, key), folder.root);
    const recipients = await recipientsOf(dirname(folder.fileOf(pathOf(group, key))), folder.root, gpg, call);
    const { rest } = splitContent((await read(key, call)) ?? Buffer.alloc(0));
    return gpg.encrypt(
      Buffer.concat([Buffer.from(`${escapeText(password, UNFIT_FOR_FIRST_LINE)}\n`), rest]),
      recipients,
      call,
    );
  }

  /** Our writers take turns, so that none removes another's new folder or meets its git lock. */
  async function change(call: Call, message: string, apply: (changed: string[]) => void): Promise<void> {
    const { whileLocked } = await import('@passwd-keyring/files/lock');
    await whileLocked(
      { backend: 'pass', names: [folder.root], doing: 'changing the password store', timeout },
      call,
      async () => {
        const changed: string[] = [];
        try {
          apply(changed);
        } finally {
          await commit(changed, folder.root, { message, call, patience: timeout / 2 });
        }
      },
    );
  }

  async function setMany(entries: Entry[], call: Call): Promise<void> {
    const contents = await sideBySide(entries, (entry) => encrypted(entry, call));
    await change(call, `Set ${namesOf(entries)}.`, (changed) => {
      for (const [at, { realm, user }] of entries.entries()) {
        const path = pathOf(group, { realm, user });
        const namesPath = namesPathOf(path);
        if (namesPath) changed.push(folder.write(namesPath, Buffer.from(JSON.stringify({ realm, user }))));
        changed.push(folder.write(path, contents[at] as Buffer));
      }
    });
  }

  async function deleteMany(keys: Key[], call: Call): Promise<number> {
    const present = keys.filter((key) => folder.has(pathOf(group, key)));
    let count = 0;
    if (present.length === 0) return count;
    await change(call, `Remove ${namesOf(present)}.`, (changed) => {
      for (const path of present.map((key) => pathOf(group, key)).filter((each) => folder.has(each))) {
        const namesPath = namesPathOf(path);
        changed.push(folder.remove(path));
        if (namesPath) changed.push(folder.remove(namesPath));
        count++;
      }
    });
    return count;
  }

  return {
    persistent: true,
    get,
    getMany: (keys, call) => sideBySide(keys, (key) => get(key, call)),
    has: (key) => folder.has(pathOf(group, key)),
    list: () => folder.list(group),
    set: (key, password, call) => setMany([{ ...key, password }], call),
    setMany,
    delete: async (key, call) => (await deleteMany([key], call)) > 0,
    deleteMany,
  };
}
