import {
  type Call,
  type Entry,
  type Key,
  KeyringError,
  type Replacement,
  type Settings,
  type Store,
} from '@passwd-keyring/api';
import { warnOnce } from '@passwd-keyring/api/internal';
import type { VaultOptions } from './about.js';
import type { Entries, Format } from './format.js';
import { indexer } from './indexes.js';
import { withLazySave } from './lazy-save.js';
import { checkReachable, isAbsentOrEmpty } from './location.js';
import { shareVault } from './open-vaults.js';
import { probeVault } from './probe.js';
import { absolutePathOf } from './vault-file.js';
import { lockBeside } from './writer.js';

function checkExists(file: string): void {
  checkReachable(file);
  if (!isAbsentOrEmpty(file)) return;
  throw new KeyringError('CONFIG', `There is no file at ${file}, and create is false.`, {
    hint: 'Correct the path, or put the file there.',
  });
}

/** One group of a vault file, as a store. It reads neither the file nor the password before the first call. */
export function openVaultStore<Document extends object>(
  format: Format<Document>,
  entriesIn: (document: Document) => Iterator<unknown, Entries>,
  options: Settings & VaultOptions & { file: string },
): Store {
  if (options.create === false) checkExists(absolutePathOf(options.file));
  const { vault, leave } = shareVault(format, options);
  const { file } = vault;
  const entriesOf = indexer(entriesIn);
  const read = (call: Call): Promise<Entries | undefined> =>
    vault.read(call).then((document) => document && entriesOf(document, call, 'read'));
  const update = <T>(call: Call, change: (entries: Entries) => T): Promise<T> =>
    vault.update(call, options.timeout, async (draft, saving) => change(await entriesOf(draft, saving, 'change')));

  async function readOrWarn(call: Call): Promise<Entries | undefined> {
    const entries = await read(call);
    if (!entries && !options.create) {
      warnOnce(
        'PASSWD_KEYRING_NO_FILE',
        `There is no file at ${file}, so it reads as empty. The first write makes it. If it should be there, correct the path.`,
      );
    }
    return entries;
  }

  const direct = {
    read: readOrWarn,
    setMany: (list: Entry[], call: Call): Promise<void> =>
      update(call, (entries) => {
        for (const entry of list) entries.set(entry, entry.password);
      }),
    async deleteMany(keys: Key[], call: Call): Promise<number> {
      // Clearing what is not there needs no lock, and makes no vault.
      const before = await readOrWarn(call);
      if (!keys.some((key) => before?.has(key))) return 0;
      return update(call, (entries) => keys.filter((key) => entries.delete(key)).length);
    },
  };
  const prepare = async (call: Call): Promise<Entries> => entriesOf(await vault.prepare(call), call, 'read');
  const lazy = options.lazySave
    ? withLazySave({ read: readOrWarn, prepare, update }, { ...options, backend: format.id, file })
    : undefined;
  const access = lazy ?? direct;

  async function compareAndSet(key: Key, { expected, next }: Replacement, call: Call): Promise<boolean> {
    if (lazy?.holds(key)) await lazy.save(call);
    return update(call, (entries) => {
      if (entries.get(key) !== expected) return false;
      if (next === undefined) entries.delete(key);
      else entries.set(key, next);
      return true;
    });
  }

  return {
    persistent: true,
    identity: { file },
    atomicBatches: true,
    get: async (key, call) => (await access.read(call))?.get(key),
    has: async (key, call) => (await access.read(call))?.has(key) ?? false,
    list: async (call) => (await access.read(call))?.list() ?? [],
    getMany: (keys, call) => access.read(call).then((entries) => keys.map((key) => entries?.get(key))),
    set: (key, password, call) => access.setMany([{ ...key, password }], call),
    setMany: access.setMany,
    delete: async (key, call) => (await access.deleteMany([key], call)) > 0,
    deleteMany: access.deleteMany,
    compareAndSet,
    prepareUpdate: prepare,
    lock: (request, call) => lockBeside(file, request, call),
    save: lazy?.save,
    close: leave,
    groups: async (call) => (await read(call))?.groups?.() ?? [],
    extras: {
      of: (keys, call) => read(call).then((entries) => keys.map((key) => entries?.extrasOf?.(key) ?? [])),
      unlisted: async (call) => (await read(call))?.subgroups?.() ?? [],
    },
    probe: probeVault({ file, format, options, read }),
  };
}
