// How an entry becomes a record. The layout is that of Perl's PWSafe3 backend.

import { escapeText, type Key, unescapeText } from '@passwd-keyring/api';
import { idOf } from '@passwd-keyring/api/internal';
import { agreedPassword, type Entries } from '@passwd-keyring/vault-file';
import type { Database } from './codec/container.js';
import type { Fields } from './codec/fields.js';
import { checkUnprotected, LINK, Records } from './records.js';
import { RECORD, textField, textOf } from './values.js';

/** Password Safe's strings end at a NUL. */
const UNFIT_FOR_OPTIONAL = /\0/;
/** It also puts text of its own into a title or a password that is empty. */
const UNFIT_FOR_REQUIRED = /^$|\0/;

const escapePassword = (password: string): string =>
  escapeText(password, UNFIT_FOR_REQUIRED.test(password) || LINK.test(password));

/** The note that `add` gives a new record. */
const OUR_NOTE = /^Saved by .*$/;
const EXTRAS: Record<number, string> = {
  [RECORD.notes]: 'notes',
  [RECORD.url]: 'a URL',
  [RECORD.email]: 'an email address',
  [RECORD.totpSecret]: 'a one-time-password seed',
  [RECORD.attachment]: 'an attachment',
  10: 'an expiry date',
};
/** The names, the password, its times and history, and settings for Password Safe: policy, clicks, keys, and the TOTP's. */
const NO_EXTRAS = new Set([
  0x01, 0x02, 0x03, 0x04, 0x06, 0x07, 0x08, 0x09, 0x0c, 0x0f, 0x10, 0x11, 0x13, 0x15, 0x16, 0x17, 0x18, 0x19, 0x21,
  0x22, 0x23, 0x24,
]);

function extrasIn(record: Fields): string[] {
  const isOurNote = (type: number): boolean => type === RECORD.notes && OUR_NOTE.test(textOf(record, type));
  return record
    .filter(({ type, data }) => !NO_EXTRAS.has(type) && !isOurNote(type) && data.some((byte) => byte !== 0))
    .map(({ type }) => EXTRAS[type] ?? 'other fields');
}

/** It yields as it looks through the records. */
export function* entriesIn(
  database: Database,
  { app, group }: { app: string; group: string },
): Generator<void, Entries> {
  const records = new Records(database);
  const nameAt = (place: number, type: number): string => unescapeText(textOf(records.at(place), type));
  const found = new Map<string, Key & { places: number[] }>();
  for (const place of records.places()) {
    if (place % 64 === 0) yield;
    if (nameAt(place, RECORD.group) !== group) continue;
    const key = { realm: nameAt(place, RECORD.title), user: nameAt(place, RECORD.user), places: [place] };
    if (!found.get(idOf(key))?.places.push(place)) found.set(idOf(key), key);
  }
  const placesOf = (key: Key): number[] => found.get(idOf(key))?.places ?? [];
  const groups = (): string[] => [...new Set([...records.places()].map((place) => nameAt(place, RECORD.group)))];

  function get(key: Key): string | undefined {
    const passwords = placesOf(key).map((place) => unescapeText(records.passwordAt(place)));
    return agreedPassword(passwords, key, { plural: 'records', program: 'Password Safe' });
  }

  function check(key: Key, change: 'set' | 'delete'): void {
    for (const place of placesOf(key)) checkUnprotected(records.at(place));
    if (change === 'set' && placesOf(key).length > 1) get(key);
  }

  function add({ realm, user }: Key, password: string): void {
    const fields = [
      textField(RECORD.group, escapeText(group, UNFIT_FOR_OPTIONAL)),
      textField(RECORD.title, escapeText(realm, UNFIT_FOR_REQUIRED)),
      textField(RECORD.user, escapeText(user, UNFIT_FOR_OPTIONAL)),
      textField(RECORD.password, escapePassword(password)),
      textField(RECORD.notes, `Saved by ${app.replaceAll('\0', '\ufffd')}`),
    ];
    found.set(idOf({ realm, user }), {
      realm,
      user,
      places: [records.add(fields.filter(({ data }) => data.length > 0))],
    });
  }

  return {
    get,
    check,
    has: (key) => found.has(idOf(key)),
    list: () => [...found.values()],
    extrasOf: (key) => [...new Set(placesOf(key).flatMap((place) => extrasIn(records.at(place))))],
    groups,
    subgroups: () => groups().filter((name) => name.startsWith(`${group}.`)),
    set(key, password) {
      check(key, 'set');
      for (const place of placesOf(key)) records.change(place, [textField(RECORD.password, escapePassword(password))]);
      if (!found.has(idOf(key))) add(key, password);
    },
    delete(key) {
      check(key, 'delete');
      for (const place of placesOf(key)) records.remove(place);
      return found.delete(idOf(key));
    },
  };
}
