/// <reference lib="esnext.disposable" preserve="true" />
import type { CallOptions } from '@passwd-keyring/api';
import type { SaveAsOptions, WholeFileOptions } from '@passwd-keyring/vault-file';
import type { KeyOptions } from './about.js';
import type { RecordChanges, VaultRecord } from './vault-record.js';

export interface VaultOptions extends WholeFileOptions, KeyOptions {}

export interface VaultInfo {
  /** `KDBX 4.1`, or `KDB` for KeePass 1. */
  version: string;
  cipher: string;
  kdf: string;
  iterations: number;
  /** Argon2's, in bytes. */
  memory: number | undefined;
  /** Without those in the recycle bin. */
  records: number;
  savedBy: string;
}

export interface VaultGroup {
  id: string;
  /** Names below the root, joined with `/`. The root's is empty. */
  path: string;
  /** Its parent's id. */
  parent: string | undefined;
  recycled: boolean;
}

/** Every one that is given must match, in any letter case. All but a tag need only contain the text. */
export interface Query {
  title?: string | undefined;
  user?: string | undefined;
  url?: string | undefined;
  notes?: string | undefined;
  tag?: string | undefined;
}

/** A whole KeePass file. Each change is saved before it resolves, and changes that overlap share one save. */
export interface Vault {
  readonly file: string;
  info(options?: CallOptions): Promise<VaultInfo>;

  /** Parents come before their children. */
  listGroups(options?: CallOptions): Promise<VaultGroup[]>;
  /** Makes whatever is missing of a path. Resolves to the group's id. */
  addGroup(path: string, options?: CallOptions): Promise<string>;
  /** Gives a group another parent, by its path, or another name. */
  moveGroup(id: string, to: { parent?: string; name?: string }, options?: CallOptions): Promise<void>;
  /** With all that is in it, to the recycle bin where that is on. Resolves to whether there was one. */
  removeGroup(id: string, options?: CallOptions): Promise<boolean>;

  /** Those in the recycle bin are left out, unless `recycled` is set. */
  listRecords(options?: CallOptions & { recycled?: boolean }): Promise<VaultRecord[]>;
  /** Plain text is looked for in titles, user names, URLs, notes and tags alike. */
  search(query: string | Query, options?: CallOptions): Promise<VaultRecord[]>;
  /** Resolves to its id. */
  addRecord(record: RecordChanges, options?: CallOptions): Promise<string>;
  changeRecord(id: string, changes: RecordChanges, options?: CallOptions): Promise<void>;
  /** To the recycle bin where that is on, and for good from there. Resolves to whether there was one. */
  deleteRecord(id: string, options?: CallOptions): Promise<boolean>;
  /** Removes an entry's earlier versions for good, or with `'all'` those of every entry. Resolves to how many. */
  purgeHistory(id: string, options?: CallOptions): Promise<number>;

  /** Writes a copy. This object stays on the original. */
  saveAs(file: string, options?: SaveAsOptions): Promise<void>;
  /** Writes a KeePass 1 file's content as a new KDBX 4 file. */
  convert(file: string, options?: SaveAsOptions): Promise<void>;
  /** `keyFile` changes the key file too, and `null` drops it. With a key file, the password may be empty. */
  changeMasterPassword(
    password: string,
    options?: CallOptions & { keyFile?: string | null | undefined },
  ): Promise<void>;
  close(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}
