// The store's files. They are all encrypted by the time that they get here.
import { randomBytes } from 'node:crypto';
import {
  chmodSync,
  closeSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { type Key, KeyringError } from '@passwd-keyring/api';
import { attempt, brokenLinkIn, mayExist, readTextUpTo, stampOf } from '@passwd-keyring/files';
import { folderOf, keyOf, namesPathOf } from './paths.js';

const ABSENT = ['ENOENT', 'ENOTDIR'];
const SET_GROUP_ID = 0o2000;

/** An empty folder is a mount point with nothing on it. A store has a .gpg-id at least. */
export const isStore = (folder: string): boolean => Boolean(attempt(() => readdirSync(folder), ...ABSENT)?.length);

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

/** A crash leaves the old file or the new. */
export function replaceFile(file: string, content: Buffer | string): void {
  const draft = join(dirname(file), `.${randomBytes(8).toString('hex')}.saving`);
  makeFolder(dirname(file));
  try {
    writeFileSync(draft, content, { flag: 'wx', mode: modeFor(0o666), flush: true });
    applyUmask(draft, 0o666);
    renameSync(draft, file);
  } finally {
    rmSync(draft, { force: true });
  }
  syncFolder(dirname(file));
}

export function syncFolder(folder: string): void {
  const descriptor = attempt(() => openSync(folder, 'r'), 'EACCES', 'EISDIR', 'EPERM');
  if (descriptor === undefined) return;
  attempt(() => fsyncSync(descriptor), 'EINVAL', 'ENOTSUP', 'EPERM');
  closeSync(descriptor);
}

export class Folder {
  readonly root: string;

  constructor(root: string) {
    this.root = root;
  }

  fileOf(path: string[]): string {
    return join(this.root, ...path);
  }

  /** False only if the store is there, and has no such file. */
  has(path: string[]): boolean {
    const isFile = attempt(() => statSync(this.fileOf(path)), ...ABSENT)?.isFile() ?? false;
    if (isFile) this.#checkSpelling(path);
    else this.#checkReachable(path);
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

  list(group: string): Key[] {
    const top = folderOf(group);
    this.#checkReachable([top]);
    const namesIn = (path: string[]): string[] => attempt(() => readdirSync(this.fileOf(path)), ...ABSENT) ?? [];
    const inGroup = namesIn([top])
      .filter((name) => !name.startsWith('.'))
      .map((name) => [top, name]);
    const inRealms = inGroup.flatMap((path) => namesIn(path).map((name) => [...path, name]));
    return [[`${top}.gpg`], ...inGroup, ...inRealms]
      .filter(
        (path) => path.at(-1)?.endsWith('.gpg') && attempt(() => statSync(this.fileOf(path)), ...ABSENT)?.isFile(),
      )
      .flatMap((path) => keyOf(group, path, this.#longNamesOf(path)) ?? []);
  }

  /** A link is written through, as pass does. Returns the file that changed. */
  write(path: string[], content: Buffer): string {
    const named = this.fileOf(path);
    const file = attempt(() => realpathSync(named), ...ABSENT) ?? named;
    replaceFile(file, content);
    return file;
  }

  /** Folders that are left empty go too. */
  remove(path: string[]): string {
    rmSync(this.fileOf(path), { force: true });
    syncFolder(dirname(this.fileOf(path)));
    for (let depth = path.length - 1; depth > 0; depth--) {
      attempt(() => rmdirSync(this.fileOf(path.slice(0, depth))), 'ENOTEMPTY', 'EEXIST', 'EBUSY', 'EACCES', ...ABSENT);
    }
    return this.fileOf(path);
  }

  #longNamesOf(path: string[]): Key | undefined {
    const namesPath = namesPathOf(path);
    if (!namesPath) return undefined;
    try {
      const { realm, user } = JSON.parse(readTextUpTo(this.fileOf(namesPath), 1) ?? '');
      if (typeof realm === 'string' && typeof user === 'string') return { realm, user };
    } catch {
      // Told below. One that has just been removed is no fault.
      if (!this.has(path)) return undefined;
    }
    throw new KeyringError(
      'CORRUPT',
      `${this.fileOf(namesPath)}, which has an entry's long names, is missing or damaged.`,
      { hint: 'Restore it.' },
    );
  }

  #checkReachable(path: string[]): void {
    const broken = attempt(() => brokenLinkIn(this.fileOf(path)), 'ENOTDIR');
    if (broken) throw new KeyringError('STORE_FAILURE', `${broken}.`, { hint: 'Mount it, or correct the link.' });
    if (isStore(this.root)) return;
    throw new KeyringError('STORE_FAILURE', `The password store ${this.root} is gone.`, { hint: 'Restore it.' });
  }

  /** On a disk that ignores letter case, another entry's file would answer for this one, and be written over. */
  #checkSpelling(path: string[]): void {
    for (const [depth, name] of path.entries()) {
      const names = attempt(() => readdirSync(this.fileOf(path.slice(0, depth))), 'EACCES', ...ABSENT) ?? [];
      const other = names.includes(name) ? undefined : names.find((each) => each.toLowerCase() === name.toLowerCase());
      if (other)
        throw new KeyringError(
          'AMBIGUOUS',
          `This disk cannot keep ${JSON.stringify(name)} apart from ${JSON.stringify(other)}.`,
          { hint: 'Spell it that way, or use another name.' },
        );
    }
  }
}
