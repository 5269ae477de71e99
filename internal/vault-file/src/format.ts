import { type Call, type Key, KeyringError } from '@passwd-keyring/api';
import type { KeyCache } from './key-cache.js';

export interface Source<Document> {
  bytes: Buffer;
  file: string;
  password: string | undefined;
  /** It was read from the same file with the same password, so its derived key may still fit. */
  earlier?: Document | undefined;
  keyCache: KeyCache;
}

/** One kind of vault file. A `Document` is a whole decrypted vault, with the derived key that it is saved under. */
export interface Format<Document> {
  /** The backend's id. */
  readonly id: string;
  /** The desktop program that takes the same lock. */
  readonly program: string;
  /** Whether a key file may be the whole key. The password is then `undefined` in `decode`, and empty in a new key. */
  readonly mayLackPassword?: boolean;
  /** Whether another program may have made a file with no key at all. An empty password opens that. */
  readonly mayLackKey?: boolean;
  /** Its options, as text. Two formats with the same id and settings can stand for each other. */
  readonly settings: string;
  /** The most bytes that a file may have, where that is less than for any vault. */
  readonly largest?: number;
  lockFileOf(file: string): string;
  /** Throws what shows without a master password, so that nobody is asked for one in vain. */
  recognise(bytes: Buffer, file: string): void;
  decode(source: Source<Document>, call: Call): Promise<Document>;
  encode(document: Document, call: Call): Promise<Buffer>;
  create(password: string, call: Call): Promise<Document>;
  /** A draft: changing it leaves the original as it was. */
  copy(document: Document): Document;
  /** Does the slow work for a new master password. The result puts a draft under it. */
  rekey(document: Document, password: string, call: Call): Promise<(draft: Document) => void>;
}

/** One group's entries in a document. A change that throws has changed nothing. */
export interface Entries {
  get(key: Key): string | undefined;
  has(key: Key): boolean;
  list(): Key[];
  /** What an entry has besides its password, in words. Its history and its settings do not count. */
  extrasOf?(key: Key): string[];
  /** The groups below this one that have entries. */
  subgroups?(): string[];
  /** All the document's groups that have entries. */
  groups?(): string[];
  set(key: Key, password: string): void;
  delete(key: Key): boolean;
  /** Throws what that change would. */
  check(key: Key, change: 'set' | 'delete'): void;
}

/** The password of all that a vault has under one key. `plural` is its desktop program's word for them. */
export function agreedPassword(
  passwords: string[],
  { realm }: Key,
  { plural, program }: { plural: string; program: string },
): string | undefined {
  if (new Set(passwords).size <= 1) return passwords[0];
  throw new KeyringError(
    'AMBIGUOUS',
    `Several ${plural} in this group have the title ${JSON.stringify(realm)} and the same user, and their passwords differ.`,
    { hint: `Rename or delete the extra ones in ${program}.` },
  );
}
