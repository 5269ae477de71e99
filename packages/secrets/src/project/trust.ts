// What the user has allowed a project file to do.
import { appendFileSync, existsSync, realpathSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { readTextUpTo, stateFile, stateFolder, whyNotWritten } from '@passwd-keyring/files';
import { failure } from '../model/errors.js';
import { needingTrust } from './declarations.js';
import { PROJECT_FILE, type ProjectFile, readProjectFile } from './file.js';

type Claim = Pick<ProjectFile, 'folder' | 'project'>;

export const isTrusted = ({ project, folder }: Claim): boolean => hasConsent('trusted-projects', { project, folder });

/** Lets the folder use the project's secrets. Storing the first one gives this much. */
export function allowProject({ project, folder }: Claim): void {
  keepConsent('trusted-projects', { project, folder });
}

/** Whether its file's defaults, templates, generators and files may work. */
export const isManifestTrusted = ({ project, folder }: Claim): boolean =>
  hasConsent('trusted-manifests', { project, folder });

/** Whether the file asks for anything that the user has yet to allow. */
export function needsTrust(file: ProjectFile): boolean {
  const givesValues = [...(file.secrets?.values() ?? [])].some((each) => needingTrust(each).length > 0);
  return !isTrusted(file) || (givesValues && !isManifestTrusted(file));
}

function trust({ project, folder }: Claim): Claim {
  allowProject({ project, folder });
  keepConsent('trusted-manifests', { project, folder });
  return { project, folder };
}

/** Lets the nearest project file use the project that it names now, and give values. Call it only on the user's say-so. */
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

/** Each has a file in the state folder, with one JSON line for each consent. */
type Kind = 'trusted-projects' | 'trusted-manifests' | 'allowed-checks';

export function hasConsent(kind: Kind, to: object): boolean {
  const file = join(stateFolder(), `${kind}.jsonl`);
  return (readTextUpTo(file, 16) ?? '').split(/\r?\n/).includes(JSON.stringify(to));
}

/** One line is added, so two processes cannot undo each other. */
export function keepConsent(kind: Kind, to: object): void {
  if (hasConsent(kind, to)) return;
  const file = stateFile(`${kind}.jsonl`);
  try {
    appendFileSync(file, `\n${JSON.stringify(to)}`, { mode: 0o600 });
  } catch (error) {
    throw failure('STORE_FAILURE', `Could not write ${file}: ${whyNotWritten(error)}.`);
  }
}
