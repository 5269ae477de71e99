// Where an entry is in the engine: the secret `<group>/<realm>`, and in it the field `<user>`. Nothing here does I/O.

import { escapeText, unescapeText } from '@passwd-keyring/api';

/** Vault encrypts each part of a path, and a long one makes a key that its storage refuses. */
const LONGEST = 200;
/** A part that is escaped starts with the first, and one that is too long is its digest after the second. */
const ESCAPED = '%';
const DIGEST = '%%';
/**
 * Vault refuses what its Go does not call printable. These ranges are fixed, and not Unicode's classes, which would
 * give one name another path on another version of Node: Latin, Greek, Cyrillic, Hebrew, Arabic, Devanagari, Thai, kana,
 * Han and Hangul.
 */
const FIT =
  /^[ -.0-~\xa1-\xac\xae-\u0377\u0388-\u038a\u038e-\u03a1\u03a3-\u052f\u0386\u038c\u05d0-\u05ea\u0620-\u0669\u0900-\u097f\u0e01-\u0e3a\u0e3f-\u0e5b\u1e00-\u1eff\u3041-\u3096\u30a0-\u30ff\u4e00-\u9fa5\uac00-\ud7a3]+$/;
const UNFIT_EDGE = /^[.% ]|[. ]$/;
const TO_ENCODE = /[^\w:@=+,-]/gu;

/** The folder of a group's leases. No realm's part starts with a dot. */
export const LOCKS = '.locks';
/** A secret whose name is a digest has its realm in this field. */
export const REALM_FIELD = 'passwd-keyring:realm';

export const partsOf = (path: string): string[] => path.split('/').filter(Boolean);

export const encode = (parts: string[]): string => parts.map(encodeURIComponent).join('/');

const percent = (character: string): string => Buffer.from(character).toString('hex').replace(/../g, '%$&');

/** `node:crypto` takes time to load, and few names need it. */
const digestOf = (name: string): string =>
  process.getBuiltinModule('node:crypto').createHash('sha256').update(name).digest('hex');

export function partOf(name: string): string {
  const isPlain = FIT.test(name) && !UNFIT_EDGE.test(name);
  const part = isPlain ? name : ESCAPED + name.replace(TO_ENCODE, percent);
  return Buffer.byteLength(part) <= LONGEST ? part : `${DIGEST}x${digestOf(name)}`;
}

export const isDigest = (part: string): boolean => part.startsWith(`${DIGEST}x`);

/** `undefined` for a folder, and for a secret that no realm leads to. */
export function realmOf(part: string, fields: ReadonlyMap<string, unknown>): string | undefined {
  try {
    const realm = isDigest(part)
      ? fields.get(REALM_FIELD)
      : part.startsWith(ESCAPED)
        ? decodeURIComponent(part.slice(1))
        : part;
    return typeof realm === 'string' && partOf(realm) === part ? realm : undefined;
  } catch {
    return undefined;
  }
}

export const fieldOf = (user: string): string => escapeText(user, user === REALM_FIELD);

/** `undefined` for a field that no user leads to. */
export const userOf = (field: string): string | undefined =>
  fieldOf(unescapeText(field)) === field ? unescapeText(field) : undefined;

/** Another program may have stored a number or an object, which reads as its JSON. `null` is no entry. */
export function passwordOf(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  return typeof value === 'string' ? value : JSON.stringify(value);
}
