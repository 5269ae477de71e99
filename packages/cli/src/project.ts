// What the commands over project secrets share.

import { NEEDS_A_STORE } from '@passwd-keyring/api/internal';
import { getKeyring, type StoreKeyring } from '@passwd-keyring/auto';
import { openSecrets, type Secrets, type Stored } from '@passwd-keyring/secrets';
import { Failure } from './failure.js';
import { type CommonOptions, keyringOptions, openToRead, openToWrite } from './keyring.js';
import { counted, printRows, tell, warn } from './output.js';

export interface ProjectOptions extends CommonOptions {
  project?: string | undefined;
  env?: string | undefined;
}

/** A project is a group, so either flag names it. */
export function projectIn({ project, group }: Pick<ProjectOptions, 'project' | 'group'>): string | undefined {
  if (project === undefined || group === undefined || project === group) return project ?? group;
  throw new Failure('usage', 'A project is a group. Give --project or --group, and not both.');
}

/** `ask` is for a write whose value a person is about to type. */
export function openProject(options: ProjectOptions, purpose: 'read' | 'write' | 'ask' = 'read'): Promise<Secrets> {
  const { app, config, env } = options;
  let own: string | undefined;
  async function keyring(group: string): Promise<StoreKeyring> {
    // After a project, the global secrets are only looked for, and may have no store.
    own ??= group;
    if (group === 'global' && own !== group)
      return getKeyring({ ...keyringOptions({ ...options, group }), [NEEDS_A_STORE]: true });
    const ring = await (purpose === 'read' ? openToRead : openToWrite)({ ...options, group });
    if (purpose === 'ask') await (await import('./vault-first.js')).openVaultFirst(ring, options);
    return ring;
  }
  return openSecrets({ app, config, project: projectIn(options), env, keyring });
}

export const whereIs = ({ project, env }: Secrets): string => `the project ${project}, environment ${env}`;

export function reportStored(
  options: CommonOptions & { dryRun?: boolean },
  results: (Stored & { env?: string })[],
  where: string,
): void {
  printRows(
    options,
    results,
    results.map(({ outcome, name, env }) => [outcome, name, ...(env === undefined ? [] : [env])]),
  );
  const count = (pattern: RegExp): number => results.filter(({ outcome }) => pattern.test(outcome)).length;
  tell(`${options.dryRun ? 'Would store' : 'Stored'} ${counted(count(/added|replaced/), 'secret')} in ${where}.`);
  if (count(/skipped/) > 0) warn(`Skipped ${count(/skipped/)} that have another value there.`);
}
