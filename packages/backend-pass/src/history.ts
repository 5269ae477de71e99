// The store's git history, kept as pass keeps it.
import { spawn } from 'node:child_process';
import { readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import type { Call } from '@passwd-keyring/api';
import { startTimer } from '@passwd-keyring/api/internal';
import { attempt, findProgram } from '@passwd-keyring/files';
import { gpgTerminal } from './gpg.js';
import { type Outcome, runProgram } from './programs.js';
import { nearest } from './recipients.js';

/** For a person to type the signing key's passphrase. */
const SIGNING_MS = 60_000;

/** In `.git`, it lists the files that we changed and have not committed yet. */
const PENDING = 'passwd-keyring-uncommitted';

interface Commit {
  message: string;
  call: Call;
  /** How long git and its hooks are waited for, in milliseconds. */
  patience: number;
}

/** Under a credential helper or a hook, these would lead git to another repository. */
const OF_ANOTHER_REPOSITORY =
  /^GIT_(DIR|WORK_TREE|NAMESPACE|INDEX_FILE|INDEX_VERSION|OBJECT_DIRECTORY|COMMON_DIR|PREFIX)$/;

export const gitEnvironment = (): NodeJS.ProcessEnv =>
  Object.fromEntries(Object.entries(process.env).filter(([name]) => !OF_ANOTHER_REPOSITORY.test(name)));

/**
 * Resolves to its status, or to `undefined` if it is still running after `patience`. It is never stopped, which would
 * leave its lock behind. It has no pipes, since a hook that pushes in the background would hold them open.
 */
function runToExit(
  program: string,
  args: string[],
  env: NodeJS.ProcessEnv,
  patience: number,
): Promise<number | undefined> {
  return new Promise((resolve) => {
    const child = spawn(program, args, { env, stdio: 'ignore', windowsHide: true });
    child.unref();
    const cancel = startTimer(patience, () => resolve(undefined));
    const end = (status: number | null): void => {
      cancel();
      resolve(status ?? 1);
    };
    child.on('exit', end).on('error', () => end(null));
  });
}

const nulSplit = (output: Buffer | string): string[] => String(output).split('\0').filter(Boolean);
export const nulEnded = (lines: string[]): Buffer => Buffer.from(lines.map((line) => `${line}\0`).join(''));

/** Commits these paths and no others, whatever else is staged. Resolves to what went wrong, if anything did. */
async function commitIn(
  repository: string,
  paths: string[],
  { message, call, patience }: Commit,
): Promise<string | undefined> {
  const program = findProgram('git');
  if (!program) return 'git is not installed';
  const env = gitEnvironment();
  const git = (args: string[], input?: Buffer): Promise<Outcome> =>
    runProgram(program, ['-C', repository, ...args], { env, input });
  const staged = async (): Promise<string[]> =>
    nulSplit((await git(['diff', '--cached', '--name-only', '--no-renames', '-z'])).output);

  const [signing, ignoring] = await Promise.all([
    git(['config', '--bool', '--get-regexp', '^(pass.signcommits|commit.gpgsign)$']),
    // Without the dot, a name that starts with a colon would be a pattern.
    git(['check-ignore', '-z', '--stdin'], nulEnded(paths.map((path) => `./${path}`))),
  ]);
  const ignored = new Set(nulSplit(ignoring.output));
  const ours = new Set(paths.filter((path) => !ignored.has(`./${path}`)));
  const staging = await git(['update-index', '--add', '--remove', '-z', '--stdin'], nulEnded([...ours]));
  if (staging.status !== 0) return /^fatal: (.*)/m.exec(staging.complaint)?.[1] ?? staging.complaint;
  const all = await staged();
  const changed = all.filter((path) => ours.has(path));
  if (changed.length === 0) return undefined;
  const settings = new Map(
    String(signing.output)
      .split('\n')
      .map((line) => line.split(' ') as [string, string]),
  );
  const isSigned = [...settings.values()].includes('true');
  if (isSigned && !call.interactive) return 'signing it might prompt, and interactive is false';

  const args = ['-C', repository, 'commit', '--quiet', ...(isSigned ? ['--gpg-sign'] : []), '--message', message];
  if (changed.length < all.length) args.push('--only', '--', ...changed.map((path) => `:(literal)${path}`));
  call.progress();
  const status = await (isSigned
    ? call.prompt(() => runToExit(program, args, { ...env, ...gpgTerminal() }, SIGNING_MS))
    : runToExit(program, args, env, patience));
  if (status === undefined) return 'git or one of its hooks is still running';
  if (status === 0 || !(await staged()).some((path) => ours.has(path))) return undefined;
  return 'git failed. Run "pass git commit" to see why';
}

/** Also commits what earlier changes could not. A `.git` that is a file, as a submodule's is, keeps no such list. */
async function commitWithPending(repository: string, files: string[], details: Commit): Promise<string | undefined> {
  const list = join(repository, '.git', PENDING);
  const pending = nulSplit(attempt(() => readFileSync(list), 'ENOENT', 'ENOTDIR', 'EACCES') ?? '');
  const paths = [...new Set([...pending, ...files.map((file) => relative(repository, file).replaceAll(sep, '/'))])];
  attempt(() => writeFileSync(list, nulEnded(paths)), 'ENOTDIR', 'EACCES', 'EROFS', 'ENOSPC');
  const complaint = await commitIn(repository, paths, details);
  if (complaint === undefined) attempt(() => rmSync(list, { force: true }), 'ENOTDIR', 'EACCES', 'EROFS');
  return complaint;
}

/** Its folders may have gone with it. */
function realPathOf(file: string): string {
  const folder = attempt(() => realpathSync(dirname(file)), 'ENOENT') ?? realPathOf(dirname(file));
  return join(folder, basename(file));
}

/** The files are changed already, so a failure here is a warning. A folder may be a repository of its own. */
export async function commit(files: string[], store: string, details: Commit): Promise<void> {
  const byRepository = new Map<string, string[]>();
  const root = attempt(() => realpathSync(store), 'ENOENT') ?? store;
  // A link may lead out of the store, into a repository that is about something else.
  for (const file of files.map(realPathOf).filter((real) => real.startsWith(root + sep))) {
    const git = nearest('.git', dirname(file), root);
    if (git && !byRepository.get(dirname(git))?.push(file)) byRepository.set(dirname(git), [file]);
  }
  for (const [repository, some] of byRepository) {
    const complaint = await commitWithPending(repository, some, details);
    if (complaint === undefined) continue;
    process.emitWarning(
      `The change is stored, and was not committed in ${repository}: ${complaint.trim().split('\n').at(-1)}`,
      {
        type: 'PasswdKeyringWarning',
        code: 'PASSWD_KEYRING_STORE',
      },
    );
  }
}
