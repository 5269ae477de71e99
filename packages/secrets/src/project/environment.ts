import { dirname, join, resolve } from 'node:path';
import { failure, warn } from '../model/errors.js';
import { matchesGlob } from '../model/glob.js';
import { DEFAULT_ENV } from '../model/types.js';
import { findUp, type ProjectFile, readSmall, whyNotDeclared } from './file.js';

/** From git's own file. Running git would let a repository's settings run programs. */
function branchAt(folder: string): string | undefined {
  const git = findUp(folder, '.git');
  if (!git) return undefined;
  // In a worktree or a submodule, it is a file that names the real folder.
  const elsewhere = /^gitdir: (.*)/.exec(readSmall(git) ?? '')?.[1];
  try {
    return /^ref: refs\/heads\/(.*)/.exec(
      readSmall(join(elsewhere ? resolve(dirname(git), elsewhere) : git, 'HEAD')) ?? '',
    )?.[1];
  } catch {
    return undefined;
  }
}

/** Test runners set `NODE_ENV` to what they like, so from there an undeclared environment is only a warning. */
export function checkDeclared(file: ProjectFile | undefined, env: string, isFromNodeEnv = false): void {
  const why = file && whyNotDeclared(file, env);
  if (!why) return;
  if (!isFromNodeEnv) throw failure('INVALID_ARGUMENT', `${JSON.stringify(env)} ${why}`);
  warn(`NODE_ENV is ${JSON.stringify(env)}, which ${why}`);
}

export function chooseEnv(given: string | undefined, file: ProjectFile | undefined): { env: string; reason: string } {
  if (given !== undefined) return { env: given, reason: 'it was asked for' };
  for (const name of ['PASSWD_KEYRING_ENV', 'NODE_ENV']) {
    const env = process.env[name];
    if (env) return { env, reason: `${name} is set` };
  }
  const branch = file?.branches && branchAt(file.folder);
  const rules = [...(file?.branches ?? [])];
  const rule =
    branch &&
    (rules.find(([pattern]) => pattern === branch) ?? rules.find(([pattern]) => matchesGlob(pattern, branch)));
  if (rule) return { env: rule[1], reason: `the git branch is ${branch}` };
  if (file?.defaultEnv) return { env: file.defaultEnv, reason: "it is the project's default" };
  return { env: DEFAULT_ENV, reason: 'nothing chooses another' };
}
