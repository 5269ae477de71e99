import { statSync } from 'node:fs';
import { KeyringError } from '@passwd-keyring/api';
import { expandHome } from '@passwd-keyring/files';
import { WholeFile } from '@passwd-keyring/vault-file';
import type { KeyOptions } from './about.js';
import { element } from './codec/xml.js';
import { Contents, type Group, type Item } from './contents.js';
import { convertToKdbx } from './convert.js';
import { type Database, metaOf } from './database.js';
import { stamp } from './edit-entry.js';
import { invalid } from './errors.js';
import { keepassFormat } from './format.js';
import { matcherFor } from './search.js';
import { escapeField } from './text.js';
import { idOf, put, textAt } from './tree.js';
import { checkText, editOf, VaultRecord } from './vault-record.js';
import type { Vault, VaultInfo, VaultOptions } from './vault-types.js';

export type { SaveAsOptions, TotpCode } from '@passwd-keyring/vault-file';
export type { RecordChanges, VaultRecord } from './vault-record.js';
export type { Query, Vault, VaultGroup, VaultInfo, VaultOptions } from './vault-types.js';

/** Opens and unlocks a database. With no such file, `UNAVAILABLE`. */
export async function openVault(options: VaultOptions): Promise<Vault> {
  const key = { ...options };
  return vaultOver(await WholeFile.open(keepassFormat(key), options), key);
}

/** Makes an empty KDBX 4 database, and never replaces one. */
export async function createVault(options: VaultOptions): Promise<Vault> {
  const key = { ...options };
  return vaultOver(await WholeFile.create(keepassFormat(key), options), key);
}

function isSameFile(...paths: [string, string]): boolean {
  const [a, b] = paths.map((path) => statSync(expandHome(path), { bigint: true, throwIfNoEntry: false }));
  return a !== undefined && a.ino === b?.ino && a.dev === b.dev;
}

function withId<T extends Item | Group>(candidates: T[], id: string): T | undefined {
  const [found, other] = candidates.filter(({ node }) => idOf(node) === id);
  if (other)
    throw new KeyringError('AMBIGUOUS', `Several have the id ${id}.`, {
      hint: 'Open the database in KeePassXC to mend that.',
    });
  return found;
}

function existing<T>(found: T | undefined): T {
  if (!found) throw invalid('Nothing has that id. List them again.');
  return found;
}

function recordsIn(database: Database, withRecycled = false): VaultRecord[] {
  const contents = new Contents(database);
  return contents
    .items()
    .flatMap((item) => (item.group.isRecycled && !withRecycled ? [] : new VaultRecord(contents, item)));
}

function infoOf(database: Database): VaultInfo {
  const { major, minor, cipher, kdf } = database.header;
  return {
    version: major === 1 ? 'KDB' : `KDBX ${major}.${minor}`,
    cipher,
    kdf: kdf.name,
    iterations: kdf.iterations,
    memory: kdf.memory,
    records: recordsIn(database).length,
    savedBy: major === 1 ? '' : textAt(metaOf(database), 'Generator'),
  };
}

function moveGroup(contents: Contents, id: string, { parent, name }: { parent?: string; name?: string }): void {
  const group = existing(withId(contents.groups(), id));
  if (name !== undefined) {
    put(group.node, element('Name', escapeField(checkText('name', name))));
    stamp(group.node, 'LastModificationTime', contents.database);
  }
  if (parent === undefined) return;
  const to = contents.groupAt(checkText('parent', parent), { forEntries: false });
  if (!group.parent || contents.within(group.node).some(({ node }) => node === to.node))
    throw invalid('A group cannot go inside itself.');
  contents.move(group.node, group.parent, to);
}

/** `key` is the format's own object, so a change to it holds from then on. */
function vaultOver(whole: WholeFile<Database>, key: KeyOptions): Vault {
  const update = <T>(options: Parameters<Vault['info']>[0], change: (contents: Contents) => T): Promise<T> =>
    whole.update(options, (draft) => change(new Contents(draft)));

  return {
    file: whole.file,
    info: (options) => whole.read(options, infoOf),

    listGroups: (options) =>
      whole.read(options, (database) =>
        new Contents(database).groups().map(({ node, path, parent, isRecycled }) => ({
          id: idOf(node),
          path,
          parent: parent && idOf(parent.node),
          recycled: isRecycled,
        })),
      ),
    addGroup: (path, options) =>
      update(options, (contents) => idOf(contents.groupAt(checkText('path', path), { forEntries: false }).node)),
    moveGroup: (id, to, options) => update(options, (contents) => moveGroup(contents, id, to)),
    removeGroup: (id, options) =>
      update(options, (contents) => {
        const group = withId(contents.groups(), id);
        if (group && !group.parent) throw invalid('The root group cannot be removed.');
        if (group?.parent) contents.remove(group.node, group.parent);
        return group !== undefined;
      }),

    listRecords: (options) => whole.read(options, (database) => recordsIn(database, options?.recycled)),
    search: (query, options) => whole.read(options, (database) => recordsIn(database).filter(matcherFor(query))),
    addRecord: (record, options) =>
      update(options, (contents) => {
        const edit = editOf(record);
        return idOf(contents.add(contents.groupAt(record.group ?? ''), edit).node);
      }),
    changeRecord: (id, changes, options) =>
      update(options, (contents) => {
        const item = existing(withId(contents.items(), id));
        contents.change(item, editOf(changes));
        const to = changes.group === undefined ? item.group : contents.groupAt(changes.group);
        if (to.node !== item.group.node) contents.move(item.node, item.group, to);
      }),
    deleteRecord: (id, options) =>
      update(options, (contents) => {
        const item = withId(contents.items(), id);
        if (item) contents.remove(item.node, item.group);
        return item !== undefined;
      }),
    purgeHistory: (id, options) =>
      update(options, (contents) => {
        const items = id === 'all' ? contents.items() : [existing(withId(contents.items(), id))];
        return items.reduce((count, item) => count + contents.purgeHistory(item), 0);
      }),

    saveAs: (file, options) => whole.saveAs(file, options),
    convert: (file, options) => whole.saveAs(file, options, (copy, call) => convertToKdbx(copy, key, call)),
    async changeMasterPassword(password, options = {}) {
      const keyFile = options.keyFile === undefined ? key.keyFile : (options.keyFile ?? undefined);
      if (keyFile !== undefined && isSameFile(keyFile, whole.file))
        throw invalid('A database cannot be its own key file: saving it would change the key.');
      await whole.changeMasterPassword(password, options, keepassFormat({ ...key, keyFile }));
      key.keyFile = keyFile;
    },
    close: () => whole.close(),
    [Symbol.asyncDispose]: () => whole.close(),
  };
}
