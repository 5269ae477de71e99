// A clash is kept in the repository, so that every member sees it: a record beside the entry, and a hidden copy of each
// file of the other version. A copy is in its file's own folder and ends in .gpg, so `pass init` encrypts it anew too.
import { createHash, randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import { KeyringError } from '@passwd-keyring/api';
import type { Clash, SyncRequest } from '@passwd-keyring/api/internal';
import { tryParseJson } from '@passwd-keyring/input';
import { isEncrypted, isMemberList } from './layout.js';
import { changedPaths, isRegular, type Repository, setFile, type Tree } from './repository.js';

const RECORD = /(?:^|\/)\.clash-([\da-f]{8})\.json$/;

/** As it is stored. It has names only, and no value. */
interface StoredClash {
  version: 1;
  /** The main path. */
  entry: string;
  /** The paths that the other version has. */
  files: string[];
  author: string;
  time: string;
}

export interface ClashRecord extends StoredClash {
  id: string;
  path: string;
}

const beside = (path: string, name: string): string => posix.join(posix.dirname(path), name);

/** The entry's own name is left out, since it may take all the room that a file's name has. */
function copyPathOf(path: string, id: string): string {
  const digest = createHash('sha256').update(posix.basename(path)).digest('hex').slice(0, 4);
  return beside(path, `.clash-${id}-${digest}${isEncrypted(path) ? '.gpg' : ''}`);
}

/** Adds to `tree` a clash on `entry`, whose other version has the files `other`. `commits` is the range that made it. */
export async function setAside(
  repository: Repository,
  tree: Tree,
  entry: string,
  other: Tree,
  change: { commits: string; paths: string[] },
): Promise<void> {
  const log = ['log', '-1', '--no-show-signature', '--format=%aI %an', change.commits, '--', ...change.paths];
  const [, time = new Date().toISOString(), author = 'unknown'] = /^(\S+) (.*)/.exec(await repository.text(log)) ?? [];
  const id = randomBytes(4).toString('hex');
  const record: StoredClash = { version: 1, entry, files: [...other.keys()], author, time };
  tree.set(beside(entry, `.clash-${id}.json`), await repository.write(`${JSON.stringify(record, null, 2)}\n`));
  for (const [path, file] of other) tree.set(copyPathOf(path, id), file);
}

/** Anyone who can push may have written it, so it must not reach past its own entry, or name the members. */
function parseRecord(text: string, { layout }: Repository): StoredClash | undefined {
  const { version, entry, files, author, time } = Object(tryParseJson(text));
  const isSound =
    version === 1 &&
    Array.isArray(files) &&
    [entry, author, time, ...files].every((field) => typeof field === 'string') &&
    !isMemberList(entry) &&
    files.every((path) => layout.mainPathOf(path) === entry);
  return isSound ? { version, entry, files, author, time } : undefined;
}

export async function recordsIn(repository: Repository, tree: Tree): Promise<ClashRecord[]> {
  const found = [...tree].filter(([path, file]) => RECORD.test(path) && isRegular(file));
  await repository.load(found.map(([, { id }]) => id));
  return found.flatMap(([path, file]) => {
    const record = parseRecord(String(repository.loaded(file.id)), repository);
    return record ? { ...record, path, id: RECORD.exec(path)?.[1] ?? '' } : [];
  });
}

/** The paths that differ, and the entry of each clash that came or went. */
export async function changesBetween(repository: Repository, before: Tree, after: Tree): Promise<string[]> {
  const records = [...(await recordsIn(repository, before)), ...(await recordsIn(repository, after))];
  const changed = records.filter(({ path }) => before.has(path) !== after.has(path));
  return [...changedPaths(before, after), ...changed.map(({ entry }) => entry)];
}

function describe({ layout }: Repository, { id, entry, files, author, time }: ClashRecord): Clash {
  const name = layout.nameOf(copyPathOf(entry, id));
  return { ...layout.itemOf(entry), other: { name, author, time: new Date(time), isCleared: !files.includes(entry) } };
}

export async function clashesIn(repository: Repository, tree: Tree): Promise<Clash[]> {
  const clashes = (await recordsIn(repository, tree)).map((record) => describe(repository, record));
  return clashes.sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** `tree` with one version of an entry, and none of that entry's clashes. Nobody has seen the paths `justPulled`. */
export async function settle(
  repository: Repository,
  tree: Tree,
  { name, version }: NonNullable<SyncRequest['keep']>,
  justPulled: string[],
): Promise<Tree> {
  const records = await recordsIn(repository, tree);
  const named = records.filter((record) => {
    const clash = describe(repository, record);
    return clash.name === name || clash.other.name === name;
  });
  const [chosen] = named;
  if (!chosen) {
    throw new KeyringError('INVALID_ARGUMENT', `There is no clash on ${name}.`, {
      hint: 'Somebody may have settled it. The status of the sync lists those that are open.',
    });
  }
  const ofEntry = records.filter(({ entry }) => entry === chosen.entry);
  const isOfEntry = (path: string): boolean => repository.layout.mainPathOf(path) === chosen.entry;
  if (justPulled.some(isOfEntry)) {
    throw new KeyringError('BUSY', `A change to ${name} has only now come in, so nothing was chosen.`, {
      hint: 'Look at its versions, and choose again.',
    });
  }
  if (version === 'other' && named.length > 1) {
    const names = named.map((record) => describe(repository, record).other.name);
    throw new KeyringError('INVALID_ARGUMENT', `${name} has ${named.length} other versions.`, {
      hint: `Name one of them: ${names.join(', ')}.`,
    });
  }

  const settled = new Map(tree);
  if (version === 'other') {
    for (const path of tree.keys()) if (isOfEntry(path)) settled.delete(path);
    for (const path of chosen.files) {
      const copy = copyPathOf(path, chosen.id);
      if (!tree.has(copy))
        throw new KeyringError('CORRUPT', `${copy} is missing.`, {
          hint: 'Restore it from git, or keep the current version.',
        });
      setFile(settled, path, tree.get(copy));
    }
  }
  for (const { id, path, files } of ofEntry) {
    for (const each of [path, ...files.map((file) => copyPathOf(file, id))]) settled.delete(each);
  }
  return settled;
}
