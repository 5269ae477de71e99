// What a path in the repository stands for. Nothing here does I/O.
import { posix } from 'node:path';
import { type Item, mainRealmOf } from '@passwd-keyring/api/internal';
import { keyOf, nameOf, partOf, partsOf, WINDOWS_MARK } from '../paths.js';

const ENDING = /\.gpg$/;
const NAMES_FILE = /(?<=^|\/)\.([^/]+\.gpg)\.names$/;

export const isEncrypted = (path: string): boolean => ENDING.test(path);
export const isMemberList = (path: string): boolean => posix.basename(path) === '.gpg-id';
export const isClashFile = (path: string): boolean => /^\.clash-[\da-f]{8}/.test(posix.basename(path));

/** Whether pass or we keep such a file. Any other may be somebody's notes in plain text. */
export const isStoreFile = (path: string): boolean =>
  path === WINDOWS_MARK ||
  isEncrypted(path) ||
  NAMES_FILE.test(path) ||
  isClashFile(path) ||
  isMemberList(path.replace(/\.sig$/, ''));

/** The places where the `.gpg-id` for a path may be, the nearest first. */
export function memberListsFor(path: string): string[] {
  const folders = path.split('/').slice(0, -1);
  return [...folders, ''].map((_, up) => [...folders.slice(0, folders.length - up), '.gpg-id'].join('/'));
}

export class Layout {
  readonly #group: string;
  /** From the store's folder to the repository's. */
  readonly #prefix: string[];

  constructor(group: string, prefix: string[]) {
    this.#group = group;
    this.#prefix = prefix;
  }

  /** From a path in the store. */
  pathOf(path: string[]): string {
    return path.slice(this.#prefix.length).join('/');
  }

  isInGroup(path: string): boolean {
    return partsOf(this.#group).includes(this.#inStore(path)[0]?.replace(ENDING, '') ?? '');
  }

  /**
   * The file that this one goes with, or else itself: a secret's value for its metadata, an entry for its long names,
   * a `.gpg-id` for its signature. Such files are merged as one.
   */
  mainPathOf(path: string): string {
    if (isMemberList(path.replace(/\.sig$/, ''))) return path.replace(/\.sig$/, '');
    const entry = path.replace(NAMES_FILE, '$1');
    const parts = this.#inStore(entry.replace(ENDING, ''));
    const realm = nameOf(parts[1] ?? '') ?? '';
    if (!isEncrypted(entry) || mainRealmOf(realm) === realm) return entry;
    const spelling = parts[1] === partOf(realm, 'plain') ? 'plain' : 'windows';
    return `${this.pathOf(parts.with(1, partOf(mainRealmOf(realm), spelling)))}.gpg`;
  }

  /** As `pass show` takes it. */
  nameOf(path: string): string {
    return this.#inStore(path).join('/').replace(ENDING, '');
  }

  itemOf(path: string): Item {
    return { name: this.nameOf(path), key: isEncrypted(path) ? keyOf(this.#group, this.#inStore(path)) : undefined };
  }

  /** One for each entry, however many of its files are among `paths`. */
  itemsOf(paths: Iterable<string>): Item[] {
    const mainPaths = [...paths].filter((path) => !isClashFile(path)).map((path) => this.mainPathOf(path));
    return [...new Set(mainPaths)].sort().map((path) => this.itemOf(path));
  }

  #inStore(path: string): string[] {
    return [...this.#prefix, ...path.split('/')];
  }
}
