// How an entry becomes an item. The attributes and the label are those of Perl's Gnome and Secret backends.
import { type Call, escapeText, type Key, KeyringError, unescapeText } from '@passwd-keyring/api';
import type { Attributes, Collection } from './collection.js';
import { keyringFileKind } from './keyring-file.js';

/** D-Bus cannot carry NUL, and Qt or KeePassXC's XML drops the rest. The rule is the same on every provider. */
const UNFIT_FOR_NAME = /[\0-\x1f\x7f-\x9f\ufeff\ufffe\uffff]/;
/** A line break in a passwordless GNOME keyring makes its whole file unreadable, and a password can be removed later. */
const UNFIT_ANYWHERE = /[\0\n\r]/;
/** That file is written without escapes, and read with them. */
export const UNFIT_FOR_PLAIN_FILE: RegExp = /\\|^\s/;
/** KeePassXC fills in {PLACEHOLDERS}, and Qt drops a leading byte-order mark. */
const UNFIT_FOR_OTHERS = /[{}\0-\x1f\x7f-\x9f\ufeff\ufffe\uffff]/;

/** Not a literal: one character beyond ASCII makes Node slower to load the whole built file. */
const REPLACEMENT = String.fromCodePoint(0xfffd);

/** How one group's entries are kept as items. keytar's have another than ours. */
export interface Layout {
  /** What all its items have. */
  groupQuery: Attributes;
  /** The attributes that a new item gets, and then any others that the entry may have. */
  queriesFor(key: Key): [Attributes, ...Attributes[]];
  keyOf(attributes: Attributes): Key | undefined;
  labelOf(key: Key): string;
  escapePassword(password: string, collection: Collection, call: Call): Promise<string>;
}

export const ownLayout = ({ app, group }: { app: string; group: string }): Layout => ({
  groupQuery: { group: escapeName(group) },
  queriesFor: (key) => queriesFor(group, key),
  keyOf,
  labelOf: (key) => labelOf(app, group, key),
  escapePassword,
});

const escapeName = (name: string): string => escapeText(name, UNFIT_FOR_NAME);

/** An entry's attributes as we write them, and then as Perl and `secret-tool` do, where a name with a tab makes that differ. */
function queriesFor(group: string, { realm, user }: Key): [ours: Attributes, ...theirs: Attributes[]] {
  const ours = { group: escapeName(group), realm: escapeName(realm), user: escapeName(user) };
  const names = [group, realm, user];
  const differs = names.some((name) => UNFIT_FOR_NAME.test(name));
  return differs && names.every((name) => escapeText(name, /\0/) === name) ? [ours, { group, realm, user }] : [ours];
}

/** Other programs' items may have a `group` attribute too. */
function keyOf({ realm, user }: Attributes): Key | undefined {
  if (realm === undefined || user === undefined) return undefined;
  return { user: unescapeText(user), realm: unescapeText(realm) };
}

const labelOf = (app: string, group: string, { realm, user }: Key): string =>
  `${group}/${realm}/${user} (by ${app})`.replace(new RegExp(UNFIT_FOR_NAME, 'g'), REPLACEMENT);

/** Looks at the provider only for a password that some provider would damage. In doubt, it escapes. */
async function escapePassword(password: string, collection: Collection, call: Call): Promise<string> {
  const forPlainFile = UNFIT_FOR_PLAIN_FILE.test(password);
  const forOthers = UNFIT_FOR_OTHERS.test(password);
  if (UNFIT_ANYWHERE.test(password) || (!forPlainFile && !forOthers)) return escapeText(password, UNFIT_ANYWHERE);
  const { provider } = collection.client;
  if (provider !== 'gnome-keyring') return escapeText(password, forOthers || provider === 'unknown');
  return escapeText(password, forPlainFile && keyringFileKind(await collection.writablePath(call)) !== 'encrypted');
}

export function passwordOf(secret: Buffer): string {
  const text = secret.toString();
  if (Buffer.from(text).equals(secret)) return unescapeText(text);
  throw new KeyringError('CORRUPT', 'Another program stored this secret, and not as UTF-8 text.', {
    hint: 'Set it again to replace it.',
  });
}

/** The group of an item in our own layout. */
export const groupOf = (attributes: Attributes): string | undefined =>
  attributes.group !== undefined && keyOf(attributes) ? unescapeText(attributes.group) : undefined;
