// A keyring's group as KeePass entries: the title is the realm, and the user name the user.

import type { Key } from '@passwd-keyring/api';
import { idOf, warnOnce } from '@passwd-keyring/api/internal';
import { agreedPassword, type Entries } from '@passwd-keyring/vault-file';
import { Contents, type Group, type Item } from './contents.js';
import { type Database, STANDARD_FIELDS } from './database.js';
import { escapeField, escapeLiteral } from './text.js';
import { childrenOf, expiryOf, stringOf, textAt } from './tree.js';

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

const STANDARD: string[] = Object.values(STANDARD_FIELDS);
const OTP_FIELD = /^(otp$|TOTP |(Time|Hmac)Otp-)/;
/** The note that `set` gives a new entry. */
const OUR_NOTE = /^Saved by .*$/;

function extrasIn({ node }: Item): string[] {
  const custom = childrenOf(node, 'String')
    .map((pair) => textAt(pair, 'Key'))
    .filter((name) => !STANDARD.includes(name) && stringOf(node, name) !== '');
  const has = {
    notes: stringOf(node, 'Notes').replace(OUR_NOTE, '') !== '',
    'a URL': stringOf(node, 'URL') !== '',
    'a one-time-password seed': custom.some((name) => OTP_FIELD.test(name)),
    'other fields': custom.some((name) => !OTP_FIELD.test(name)),
    attachments: childrenOf(node, 'Binary').length > 0,
    tags: textAt(node, 'Tags') !== '',
    'an expiry date': expiryOf(node) !== undefined,
  };
  return Object.entries(has).flatMap(([extra, isThere]) => (isThere ? extra : []));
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
    const passwords = itemsOf(key).map(({ node }) => contents.references.resolve(node, 'Password'));
    return agreedPassword(passwords, key, { plural: 'entries', program: 'KeePassXC' });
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
    extrasOf: (key) => [...new Set(itemsOf(key).flatMap(extrasIn))],
    groups: () =>
      [...contents.items(contents.groups().filter(({ isRecycled }) => !isRecycled))].map((item) => item.group.path),
    subgroups() {
      const below = contents.groups().filter(({ path, isRecycled }) => path.startsWith(`${group}/`) && !isRecycled);
      return [...new Set(contents.items(below).map((item) => item.group.path))];
    },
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
