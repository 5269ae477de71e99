// A keyring's group as KeePass entries: the title is the realm, and the user name the user.

import { type Key, KeyringError } from '@passwd-keyring/api';
import { idOf, warnOnce } from '@passwd-keyring/api/internal';
import type { Entries } from '@passwd-keyring/vault-file';
import { Contents, type Group, type Item } from './contents.js';
import type { Database } from './database.js';
import { escapeField, escapeLiteral } from './text.js';
import { expiryOf, stringOf } from './tree.js';

/** A circle in one entry's name must not hide the rest of its group. */
export function nameOf({ references }: Contents, { node }: Pick<Item, 'node'>, field: string): string {
  try {
    return references.resolve(node, field);
  } catch {
    return stringOf(node, field);
  }
}

function warnIfExpired({ realm, user }: Key, { node }: Item): void {
  const expiry = expiryOf(node);
  if (!expiry || expiry > new Date()) return;
  const entry = `${JSON.stringify(realm)} of ${JSON.stringify(user)}`;
  warnOnce('PASSWD_KEYRING_VAULT', `The KeePass entry ${entry} expired at ${expiry.toISOString()}.`);
}

/** It yields as it looks through the entries. */
export function* entriesIn(
  database: Database,
  { app, group }: { app: string; group: string },
): Generator<void, Entries> {
  const contents = new Contents(database);
  const found = new Map<string, Key & { items: Item[] }>();
  for (const item of contents.items(
    contents.groups().filter(({ path, isRecycled }) => path === group && !isRecycled),
  )) {
    const key = { realm: nameOf(contents, item, 'Title'), user: nameOf(contents, item, 'UserName'), items: [item] };
    if (!found.get(idOf(key))?.items.push(item)) found.set(idOf(key), key);
    yield;
  }
  const itemsOf = (key: Key): Item[] => found.get(idOf(key))?.items ?? [];
  let home: Group | undefined;

  function get(key: Key): string | undefined {
    const [password, other] = new Set(itemsOf(key).map(({ node }) => contents.references.resolve(node, 'Password')));
    if (other === undefined) return password;
    throw new KeyringError(
      'AMBIGUOUS',
      `Several entries in this group have the title ${JSON.stringify(key.realm)} and the same user, and their passwords differ.`,
      { hint: 'Rename or delete the extra ones in KeePassXC.' },
    );
  }

  function check(key: Key, change: 'set' | 'delete'): void {
    if (change === 'set' && itemsOf(key).length > 1) get(key);
  }

  return {
    get(key) {
      for (const item of itemsOf(key)) warnIfExpired(key, item);
      return get(key);
    },
    check,
    has: (key) => found.has(idOf(key)),
    list: () => [...found.values()],
    set({ realm, user }, password) {
      const key = { realm, user };
      const Password = escapeLiteral(password);
      check(key, 'set');
      for (const item of itemsOf(key)) contents.change(item, { strings: { Password } });
      if (found.has(idOf(key))) return;
      home ??= contents.groupAt(group);
      const strings = {
        Title: escapeLiteral(realm),
        UserName: escapeLiteral(user),
        Password,
        Notes: escapeField(`Saved by ${app}`),
      };
      found.set(idOf(key), { ...key, items: [contents.add(home, { strings })] });
    },
    delete(key) {
      for (const { node, group: from } of itemsOf(key)) contents.remove(node, from);
      return found.delete(idOf(key));
    },
  };
}
