// The store's git history, kept as pass keeps it.
import { spawn } from 'node:child_process';
import { readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import { type Call, KeyringError } from '@passwd-keyring/api';
import { emitWarning, startTimer } from '@passwd-keyring/api/internal';
import { attempt } from '@passwd-keyring/files';
import { Git, type GitOptions, nulEnded } from './git.js';
import { nearest } from './recipients.js';

/** For a person to type the signing key's passphrase. */
const SIGNING_MS = 60_000;

/** In `.git`, it lists the files that we changed and have not committed yet. */
const PENDING = 'passwd-keyring-uncommitted';

interface Commit {
  message: string;
  call: Call;
  /** How long git and its hooks are waited for. */
  timeoutMs: number;
}

/**
 * Resolves to its status, or to `undefined` if it is still running after `timeoutMs`. It is never stopped, which would
 * leave its lock behind. Its output has no pipes, since a hook that pushes in the background would hold them open.
 */
function runToExit(
  git: Git,
  args: string[],
  { input, env }: GitOptions,
  timeoutMs: number,
): Promise<number | undefined> {
  return new Promise((resolve) => {
    const child = spawn(...git.commandLine(args), {
      env: { ...git.env, ...env },
      stdio: ['pipe', 'ignore', 'ignore'],
      windowsHide: true,
    });
    child.stdin.on('error', () => {}).end(input);
    child.unref();
    const cancel = startTimer(timeoutMs, () => resolve(undefined));
    const end = (status: number | null): void => {
      cancel();
      resolve(status ?? 1);
    };
    child.on('exit', end).on('error', () => end(null));
  });
}

const nulSplit = (output: Buffer | string): string[] => String(output).split('\0').filter(Boolean);

async function withoutIgnored(git: Git, paths: string[]): Promise<string[]> {
  // This command refuses literal paths. Without the dot, a name that starts with a colon would be a pattern.
  const input = nulEnded(paths.map((path) => `./${path}`));
  const { stdout } = await git.run(['--no-literal-pathspecs', 'check-ignore', '-z', '--stdin'], { input });
  const ignored = new Set(nulSplit(stdout));
  return paths.filter((path) => !ignored.has(`./${path}`));
}

/** Commits these paths and no others, whatever else is staged. */
async function commitIn(git: Git, paths: string[], { message, timeoutMs }: Commit): Promise<void> {
  const staged = async (): Promise<string[]> =>
    nulSplit(await git.bytes(['diff', '--cached', '--name-only', '--no-renames', '-z']));
  const ours = new Set(await withoutIgnored(git, paths));
  await git.bytes(['update-index', '--add', '--remove', '-z', '--stdin'], { input: nulEnded([...ours]) });
  const all = await staged();
  const changed = all.filter((path) => ours.has(path));
  if (changed.length === 0) return;

  const args = ['commit', '--quiet', '--message', message];
  // There may be more of them than a command line holds.
  if (changed.length < all.length) args.push('--only', '--pathspec-from-file=-', '--pathspec-file-nul');
  const input = nulEnded(changed.length < all.length ? changed.map((path) => `:(literal)${path}`) : []);
  const status = await git.committing((signing) =>
    signing
      ? runToExit(git, [...args, signing.flag], { input, env: signing.env }, SIGNING_MS)
      : runToExit(git, args, { input }, timeoutMs),
  );
  if (status === undefined) throw new KeyringError('TIMEOUT', 'git or one of its hooks is still running.');
  if (status === 0 || !(await staged()).some((path) => ours.has(path))) return;
  throw new KeyringError('STORE_FAILURE', 'git failed.', { hint: 'Run "git commit" in the store to see why.' });
}

/** Also commits what earlier changes could not. A `.git` that is a file, as a submodule's is, keeps no such list. */
async function commitWithPending(repository: string, files: string[], details: Commit): Promise<void> {
  const list = join(repository, '.git', PENDING);
  const pending = nulSplit(attempt(() => readFileSync(list), 'ENOENT', 'ENOTDIR', 'EACCES') ?? '');
  const paths = [...new Set([...pending, ...files.map((file) => relative(repository, file).replaceAll(sep, '/'))])];
  attempt(() => writeFileSync(list, nulEnded(paths)), 'ENOTDIR', 'EACCES', 'EROFS', 'ENOSPC');
  await commitIn(new Git(repository, details.call), paths, details);
  attempt(() => rmSync(list, { force: true }), 'ENOTDIR', 'EACCES', 'EROFS');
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
    await commitWithPending(repository, some, details).catch((error: Error) =>
      emitWarning(
        'PASSWD_KEYRING_STORE',
        `The change is stored, and was not committed in ${repository}: ${error.message}`,
      ),
    );
  }
}
