/// <reference lib="esnext.disposable" preserve="true" />
import { type CallOptions, KeyringError } from '@passwd-keyring/api';
import { type SaveAsOptions, WholeFile, type WholeFileOptions } from '@passwd-keyring/vault-file';
import type { Database } from './codec/container.js';
import { pwsafe3Format } from './format.js';
import { checkUnprotected, Records } from './records.js';
import { dataOf, HEADER, textOf, timeOf, withFields } from './values.js';
import {
  checkType,
  type FieldValue,
  fieldOf,
  fieldsOf,
  idOf,
  type RecordChanges,
  VaultField,
  VaultRecord,
} from './vault-record.js';

export type { FieldValue, RecordChanges, SaveAsOptions, VaultField, VaultRecord };

export interface VaultOptions extends WholeFileOptions {
  /** For a new vault or a new master password. By default 327,680, or the vault's own count if that is higher. */
  iterations?: number | undefined;
}

export interface VaultInfo {
  /** Such as `3.13`. Some programs write none. */
  version: string | undefined;
  iterations: number;
  records: number;
  savedAt: Date | undefined;
  savedBy: string;
}

/** A whole Password Safe file. Each change is saved before it resolves, and changes that overlap share one save. */
export interface Vault {
  readonly file: string;
  info(options?: CallOptions): Promise<VaultInfo>;

  listRecords(options?: CallOptions): Promise<VaultRecord[]>;
  /** Resolves to its id. */
  addRecord(record: RecordChanges & { title: string; password: string }, options?: CallOptions): Promise<string>;
  changeRecord(id: string, changes: RecordChanges, options?: CallOptions): Promise<void>;
  /** Resolves to whether there was one. */
  deleteRecord(id: string, options?: CallOptions): Promise<boolean>;

  listHeaders(options?: CallOptions): Promise<VaultField[]>;
  /** Adds one more of a type. Only 0x11, an empty group, may repeat. */
  addHeader(type: number, value: FieldValue, options?: CallOptions): Promise<void>;
  /** Makes this the only header of its type. */
  changeHeader(type: number, value: FieldValue, options?: CallOptions): Promise<void>;
  /** Deletes those of a type, or only those with this `value`. Resolves to whether there was one. */
  deleteHeader(type: number, options?: CallOptions & { value?: FieldValue }): Promise<boolean>;

  /** Writes a copy. This object stays on the original. */
  saveAs(file: string, options?: SaveAsOptions): Promise<void>;
  changeMasterPassword(password: string, options?: CallOptions): Promise<void>;
  close(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}

const EMPTY_GROUP = 0x11;

/** Opens and unlocks a vault. With no such file, `UNAVAILABLE`. */
export async function openVault(options: VaultOptions): Promise<Vault> {
  return vaultOver(await WholeFile.open(pwsafe3Format(options?.iterations), options));
}

/** Makes an empty vault, and never replaces one. */
export async function createVault(options: VaultOptions): Promise<Vault> {
  return vaultOver(await WholeFile.create(pwsafe3Format(options?.iterations), options));
}

function placeOf(records: Records, id: string): number | undefined {
  const [place, other] = records.places().filter((candidate) => idOf(records.at(candidate)) === id);
  if (other === undefined) return place;
  throw new KeyringError('AMBIGUOUS', `Several records have the id ${id}.`, {
    hint: 'Open the vault in Password Safe to mend that.',
  });
}

function infoOf(database: Database): VaultInfo {
  const { header, key } = database;
  const [minor, major] = dataOf(header, HEADER.version) ?? [];
  const savedAt = timeOf(header, HEADER.savedAt);
  return {
    version: major === undefined ? undefined : `${major}.${String(minor).padStart(2, '0')}`,
    iterations: key.iterations,
    records: new Records(database).places().length,
    savedAt: savedAt ? new Date(savedAt * 1000) : undefined,
    savedBy: textOf(header, HEADER.savedBy),
  };
}

function vaultOver(whole: WholeFile<Database>): Vault {
  return {
    file: whole.file,
    info: (options) => whole.read(options, infoOf),

    listRecords: (options) =>
      whole.read(options, (database) => {
        const records = new Records(database);
        return records.places().map((place) => new VaultRecord(records, place));
      }),

    addRecord: (record, options) =>
      whole.update(options, (draft) => {
        const { changed } = fieldsOf(record);
        if (record.title === undefined || record.password === undefined) {
          throw new KeyringError('INVALID_ARGUMENT', 'A new record needs a title and a password.');
        }
        const records = new Records(draft);
        return idOf(records.at(records.add(changed)));
      }),

    changeRecord: (id, changes, options) =>
      whole.update(options, (draft) => {
        const { changed, removed } = fieldsOf(changes);
        const records = new Records(draft);
        const place = placeOf(records, id);
        if (place === undefined)
          throw new KeyringError('INVALID_ARGUMENT', 'No record has that id.', { hint: 'List them again.' });
        if (changes.protected !== false) checkUnprotected(records.at(place));
        records.change(place, changed, removed);
      }),

    deleteRecord: (id, options) =>
      whole.update(options, (draft) => {
        const records = new Records(draft);
        const place = placeOf(records, id);
        if (place === undefined) return false;
        checkUnprotected(records.at(place));
        records.remove(place);
        return true;
      }),

    listHeaders: (options) => whole.read(options, ({ header }) => header.map((field) => new VaultField(field))),

    addHeader: (type, value, options) =>
      whole.update(options, (draft) => {
        if (type !== EMPTY_GROUP && dataOf(draft.header, type)) {
          throw new KeyringError('INVALID_ARGUMENT', `The vault already has a header of type ${type}.`, {
            hint: 'Use changeHeader.',
          });
        }
        draft.header = [...draft.header, fieldOf(type, value)];
      }),

    changeHeader: (type, value, options) =>
      whole.update(options, (draft) => {
        draft.header = withFields(draft.header, fieldOf(type, value));
      }),

    deleteHeader: (type, options) =>
      whole.update(options, (draft) => {
        if (checkType(type) === HEADER.version)
          throw new KeyringError('INVALID_ARGUMENT', 'A vault needs its version header.');
        const only = options?.value === undefined ? undefined : fieldOf(type, options.value).data;
        const before = draft.header;
        draft.header = before.filter((field) => field.type !== type || only?.equals(field.data) === false);
        return draft.header.length < before.length;
      }),

    saveAs: (file, options) => whole.saveAs(file, options),
    changeMasterPassword: (password, options) => whole.changeMasterPassword(password, options),
    close: () => whole.close(),
    [Symbol.asyncDispose]: () => whole.close(),
  };
}
