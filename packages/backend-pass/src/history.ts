// The store's git history, kept as pass keeps it.
import { spawn } from 'node:child_process';
import { dirname, relative } from 'node:path';
import type { Call } from '@passwd-keyring/api';
import { startTimer } from '@passwd-keyring/api/internal';
import { findProgram } from '@passwd-keyring/files';
import { type Outcome, runProgram } from './programs.js';
import { nearest } from './recipients.js';

/** For a person to type the signing key's passphrase. */
const SIGNING_MS = 60_000;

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

/** Resolves to what went wrong, if anything did. */
async function commitIn(
  repository: string,
  files: string[],
  { message, call, patience }: Commit,
): Promise<string | undefined> {
  const program = findProgram('git');
  if (!program) return 'git is not installed';
  const env = gitEnvironment();
  const git = (args: string[], input?: Buffer): Promise<Outcome> =>
    runProgram(program, ['-C', repository, '--literal-pathspecs', ...args], { env, input });
  const paths = Buffer.from(files.map((file) => `${relative(repository, file)}\0`).join(''));

  const [signing, staging] = await Promise.all([
    git(['config', '--bool', '--get-regexp', '^(pass.signcommits|commit.gpgsign)$']),
    git(['update-index', '--add', '--remove', '-z', '--stdin'], paths),
  ]);
  if (staging.status !== 0) return staging.complaint;
  const settings = new Map(
    String(signing.output)
      .split('\n')
      .map((line) => line.split(' ') as [string, string]),
  );
  const isSigned = [...settings.values()].includes('true');
  if (isSigned && !call.interactive) return 'signing it might prompt, and interactive is false';

  const args = ['-C', repository, 'commit', '--quiet', ...(isSigned ? ['--gpg-sign'] : []), '--message', message];
  call.progress();
  const status = await (isSigned
    ? call.prompt(() => runToExit(program, args, env, SIGNING_MS))
    : runToExit(program, args, env, patience));
  if (status === undefined) return 'git or one of its hooks is still running';
  if (status === 0 || (await git(['diff', '--cached', '--quiet'])).status === 0) return undefined;
  return 'git failed. Run "pass git commit" to see why';
}

/** The files are changed already, so a failure here is a warning. A folder may be a repository of its own. */
export async function commit(files: string[], store: string, details: Commit): Promise<void> {
  const byRepository = new Map<string, string[]>();
  for (const file of files) {
    const git = nearest('.git', dirname(file), store);
    if (git) byRepository.set(dirname(git), [...(byRepository.get(dirname(git)) ?? []), file]);
  }
  for (const [repository, some] of byRepository) {
    const complaint = await commitIn(repository, some, details);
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
