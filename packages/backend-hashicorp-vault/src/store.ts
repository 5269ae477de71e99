import type { Call, Entry, Key, Replacement, Store } from '@passwd-keyring/api';
import { mapConcurrent } from '@passwd-keyring/api/internal';
import type { Engine, Fields, Path } from './engine.js';
import { takeLease } from './lease.js';
import { fieldOf, isDigest, LOCKS, partOf, passwordOf, REALM_FIELD, realmOf, userOf } from './names.js';

const READS_AT_ONCE = 8;

/** In the order in which each realm first comes. */
function byRealm<T extends Key>(keys: T[]): [realm: string, keys: T[]][] {
  const realms = new Map<string, T[]>();
  for (const key of keys) if (!realms.get(key.realm)?.push(key)) realms.set(key.realm, [key]);
  return [...realms];
}

export function openStore(engine: Engine, { group }: { group: string }): Store {
  const pathOf = (realm: string): Path => [partOf(group), partOf(realm)];
  const passwordIn = (fields: Fields | undefined, { user }: Key): string | undefined =>
    passwordOf(fields?.get(fieldOf(user)));

  /** One request for each secret, several at a time. */
  function readAll(paths: Path[], call: Call): Promise<Fields[]> {
    const read = async (path: Path): Promise<Fields> => (await engine.read(path, call)).fields;
    return mapConcurrent(paths, READS_AT_ONCE, read, { firstAlone: false });
  }

  /** `edit` changes the realm's fields, and tells whether they are to be stored. All others go back as they came. */
  function change(realm: string, edit: (fields: Fields) => boolean, call: Call): Promise<boolean> {
    const edited = ({ fields: stored }: { fields: Fields }): Fields | undefined => {
      const fields = new Map(stored);
      if (isDigest(partOf(realm))) fields.set(REALM_FIELD, realm);
      return edit(fields) ? fields : undefined;
    };
    return engine.modify(pathOf(realm), edited, call);
  }

  async function getMany(keys: Key[], call: Call): Promise<(string | undefined)[]> {
    const realms = [...new Set(keys.map(({ realm }) => realm))];
    const all = await readAll(realms.map(pathOf), call);
    const fieldsByRealm = new Map(realms.map((realm, at) => [realm, all[at]]));
    return keys.map((key) => passwordIn(fieldsByRealm.get(key.realm), key));
  }

  async function setMany(entries: Entry[], call: Call): Promise<void> {
    for (const [realm, some] of byRealm(entries)) {
      const setAll = (fields: Fields): boolean => {
        for (const { user, password } of some) fields.set(fieldOf(user), password);
        return true;
      };
      await change(realm, setAll, call);
    }
  }

  async function deleteMany(keys: Key[], call: Call): Promise<number> {
    let count = 0;
    for (const [realm, some] of byRealm(keys)) {
      let present: Key[] = [];
      const deleteAll = (fields: Fields): boolean => {
        present = some.filter((key) => passwordIn(fields, key) !== undefined);
        for (const { user } of present) fields.delete(fieldOf(user));
        return present.length > 0;
      };
      await change(realm, deleteAll, call);
      count += present.length;
    }
    return count;
  }

  function compareAndSet(key: Key, { expected, next }: Replacement, call: Call): Promise<boolean> {
    const replace = (fields: Fields): boolean => {
      if (passwordIn(fields, key) !== expected) return false;
      if (next === undefined) fields.delete(fieldOf(key.user));
      else fields.set(fieldOf(key.user), next);
      return true;
    };
    return change(key.realm, replace, call);
  }

  /** One realm is listed by reading it, which needs no right to list. */
  async function list(call: Call, { realm: only }: { realm?: string | undefined } = {}): Promise<Key[]> {
    const named = only === undefined ? await engine.list([partOf(group)], call) : [partOf(only)];
    const parts = named.filter((part) => !part.endsWith('/'));
    const all = await readAll(
      parts.map((part) => [partOf(group), part]),
      call,
    );
    return all.flatMap((fields, at) => {
      const realm = only ?? realmOf(parts[at] as string, fields);
      if (realm === undefined) return [];
      const users = [...fields].flatMap(([field, value]) => (value === null ? [] : (userOf(field) ?? [])));
      return users.map((user) => ({ realm, user }));
    });
  }

  return {
    persistent: true,
    get: async (key, call) => (await getMany([key], call))[0],
    getMany,
    set: (key, password, call) => setMany([{ ...key, password }], call),
    setMany,
    delete: async (key, call) => (await deleteMany([key], call)) > 0,
    deleteMany,
    compareAndSet,
    list,
    groups: async (call) =>
      (await engine.list([], call)).flatMap((part) =>
        part.endsWith('/') ? (realmOf(part.slice(0, -1), new Map()) ?? []) : [],
      ),
    lock: ({ name, timeout }, call) => takeLease(engine, [partOf(group), LOCKS, name], timeout, call),
    probe: { check: (call) => engine.mount(call) },
  };
}
