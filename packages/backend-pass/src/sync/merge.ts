// A three-way merge of two commits into a new tree. Git's own would see a re-encryption as a change, split a secret from
// its metadata, and stop half-way in the store's folder.
import { KeyringError } from '@passwd-keyring/api';
import { mapConcurrent } from '@passwd-keyring/api/internal';
import { passCommand } from '../folder.js';
import { AT_ONCE } from '../queue.js';
import { ignoreUnreadable, type Plaintexts } from './ciphertext.js';
import { recordsIn, setAside } from './clashes.js';
import { isClashFile, isEncrypted, isMemberList } from './layout.js';
import { includes, type Member, type Members } from './members.js';
import { isRegular, isSameFile, pathsIn, type Repository, setFile, type Tree } from './repository.js';

export interface Sides<T> {
  base: T;
  ours: T;
  theirs: T;
}

export interface Tools {
  repository: Repository;
  members: Members;
  plaintexts: Plaintexts;
}

type Side = 'ours' | 'theirs';

const filesOf = (tree: Tree, paths: string[]): Tree => new Map([...tree].filter(([path]) => paths.includes(path)));

const hasSameFiles = (a: Tree, b: Tree, paths: string[]): boolean =>
  paths.every((path) => isSameFile(a.get(path), b.get(path)));

/** Whoever either side added is in, and whoever either side removed is out. */
function mergeMembers({ base, ours, theirs }: Sides<Member[]>): Member[] {
  return [
    ...theirs.filter((member) => includes(ours, member) || !includes(base, member)),
    ...ours.filter((member) => !includes(theirs, member) && !includes(base, member)),
  ];
}

class Merge {
  readonly #tools: Tools;
  readonly #commits: Sides<string>;
  readonly #trees: Sides<Tree>;
  readonly #result: Tree = new Map();

  constructor(tools: Tools, commits: Sides<string>, trees: Sides<Tree>) {
    this.#tools = tools;
    this.#commits = commits;
    this.#trees = trees;
  }

  async run(): Promise<Tree> {
    const { repository } = this.#tools;
    const { base, ours, theirs } = this.#trees;
    const entries = new Map<string, string[]>();
    for (const path of pathsIn(base, ours, theirs)) {
      const main = repository.layout.mainPathOf(path);
      entries.set(main, [...(entries.get(main) ?? []), path]);
    }
    // To keep the current version changes no file of the entry, and is a choice all the same.
    const chosenTwice = (await recordsIn(repository, base))
      .filter(({ path }) => !ours.has(path) && !theirs.has(path))
      .map(({ entry }) => entry);

    await mapConcurrent([...entries], AT_ONCE, ([main, paths]) => this.#merge(main, paths, chosenTwice.includes(main)));
    return this.#result;
  }

  async #merge(main: string, paths: string[], isChosenTwice: boolean): Promise<void> {
    const { base, ours, theirs } = this.#trees;
    if (hasSameFiles(ours, theirs, paths)) return this.#take('theirs', paths);
    if (!isChosenTwice) {
      if (hasSameFiles(base, ours, paths)) return this.#take('theirs', paths);
      if (hasSameFiles(base, theirs, paths)) return this.#take('ours', paths);
      if (isMemberList(main)) return this.#mergeMemberList(main, paths);
      // One side settled the clash, or both encrypted its copy anew.
      if (isClashFile(main)) return this.#take(paths.some((path) => ours.has(path)) ? 'theirs' : 'ours', paths);
      if (await this.#holdSame(base, ours, paths)) return this.#take('theirs', paths);
      if (await this.#holdSame(base, theirs, paths)) return this.#take('ours', paths);
    }
    if (await this.#holdSame(ours, theirs, paths)) return this.#take('theirs', paths);
    return this.#keepBoth(main, paths);
  }

  #take(side: Side, paths: string[]): void {
    for (const path of paths) setFile(this.#result, path, this.#trees[side].get(path));
  }

  /** What cannot be decrypted counts as different. */
  async #holdSame(a: Tree, b: Tree, paths: string[]): Promise<boolean> {
    for (const path of paths) {
      const [first, second] = [a.get(path), b.get(path)];
      if (isSameFile(first, second)) continue;
      if (!first || !second || !isEncrypted(path) || !isRegular(first) || !isRegular(second)) return false;
      const one = await this.#tools.plaintexts.of(path, first).catch(ignoreUnreadable);
      const other = one && (await this.#tools.plaintexts.of(path, second).catch(ignoreUnreadable));
      if (!one || !other?.equals(one)) return false;
    }
    return true;
  }

  /** Others may be running on what was pushed first, so that stays in use. A value outranks a removal. */
  async #keepBoth(main: string, paths: string[]): Promise<void> {
    const isOursInUse = this.#trees.ours.has(main) && !this.#trees.theirs.has(main);
    const [inUse, other]: [Side, Side] = isOursInUse ? ['ours', 'theirs'] : ['theirs', 'ours'];
    this.#take(inUse, paths);
    const commits = `${this.#commits.base}..${this.#commits[other]}`;
    await setAside(this.#tools.repository, this.#result, main, filesOf(this.#trees[other], paths), { commits, paths });
  }

  async #mergeMemberList(list: string, paths: string[]): Promise<void> {
    const { repository, members } = this.#tools;
    const at = (side: keyof Sides<Tree>): Promise<Member[]> => members.at(this.#trees[side], list);
    const lists = { base: await at('base'), ours: await at('ours'), theirs: await at('theirs') };
    const merged = mergeMembers(lists);
    const isMerged = (side: Side): boolean =>
      this.#trees[side].has(list) &&
      lists[side].length === merged.length &&
      merged.every((member) => includes(lists[side], member));
    const whole = (['theirs', 'ours'] as const).find(isMerged);
    if (whole) return this.#take(whole, paths);

    const names = merged.map(({ name }) => name);
    const clash = `${repository.layout.nameOf(list)} was changed both here and on the remote`;
    const init = passCommand(repository.root, 'init');
    if (names.length === 0) {
      throw new KeyringError('CONFIG', `${clash}, and no member is left in both. Nothing was synced.`, {
        hint: `Run ${init} with those who should stay, among them one of ${lists.theirs.map(({ name }) => name).join(', ')}, and sync again.`,
      });
    }
    if (paths.includes(`${list}.sig`)) {
      throw new KeyringError('CONFIG', `${clash}, and a merged one would need a new signature. Nothing was synced.`, {
        hint: `Run ${init} for that folder with ${names.join(' ')}, and sync again.`,
      });
    }
    this.#result.set(list, await repository.write(`${names.join('\n')}\n`));
  }
}

export const merge = (tools: Tools, commits: Sides<string>, trees: Sides<Tree>): Promise<Tree> =>
  new Merge(tools, commits, trees).run();
