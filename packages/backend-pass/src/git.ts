// git, run as pass runs it: in one repository, under pass's umask, and signing where pass would sign.
import { isUtf8 } from 'node:buffer';
import { spawn } from 'node:child_process';
import { dirname } from 'node:path';
import { type Call, KeyringError } from '@passwd-keyring/api';
import { findProgram } from '@passwd-keyring/files';
import { givenUmask } from './folder.js';
import { gpgTerminal } from './gpg.js';

export interface GitOptions {
  input?: string | Buffer;
  env?: NodeJS.ProcessEnv;
  signal?: AbortSignal;
}

interface GitOutcome {
  status: number | null;
  stdout: Buffer;
  stderr: string;
}

/** What to add to a command that makes a commit, so that it is signed. */
export interface Signing {
  flag: string;
  env: NodeJS.ProcessEnv;
}

/** Under a credential helper or a hook, these would lead git to another repository. */
const OF_ANOTHER_REPOSITORY =
  /^GIT_(DIR|WORK_TREE|NAMESPACE|INDEX_FILE|INDEX_VERSION|OBJECT_DIRECTORY|COMMON_DIR|PREFIX)$/;

export const nulEnded = (lines: string[]): Buffer => Buffer.from(lines.map((line) => `${line}\0`).join(''));

/** It serves one call. */
export class Git {
  readonly root: string;
  readonly call: Call;
  readonly #program: string;

  constructor(root: string, call: Call) {
    const program = findProgram('git');
    if (!program) throw new KeyringError('STORE_FAILURE', 'git is not on the PATH.', { hint: 'Install it.' });
    this.root = root;
    this.call = call;
    this.#program = program;
  }

  /** Git's own words are read, so they must be English. It must not take a damaged clone for part of one above it. */
  get env(): NodeJS.ProcessEnv {
    return {
      ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !OF_ANOTHER_REPOSITORY.test(name))),
      LANGUAGE: 'en',
      GIT_OPTIONAL_LOCKS: '0',
      GIT_CEILING_DIRECTORIES: dirname(this.root),
    };
  }

  /** For `spawn`. A shell sets the umask, since this process's own is shared by all its threads. */
  commandLine(args: string[]): [program: string, args: string[]] {
    const umask = givenUmask();
    const words = ['-C', this.root, ...args];
    if (umask === undefined || process.platform === 'win32') return [this.#program, words];
    return ['/bin/sh', ['-c', `umask ${umask.toString(8)} && exec "$0" "$@"`, this.#program, ...words]];
  }

  /** Without a `signal` it is never stopped, which could leave its lock behind. */
  async run(args: string[], { input, env, signal }: GitOptions = {}): Promise<GitOutcome> {
    const child = spawn(...this.commandLine(['--literal-pathspecs', ...args]), {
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

  async isSet(option: string): Promise<boolean> {
    return (await this.ask('config', '--bool', option)) === 'true';
  }

  /** Runs `commit`, with a `Signing` if pass or git would sign. It may then wait for a passphrase. */
  async committing<T>(commit: (signing?: Signing) => Promise<T>): Promise<T> {
    const lines = await this.ask('config', '--bool', '--get-regexp', '^(pass.signcommits|commit.gpgsign)$');
    // Of an option's lines, the last counts.
    const settings = new Map(lines?.split('\n').map((line) => line.split(' ') as [string, string]));
    if (![...settings.values()].includes('true')) return commit();
    if (this.call.interactive) return this.call.prompt(() => commit({ flag: '--gpg-sign', env: gpgTerminal() }));
    throw new KeyringError('LOCKED', 'Signing the commit might prompt, and interactive is false.');
  }
}
