// The store's files. They are all encrypted by the time that they get here.
import {
  chmodSync,
  closeSync,
  existsSync,
  fsyncSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  realpathSync,
  rmdirSync,
  rmSync,
  statSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { KeyringError } from '@passwd-keyring/api';
import { shellWord } from '@passwd-keyring/api/internal';
import { attempt, brokenLinkIn, mayExist, readTextUpTo, replaceFile, stampOf } from '@passwd-keyring/files';
import { partOf, partsOf, type Spelling } from './paths.js';

export const ABSENT: string[] = ['ENOENT', 'ENOTDIR'];
const SET_GROUP_ID = 0o2000;

/** For a message, in quotes. Without the variable, pass would change the user's personal store. */
export const passCommand = (store: string, words: string): string =>
  `"PASSWORD_STORE_DIR=${shellWord(store)} pass ${words}"`;

/** An empty folder is a mount point with nothing on it. A store has a .gpg-id at least. */
export const isStore = (folder: string): boolean =>
  existsSync(join(folder, '.gpg-id')) || Boolean(attempt(() => readdirSync(folder), ...ABSENT)?.length);

/** A clone has no files if the remote's default branch is not the one that was pushed. It must not read as empty. */
export function checkCheckedOut(folder: string): void {
  if (mayExist(join(folder, '.gpg-id')) || readdirSync(folder).join() !== '.git') return;
  const refs = attempt(() => readTextUpTo(join(folder, '.git/packed-refs'), 1), 'ENOTDIR') ?? '';
  const [, branch] = / refs\/remotes\/[^/]+\/(.+)/.exec(refs) ?? [];
  if (branch === undefined) return;
  throw new KeyringError('CONFIG', `${folder} is a clone with nothing checked out.`, {
    hint: `Run "git switch ${branch}" there, and make that the remote's default branch.`,
  });
}

/** The name of the folder for `name`. One that is there may have recipients of its own, so its spelling is kept. */
export function folderIn(parent: string, name: string, spelling: Spelling = 'windows'): string {
  return partsOf(name).find((part) => mayExist(join(parent, part))) ?? partOf(name, spelling);
}

export function givenUmask(): number | undefined {
  const umask = process.env.PASSWORD_STORE_UMASK ?? '';
  return /^[0-7]{1,4}$/.test(umask) ? Number.parseInt(umask, 8) : undefined;
}

export const modeFor = (full: number): number => full & ~(givenUmask() ?? 0o077);

/** The process's own umask has had its say in a new file's mode, and pass lets it have none. */
function applyUmask(path: string, full: number): void {
  if (givenUmask() === undefined) return;
  const inherited = statSync(path).mode & SET_GROUP_ID;
  attempt(() => chmodSync(path, modeFor(full) | inherited), 'EPERM', 'ENOTSUP');
}

export function makeFolder(folder: string): void {
  if (mayExist(folder)) return;
  makeFolder(dirname(folder));
  if (mkdirSync(folder, { recursive: true, mode: modeFor(0o777) })) applyUmask(folder, 0o777);
}

/** With the modes that pass would give. A crash leaves the old file or the new. */
export function writeStoreFile(file: string, content: Buffer | string): void {
  makeFolder(dirname(file));
  replaceFile(file, content, { mode: modeFor(0o666), beforeRename: (draft) => applyUmask(draft, 0o666) });
  syncFolder(dirname(file));
}

export function syncFolder(folder: string): void {
  const descriptor = attempt(() => openSync(folder, 'r'), 'EACCES', 'EISDIR', 'EPERM');
  if (descriptor === undefined) return;
  attempt(() => fsyncSync(descriptor), 'EINVAL', 'ENOTSUP', 'EPERM');
  closeSync(descriptor);
}

const swapCase = (letter: string): string => (letter < 'a' ? letter.toLowerCase() : letter.toUpperCase());

export class Folder {
  readonly root: string;
  readonly #listings = new Map<string, { stamp: string; names: Set<string> }>();

  constructor(root: string) {
    this.root = root;
  }

  fileOf(path: string[]): string {
    return join(this.root, ...path);
  }

  isFile(path: string[]): boolean {
    return attempt(() => statSync(this.fileOf(path)), ...ABSENT)?.isFile() ?? false;
  }

  /** False only if the store is there, and has no such file. */
  has(path: string[]): boolean {
    const isFile = this.isFile(path);
    if (isFile) this.#checkSpelling(path);
    else this.checkReachable(path);
    return isFile;
  }

  /** Differs once the file has been written or removed. */
  stampOf(path: string[]): string {
    return attempt(() => stampOf(this.fileOf(path)), ...ABSENT) ?? '';
  }

  /** Where git does not see them, if the store has git. */
  get lockFolder(): string {
    const git = this.fileOf(['.git']);
    return statSync(git, { throwIfNoEntry: false })?.isDirectory() ? git : this.root;
  }

  /** The paths of what is in a folder. */
  childrenOf(path: string[]): string[][] {
    return (attempt(() => readdirSync(this.fileOf(path)), ...ABSENT) ?? []).map((name) => [...path, name]);
  }

  /** A link is written through, as pass does. Returns the file that changed. */
  write(path: string[], content: Buffer): string {
    const named = this.fileOf(path);
    const file = attempt(() => realpathSync(named), ...ABSENT) ?? named;
    writeStoreFile(file, content);
    return file;
  }

  /** Folders that are left empty go too. */
  remove(paths: string[][]): void {
    for (const path of paths) rmSync(this.fileOf(path), { force: true });
    for (const path of new Map(paths.map((each) => [dirname(this.fileOf(each)), each])).values()) {
      attempt(() => syncFolder(dirname(this.fileOf(path))), ...ABSENT);
      for (let depth = path.length - 1; depth > 0; depth--) {
        attempt(
          () => rmdirSync(this.fileOf(path.slice(0, depth))),
          'ENOTEMPTY',
          'EEXIST',
          'EBUSY',
          'EACCES',
          ...ABSENT,
        );
      }
    }
  }

  checkReachable(path: string[]): void {
    const broken = attempt(() => brokenLinkIn(this.fileOf(path)), 'ENOTDIR');
    if (broken) throw new KeyringError('STORE_FAILURE', `${broken}.`, { hint: 'Mount it, or correct the link.' });
    if (isStore(this.root)) return;
    throw new KeyringError('STORE_FAILURE', `The password store ${this.root} is gone.`, { hint: 'Restore it.' });
  }

  /** On a disk that ignores letter case, another entry's file would answer for this one, and be written over. */
  #checkSpelling(path: string[]): void {
    for (const [depth, name] of path.entries()) {
      const other = this.#otherSpellingIn(path.slice(0, depth), name);
      if (other)
        throw new KeyringError(
          'AMBIGUOUS',
          `This disk cannot keep ${JSON.stringify(name)} apart from ${JSON.stringify(other)}.`,
          { hint: 'Spell it that way, or use another name.' },
        );
    }
  }

  /** A listing takes as long as the folder is large, so it is made only where the disk answers to another case. */
  #otherSpellingIn(parent: string[], name: string): string | undefined {
    const swapped = this.fileOf([...parent, name.replace(/[a-z]/i, swapCase)]);
    if (!attempt(() => lstatSync(swapped), ...ABSENT)) return undefined;
    const [folder, stamp] = [this.fileOf(parent), this.stampOf(parent)];
    const known = this.#listings.get(folder);
    if (known?.stamp === stamp && known.names.has(name)) return undefined;
    const names = attempt(() => readdirSync(folder), 'EACCES', ...ABSENT) ?? [];
    this.#listings.set(folder, { stamp, names: new Set(names) });
    return names.includes(name) ? undefined : names.find((each) => each.toLowerCase() === name.toLowerCase());
  }
}
