// Where an entry's file is, within the store. Nothing here does I/O.
import { createHash } from 'node:crypto';
import type { Key } from '@passwd-keyring/api';

const ENDING = '.gpg';
/** Leaves room, in the 255 bytes of a file's name, for what we and pass add to it. */
const LONGEST = 200;
/** A name that is escaped starts with the first, and one that is too long is its digest after the second. */
const ESCAPED = '%';
const DIGEST = '%%';
/** It would leave the folder, or upset a terminal. */
const SPECIAL = `/\\0-\\x1f\\x7f-\\x9f${process.platform === 'win32' ? '\\\\' : ''}`;
/** It has one of those, would hide, or would be taken for an entry's file or an escaped name. */
const UNFIT = new RegExp(`^$|^[.%]|[${SPECIAL}]|\\.gpg$`, 'i');
const TO_ENCODE = new RegExp(`[%${SPECIAL}]|\\.(?=gpg$)`, 'gi');

const percent = (character: string): string => Buffer.from(character).toString('hex').replace(/../g, '%$&');

export function partOf(name: string): string {
  const part = UNFIT.test(name) ? ESCAPED + name.replace(TO_ENCODE, percent) : name;
  return Buffer.byteLength(part) <= LONGEST ? part : `${DIGEST}x${createHash('sha256').update(name).digest('hex')}`;
}

export const isDigest = (part: string): boolean => part.startsWith(`${DIGEST}x`);

export function nameOf(part: string): string | undefined {
  try {
    return part.startsWith(ESCAPED) ? decodeURIComponent(part.slice(ESCAPED.length)) : part;
  } catch {
    return undefined;
  }
}

export const folderOf = (group: string): string => partOf(group);

/** An empty user is left out, and then an empty realm. An empty realm before a user could not be told from that. */
export function pathOf(group: string, { realm, user }: Key): string[] {
  const names = user !== '' ? [group, realm, user] : realm !== '' ? [group, realm] : [group];
  return names.map((name, at) => partOf(name) + (at === names.length - 1 ? ENDING : ''));
}

/** `undefined` for a path that no key of the group has. */
export function keyOf(group: string, path: string[], given?: Key): Key | undefined {
  const [, realm = '', user = ''] = path.map(
    (part, at) => nameOf(at === path.length - 1 ? part.slice(0, -ENDING.length) : part) ?? '/',
  );
  const key = given ?? { realm, user };
  return pathOf(group, key).join('/') === path.join('/') ? key : undefined;
}

/** A listing decrypts nothing, so names that are too long for a path are kept in a file beside the entry's. */
export function namesPathOf(path: string[]): string[] | undefined {
  return path.slice(1).some(isDigest) ? path.with(-1, `.${path.at(-1)}.names`) : undefined;
}
