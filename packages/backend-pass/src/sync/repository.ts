// The clone, through git's plumbing. Nothing here touches the network or the store's files.
import { isUtf8 } from 'node:buffer';
import { spawn } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { type Call, KeyringError } from '@passwd-keyring/api';
import { findProgram } from '@passwd-keyring/files';
import { gitEnvironment, nulEnded } from '../history.js';
import { folderOf } from '../paths.js';
import { nearest } from '../recipients.js';
import { Layout } from './layout.js';

export interface TreeFile {
  mode: string;
  /** Git's id of its content. */
  id: string;
}

/** A commit's files, by their paths in the repository. */
export type Tree = Map<string, TreeFile>;

interface GitOptions {
  input?: string | Buffer;
  env?: NodeJS.ProcessEnv;
  signal?: AbortSignal;
}

interface GitOutcome {
  status: number | null;
  stdout: Buffer;
  stderr: string;
}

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

export class Repository {
  readonly root: string;
  readonly layout: Layout;
  readonly program: string;
  readonly call: Call;
  #gitFolder = '';
  readonly #contents = new Map<string, Buffer>();

  private constructor(root: string, layout: Layout, program: string, call: Call) {
    this.root = root;
    this.layout = layout;
    this.program = program;
    this.call = call;
  }

  /** The one that has the group: the store's, or that of the group's own folder. It serves one call. */
  static async find(store: string, group: string, call: Call): Promise<Repository | undefined> {
    const git = nearest('.git', join(store, folderOf(group)), store);
    if (!git) return undefined;
    const program = findProgram('git');
    if (!program) throw new KeyringError('STORE_FAILURE', 'git is not on the PATH.', { hint: 'Install it.' });
    const root = dirname(git);
    const layout = new Layout(group, relative(store, root).split(sep).filter(Boolean));
    const repository = new Repository(root, layout, program, call);
    repository.#gitFolder = await repository.text(['rev-parse', '--absolute-git-dir']);
    return repository;
  }

  /** Git's own words are read, so they must be English. It must not take a damaged clone for part of one above it. */
  get env(): NodeJS.ProcessEnv {
    return {
      ...gitEnvironment(),
      LANGUAGE: 'en',
      GIT_OPTIONAL_LOCKS: '0',
      GIT_CEILING_DIRECTORIES: dirname(this.root),
    };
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

  /** Without a `signal` it is never stopped, which could leave its lock behind. */
  async run(args: string[], { input, env, signal }: GitOptions = {}): Promise<GitOutcome> {
    const child = spawn(this.program, ['-C', this.root, '--literal-pathspecs', ...args], {
      env: { ...this.env, ...env },
      signal,
      windowsHide: true,
    });
    const [stdout, stderr]: [Buffer[], Buffer[]] = [[], []];
    child.stdout.on('data', (chunk: Buffer) => {
      stdout.push(chunk);
      this.call.progress();
    });
    child.stderr.on('data', (chunk: Buffer) => stderr.push(chunk));
    child.stdin.on('error', () => {}).end(input);
    const status = await new Promise<number | null>((resolve, reject) =>
      child.on('close', resolve).on('error', reject),
    );
    this.call.progress();
    return { status, stdout: Buffer.concat(stdout), stderr: String(Buffer.concat(stderr)) };
  }

  async bytes(args: string[], options?: GitOptions): Promise<Buffer> {
    const { status, stdout, stderr } = await this.run(args, options);
    if (status === 0) return stdout;
    const reason = /^(?:fatal|error): (.*?)\.?$/m.exec(stderr)?.[1] ?? 'no reason given';
    throw new KeyringError('STORE_FAILURE', `git ${args[0]} failed in ${this.root}: ${reason}.`);
  }

  async text(args: string[], options?: GitOptions): Promise<string> {
    return String(await this.bytes(args, options)).trim();
  }

  /** For a command with `-z`. */
  async fields(args: string[], options?: GitOptions): Promise<string[]> {
    const output = await this.bytes(args, options);
    if (isUtf8(output)) return String(output).split('\0').slice(0, -1);
    throw new KeyringError('CORRUPT', `A file's name in ${this.root} is not UTF-8.`, { hint: 'Rename it.' });
  }

  /** For a question that git answers by failing. */
  async ask(...args: string[]): Promise<string | undefined> {
    const { status, stdout } = await this.run(args);
    return status === 0 ? String(stdout).trim() : undefined;
  }

  commitAt(ref: string): Promise<string | undefined> {
    return this.ask('rev-parse', '--quiet', '--verify', `${ref}^{commit}`);
  }

  async isSet(option: string): Promise<boolean> {
    return (await this.ask('config', '--bool', option)) === 'true';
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
        hint: 'Rename it with "pass git mv", and sync again.',
      });
    }
    const args = ['commit-tree', id, ...parents.flatMap((parent) => ['-p', parent])];
    const isSigned = (await this.isSet('pass.signcommits')) || (await this.isSet('commit.gpgsign'));
    if (!isSigned) return this.text(args, { input: message });
    return this.call.prompt(() => this.text([...args, '-S'], { input: message, signal: this.call.signal }));
  }
}
