// Where an entry's file is, within the store. Nothing here does I/O.
import { createHash } from 'node:crypto';
import type { Key } from '@passwd-keyring/api';
import { orUndefined } from '@passwd-keyring/files';

const ENDING = '.gpg';
/** Leaves room, in the 255 bytes of a file's name, for what we and pass add to it. */
const LONGEST = 200;
/** A name that is escaped starts with the first, and one that is too long is its digest after the second. */
const ESCAPED = '%';
const DIGEST = '%%';
/** It would leave the folder, or upset a terminal. */
const SPECIAL = '/\\0-\\x1f\\x7f-\\x9f';
const NOT_ON_WINDOWS = '\\\\:*?"<>|';
const DEVICE = '^(con|conin\\$|conout\\$|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\\.|$)';
/** It has one of those, would hide, or would be taken for an entry's file or an escaped name. */
const UNFIT = `^$|^[.%]|[${SPECIAL}]|\\.gpg$`;
const TO_ENCODE = `[%${SPECIAL}]|\\.(?=gpg$)`;
const TO_ENCODE_ON_WINDOWS = `[${NOT_ON_WINDOWS}]|[. ]$`;

/** In a store, this file has every system spell new names as Windows must. */
export const WINDOWS_MARK = '.windows-names';

/** Most names are the same in both. Either is found on every system that can have it. */
export type Spelling = 'plain' | 'windows';

const RULES: Record<Spelling, { unfit: RegExp; toEncode: RegExp }> = {
  plain: { unfit: new RegExp(UNFIT, 'i'), toEncode: new RegExp(TO_ENCODE, 'gi') },
  windows: {
    unfit: new RegExp(`${UNFIT}|${TO_ENCODE_ON_WINDOWS}|${DEVICE}`, 'i'),
    toEncode: new RegExp(`${TO_ENCODE}|${TO_ENCODE_ON_WINDOWS}`, 'gi'),
  },
};
const HAS_NO_WINDOWS_FILE = new RegExp(`[${NOT_ON_WINDOWS}]`);

const percent = (character: string): string => Buffer.from(character).toString('hex').replace(/../g, '%$&');

export function partOf(name: string, spelling: Spelling): string {
  const { unfit, toEncode } = RULES[spelling];
  const part = unfit.test(name) ? ESCAPED + name.replace(toEncode, percent) : name;
  return Buffer.byteLength(part) <= LONGEST ? part : `${DIGEST}x${createHash('sha256').update(name).digest('hex')}`;
}

/** Each part that a name may have here. On Windows a backslash would lead to another folder, and a colon to a stream. */
export function partsOf(name: string): string[] {
  const parts = [...new Set([partOf(name, 'plain'), partOf(name, 'windows')])];
  return process.platform === 'win32' ? parts.filter((part) => !HAS_NO_WINDOWS_FILE.test(part)) : parts;
}

export const isDigest = (part: string): boolean => part.startsWith(`${DIGEST}x`);

export function nameOf(part: string): string | undefined {
  return part.startsWith(ESCAPED) ? orUndefined(() => decodeURIComponent(part.slice(ESCAPED.length))) : part;
}

/** An empty user is left out, and then an empty realm. An empty realm before a user could not be told from that. */
export const namesOf = (group: string, { realm, user }: Key): string[] =>
  user !== '' ? [group, realm, user] : realm !== '' ? [group, realm] : [group];

export const withEnding = (parts: string[]): string[] => parts.with(-1, parts.at(-1) + ENDING);

/** Each path that an entry may have here, the plain one first. Most have one. */
export function pathsOf(group: string, key: Key): string[][] {
  const extended = (paths: string[][], name: string): string[][] =>
    paths.flatMap((path) => partsOf(name).map((part) => [...path, part]));
  return namesOf(group, key).reduce(extended, [[]]).map(withEnding);
}

/** `undefined` for a path that no key of the group has. */
export function keyOf(group: string, path: string[], given?: Key): Key | undefined {
  const [, realm = '', user = ''] = path.map(
    (part, at) => nameOf(at === path.length - 1 ? part.slice(0, -ENDING.length) : part) ?? '/',
  );
  const key = given ?? { realm, user };
  return pathsOf(group, key).some((each) => each.join('/') === path.join('/')) ? key : undefined;
}

/** A listing decrypts nothing, so names that are too long for a path are kept in a file beside the entry's. */
export function namesPathOf(path: string[]): string[] | undefined {
  return path.slice(1).some(isDigest) ? path.with(-1, `.${path.at(-1)}.names`) : undefined;
}
