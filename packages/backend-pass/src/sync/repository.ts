// The clone, through git's plumbing. Nothing here touches the network or the store's files.
import { mkdirSync, rmSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { type Call, KeyringError } from '@passwd-keyring/api';
import { folderIn } from '../folder.js';
import { Git, nulEnded } from '../git.js';
import { nearest } from '../recipients.js';
import { Layout } from './layout.js';

export interface TreeFile {
  mode: string;
  /** Git's id of its content. */
  id: string;
}

/** A commit's files, by their paths in the repository. */
export type Tree = Map<string, TreeFile>;

export const REGULAR_FILE = '100644';

export const isRegular = ({ mode }: TreeFile): boolean => mode.startsWith('100');
export const isSameFile = (a: TreeFile | undefined, b: TreeFile | undefined): boolean =>
  a?.id === b?.id && a?.mode === b?.mode;

export const pathsIn = (...trees: Tree[]): string[] => [...new Set(trees.flatMap((tree) => [...tree.keys()]))].sort();
export const changedPaths = (a: Tree, b: Tree): string[] =>
  pathsIn(a, b).filter((path) => !isSameFile(a.get(path), b.get(path)));

export function setFile(tree: Tree, path: string, file: TreeFile | undefined): void {
  if (file) tree.set(path, file);
  else tree.delete(path);
}

export class Repository extends Git {
  readonly layout: Layout;
  #gitFolder = '';
  readonly #contents = new Map<string, Buffer>();

  private constructor(root: string, layout: Layout, call: Call) {
    super(root, call);
    this.layout = layout;
  }

  /** The one that has the group: the store's, or that of the group's own folder. */
  static async find(store: string, group: string, call: Call): Promise<Repository | undefined> {
    const git = nearest('.git', join(store, folderIn(store, group)), store);
    if (!git) return undefined;
    const root = dirname(git);
    const layout = new Layout(group, relative(store, root).split(sep).filter(Boolean));
    const repository = new Repository(root, layout, call);
    repository.#gitFolder = await repository.text(['rev-parse', '--absolute-git-dir']);
    return repository;
  }

  gitFile(name: string): string {
    return join(this.#gitFolder, name);
  }

  /** An empty folder that git does not track. Only the holder of the sync's lock may ask. */
  scratch(name: string): string {
    const folder = this.gitFile(join('passwd-keyring-scratch', name));
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    return folder;
  }

  clearScratch(): void {
    rmSync(this.gitFile('passwd-keyring-scratch'), { recursive: true, force: true });
  }

  commitAt(ref: string): Promise<string | undefined> {
    return this.ask('rev-parse', '--quiet', '--verify', `${ref}^{commit}`);
  }

  async treeOf(commit: string | undefined): Promise<Tree> {
    const lines = commit ? await this.fields(['ls-tree', '-r', '-z', commit]) : [];
    return new Map(
      lines.map((line) => {
        const [, mode = '', id = '', path = ''] = /^(\d+) \w+ (\w+)\t(.*)$/s.exec(line) ?? [];
        return [path, { mode, id }];
      }),
    );
  }

  /** The paths whose files differ from the last commit's, or that git does not know. */
  async uncommitted(): Promise<string[]> {
    const lines = await this.fields(['status', '--porcelain', '-z', '--no-renames', '--untracked-files=all']);
    return [...new Set(lines.map((line) => line.slice('XY '.length)))];
  }

  /** Fetches many contents in one run, for `read`. A name is an id, or `commit:path`. */
  async load(names: string[]): Promise<void> {
    const wanted = [...new Set(names)].filter((name) => !this.#contents.has(name) && !name.includes('\n'));
    if (wanted.length === 0) return;
    const output = await this.bytes(['cat-file', '--batch'], { input: `${wanted.join('\n')}\n` });
    let at = 0;
    for (const name of wanted) {
      const start = output.indexOf('\n', at) + 1;
      const size = /^\w+ \w+ (\d+)\n$/.exec(output.toString('utf8', at, start))?.[1];
      at = size === undefined ? start : start + Number(size) + 1;
      if (size !== undefined) this.#contents.set(name, output.subarray(start, at - 1));
    }
  }

  /** What `load` found under this name. */
  loaded(name: string): Buffer | undefined {
    return this.#contents.get(name);
  }

  async read({ id }: Pick<TreeFile, 'id'>): Promise<Buffer> {
    return this.#contents.get(id) ?? this.bytes(['cat-file', 'blob', id]);
  }

  async write(content: Buffer | string): Promise<TreeFile> {
    return { mode: REGULAR_FILE, id: await this.text(['hash-object', '-w', '--stdin'], { input: content }) };
  }

  /** Makes an index say what `tree` does of these paths. By default it is the clone's own. */
  async stage(tree: Tree, paths: string[], env: NodeJS.ProcessEnv = {}): Promise<void> {
    const present = paths.flatMap((path) => {
      const file = tree.get(path);
      return file ? `${file.mode} ${file.id}\t${path}` : [];
    });
    const absent = paths.filter((path) => !tree.has(path));
    if (absent.length > 0)
      await this.bytes(['update-index', '--force-remove', '-z', '--stdin'], { input: nulEnded(absent), env });
    await this.bytes(['update-index', '-z', '--index-info'], { input: nulEnded(present), env });
  }

  /** Moves no branch. It is signed if pass would sign it. */
  async commit(tree: Tree, parents: string[], message: string): Promise<string> {
    const env = { GIT_INDEX_FILE: join(this.scratch('commit'), 'index') };
    await this.stage(tree, [...tree.keys()], env);
    const id = await this.text(['write-tree'], { env });
    // Git drops a path that is unsafe, or a file that has a folder's name, and does not fail.
    const [dropped] = changedPaths(tree, await this.treeOf(id));
    if (dropped !== undefined) {
      throw new KeyringError('CONFIG', `${dropped} cannot be merged: it is also a folder, or git refuses its name.`, {
        hint: `Rename it with "git mv" in ${this.root}, and sync again.`,
      });
    }
    const args = ['commit-tree', id, ...parents.flatMap((parent) => ['-p', parent])];
    return this.committing((signing) =>
      signing
        ? this.text([...args, signing.flag], { input: message, env: signing.env, signal: this.call.signal })
        : this.text(args, { input: message }),
    );
  }
}
