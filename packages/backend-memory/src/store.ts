import type { Entry, Key, Store } from '@passwd-keyring/api';
import { idOf, processWide } from '@passwd-keyring/api/internal';

/** Shared by every keyring of the process, as the contract asks. */
const groups = processWide('memory', () => new Map<string, Map<string, Entry>>());

/** It answers at once, so a synchronous call can use it too. */
export function openStore({ group }: { group: string }): Omit<Store, 'get'> & { get(key: Key): string | undefined } {
  const get = (key: Key): string | undefined => groups.get(group)?.get(idOf(key))?.password;

  function set(key: Key, password: string): void {
    const entries = groups.get(group) ?? new Map<string, Entry>();
    groups.set(group, entries.set(idOf(key), { ...key, password }));
  }

  function remove(key: Key): boolean {
    const entries = groups.get(group);
    const existed = entries?.delete(idOf(key)) ?? false;
    if (entries?.size === 0) groups.delete(group);
    return existed;
  }

  return {
    persistent: false,
    identity: {},
    get,
    set,
    delete: remove,
    list: () => Array.from(groups.get(group)?.values() ?? [], ({ user, realm }) => ({ user, realm })),
    compareAndSet(key, { expected, next }) {
      if (get(key) !== expected) return false;
      if (next === undefined) remove(key);
      else set(key, next);
      return true;
    },
  };
}
