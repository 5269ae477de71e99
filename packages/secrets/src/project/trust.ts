// Which folders the user has allowed to use which projects.
import { existsSync, realpathSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { hasConsent, keepConsent } from './consents.js';
import { failure } from '../model/errors.js';
import { PROJECT_FILE, type ProjectFile, readProjectFile } from './file.js';

type Claim = Pick<ProjectFile, 'folder' | 'project'>;

export const isTrusted = ({ project, folder }: Claim): boolean => hasConsent('trusted-projects', { project, folder });

export function trust({ project, folder }: Claim): Claim {
  keepConsent('trusted-projects', { project, folder });
  return { project, folder };
}

/** Lets the nearest project file use the project that it names now. Call it only on the user's say-so. */
export function trustProject(cwd: string = process.cwd()): Claim {
  const file = readProjectFile(cwd);
  if (!file)
    throw failure(
      'CONFIG',
      `There is no ${PROJECT_FILE} here or above.`,
      'Make one with "passwd-keyring secret init".',
    );
  return trust(file);
}

/** Writes a project file, and never replaces one. A name that the user gave is trusted; the folder's own is not yet. */
export function initProject({
  project,
  env,
  cwd = process.cwd(),
}: {
  /** The file's `defaultEnv`. */
  env?: string | undefined;
  project?: string | undefined;
  cwd?: string;
} = {}): Claim {
  const folder = realpathSync(cwd);
  const claim = { folder, project: project || basename(folder) };
  if (existsSync(join(folder, PROJECT_FILE)))
    throw failure('CONFIG', `${join(folder, PROJECT_FILE)} already exists, and was left alone.`);
  // First, so that a home that cannot keep the consent does not leave a file that a second try would refuse.
  if (project) trust(claim);
  const content = { project: claim.project, defaultEnv: env || undefined, required: [] };
  writeFileSync(join(folder, PROJECT_FILE), `${JSON.stringify(content, null, 2)}\n`, { flag: 'wx' });
  return claim;
}
