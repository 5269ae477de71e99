// Which of the store's files are one group's entries.
import { lstatSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Key, KeyringError } from '@passwd-keyring/api';
import { attempt, readTextUpTo } from '@passwd-keyring/files';
import { ABSENT, type Folder, folderIn, passCommand, writeStoreFile } from './folder.js';
import { ageRecipientsFor, checkNotElsewhere, mountsIn } from './other-stores.js';
import { keyOf, nameOf, namesOf, namesPathOf, partOf, partsOf, pathsOf, WINDOWS_MARK, withEnding } from './paths.js';
import { nearest } from './recipients.js';

const ENCRYPTED = /\.(gpg|age)$/;
const MARK_TEXT = 'This store is used on Windows, so passwd-keyring escapes new names that Windows would refuse.\n';

const endingIn = (ending: '.gpg' | '.age', path: string[]): string[] =>
  path.with(-1, path.at(-1)?.replace(ENCRYPTED, ending) ?? '');
const isHidden = (name: string): boolean => name.startsWith('.');

export class GroupFiles {
  readonly #folder: Folder;
  readonly #group: string;

  constructor(folder: Folder, group: string) {
    this.#folder = folder;
    this.#group = group;
  }

  /** Those that have entries. */
  static groupsIn(folder: Folder): string[] {
    const tops = folder
      .childrenOf([])
      .flat()
      .filter((name) => !isHidden(name));
    const groups = tops.flatMap((top) => nameOf(top.replace(ENCRYPTED, '')) ?? []);
    return groups.filter((group) => new GroupFiles(folder, group).#entries().length > 0);
  }

  /** An entry's files for gpg. There are two if Windows and another system each made it. */
  all(key: Key): string[][] {
    return pathsOf(this.#group, key).filter((path) => this.#folder.has(path));
  }

  has(key: Key): boolean {
    if (this.all(key).length > 0 || this.#ageFileOf(key)) return true;
    checkNotElsewhere(this.#folder.root, this.#newPathFor(key));
    return false;
  }

  /** The same files as `all`, once it is certain that they are the entry. */
  own(key: Key): string[][] {
    const { root } = this.#folder;
    const paths = this.all(key);
    const ageFile = this.#ageFileOf(key);
    const hint = 'Use passage or gopass for it.';
    if (ageFile && paths.length === 0)
      throw new KeyringError('CORRUPT', `${ageFile} is encrypted with age, and not with gpg.`, { hint });
    if (ageFile && ageRecipientsFor(dirname(ageFile), root))
      throw new KeyringError('AMBIGUOUS', `${ageFile} has a file for gpg beside it.`, {
        hint: 'Remove the older one.',
      });
    if (paths.length === 0) checkNotElsewhere(root, this.#newPathFor(key));
    return paths;
  }

  find(key: Key): string[] | undefined {
    const [path, other] = this.own(key);
    if (!path || !other) return path;
    throw new KeyringError('AMBIGUOUS', `${path.join('/')} and ${other.join('/')} are the same entry.`, {
      hint: `Remove one with ${passCommand(this.#folder.root, 'rm')}.`,
    });
  }

  /** Where the entry is, or is to be. */
  pathFor(key: Key): string[] {
    return this.find(key) ?? this.#newPathFor(key);
  }

  /** Differs once the entry has been written or removed. */
  stampOf(key: Key): string {
    return pathsOf(this.#group, key)
      .map((path) => this.#folder.stampOf(path))
      .join('\0');
  }

  list(): Key[] {
    const keys = this.#entries().map(({ key }) => key);
    const { root } = this.#folder;
    if (keys.length === 0) checkNotElsewhere(root, [folderIn(root, this.#group), '']);
    return keys;
  }

  /** What is in the group's folder and has no key: deeper entries, odd names, other files, and gopass's mounts. */
  unlisted(): string[] {
    const folder = this.#folder;
    const tops = partsOf(this.#group);
    const isBesideGpg = (path: string[]): boolean =>
      path.join().endsWith('.age') && folder.isFile(endingIn('.gpg', path));
    const listed = new Set(this.#entries().flatMap(({ path }) => (isBesideGpg(path) ? [] : path.join('/'))));
    const files = tops
      .flatMap((top) => this.#filesBelow([top]))
      // The hidden ones that are not encrypted are settings: recipients, templates, public keys.
      .filter((path) => !path.some(isHidden) || ENCRYPTED.test(path.join()))
      .map((path) => path.join('/'));
    const mounts = mountsIn(folder.root).filter(({ name }) => tops.includes(name.split('/')[0] ?? ''));
    return [...files.filter((file) => !listed.has(file)), ...mounts.map(({ name }) => name)];
  }

  /** Returns the files that changed. */
  write({ realm, user }: Key, path: string[], content: Buffer): string[] {
    const marks = process.platform === 'win32' && !this.#isMarked() ? [this.#mark()] : [];
    const namesPath = namesPathOf(path);
    const names = namesPath ? [this.#folder.write(namesPath, Buffer.from(JSON.stringify({ realm, user })))] : [];
    return [...marks, ...names, this.#folder.write(path, content)];
  }

  /** Tells `changed` first, since a failure may come after some have gone. */
  remove(paths: string[][], changed: string[]): void {
    const all = [...paths, ...paths.map(namesPathOf).filter((path) => path !== undefined)];
    for (const path of all) changed.push(this.#folder.fileOf(path));
    this.#folder.remove(all);
  }

  #nearest(name: string): string | undefined {
    const { root } = this.#folder;
    return nearest(name, join(root, folderIn(root, this.#group)), root);
  }

  #isMarked(): boolean {
    return this.#nearest(WINDOWS_MARK) !== undefined;
  }

  /** In the repository that has the group, so that its other clones get it. */
  #mark(): string {
    const git = this.#nearest('.git');
    const file = join(git ? dirname(git) : this.#folder.root, WINDOWS_MARK);
    writeStoreFile(file, MARK_TEXT);
    return file;
  }

  #newPathFor(key: Key): string[] {
    const [only, other] = pathsOf(this.#group, key);
    if (only && !other) return only;
    const spelling = process.platform === 'win32' || this.#isMarked() ? 'windows' : 'plain';
    const names = namesOf(this.#group, key);
    const folders: string[] = [];
    for (const name of names.slice(0, -1)) folders.push(folderIn(this.#folder.fileOf(folders), name, spelling));
    return withEnding([...folders, partOf(names.at(-1) ?? '', spelling)]);
  }

  #ageFileOf(key: Key): string | undefined {
    const paths = pathsOf(this.#group, key).map((path) => endingIn('.age', path));
    const path = paths.find((each) => this.#folder.isFile(each));
    return path && this.#folder.fileOf(path);
  }

  #entries(): { key: Key; path: string[] }[] {
    const folder = this.#folder;
    return partsOf(this.#group).flatMap((top) => {
      folder.checkReachable([top]);
      const inGroup = folder.childrenOf([top]).filter((path) => !path.some(isHidden));
      return [[`${top}.gpg`], [`${top}.age`], ...inGroup, ...inGroup.flatMap((path) => folder.childrenOf(path))]
        .filter((path) => ENCRYPTED.test(path.join()) && folder.isFile(path))
        .flatMap((path) => {
          const key = keyOf(this.#group, endingIn('.gpg', path), this.#longNamesOf(path));
          return key ? { key, path } : [];
        });
    });
  }

  /** A link is followed only as deep as a listing goes, so that a circle ends. */
  #filesBelow(parent: string[]): string[][] {
    const folder = this.#folder;
    return folder.childrenOf(parent).flatMap((path) => {
      if (path.at(-1) === '.git') return [];
      const stats = attempt(() => lstatSync(folder.fileOf(path)), ...ABSENT);
      const isRealmLink = stats?.isSymbolicLink() && path.length === 2 && folder.childrenOf(path).length > 0;
      return stats?.isDirectory() || isRealmLink ? this.#filesBelow(path) : [path];
    });
  }

  #longNamesOf(path: string[]): Key | undefined {
    const namesPath = namesPathOf(endingIn('.gpg', path));
    if (!namesPath) return undefined;
    try {
      const { realm, user } = JSON.parse(readTextUpTo(this.#folder.fileOf(namesPath), 1) ?? '');
      if (typeof realm === 'string' && typeof user === 'string') return { realm, user };
    } catch {
      // Told below. One that has just been removed is no fault.
      if (!this.#folder.has(path)) return undefined;
    }
    throw new KeyringError(
      'CORRUPT',
      `${this.#folder.fileOf(namesPath)}, which has an entry's long names, is missing or damaged.`,
      { hint: 'Restore it.' },
    );
  }
}
