// What the commands over project secrets share.

import { NEEDS_A_STORE, shellWord } from '@passwd-keyring/api/internal';
import { getKeyring, type StoreKeyring } from '@passwd-keyring/auto';
import type { Secrets, Stored } from '@passwd-keyring/secrets';
import { openFor } from '@passwd-keyring/secrets/front-end';
import { defineCommand, type Help, namedProject, type Parent } from './command.js';
import { type CommonOptions, keyringOptions, openToRead, openToWrite } from './keyring.js';
import { pluralize, printRows, tell, warn } from './output.js';

export interface ProjectOptions extends CommonOptions {
  project?: string | undefined;
  env?: string | undefined;
}

const commaList = (value: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...value.split(',').map((name) => name.trim()),
];

// Not `Option`s, so that `run` need not load Commander.
export const projectFlag = ['--project <name>', "the project (default: the project file's, else global)"] as const;
export const onlyFlag = ['--only <names>', 'only these, with commas between', commaList] as const;

/** Adds a command that works on one environment of one project. */
export const defineProjectCommand = <Syntax extends string>(parent: Parent, syntax: Syntax, help: Help) =>
  defineCommand(parent, syntax, help)
    .option(...projectFlag)
    .option('--env <name>', 'the environment; "default" is the value for all of them');

export { namedProject };

/** `ask` is for a write whose value a person is about to type. */
export async function openProject(
  options: ProjectOptions,
  purpose: 'read' | 'clear' | 'write' | 'ask' = 'read',
): Promise<Secrets> {
  const { app, config, env } = options;
  let own: string | undefined;
  async function keyring(group: string): Promise<StoreKeyring> {
    // After a project, the global secrets are only looked for, and may have no store.
    own ??= group;
    if (group === 'global' && own !== group)
      return getKeyring({ ...keyringOptions({ ...options, group }), [NEEDS_A_STORE]: true });
    const ring = await (purpose === 'read' || purpose === 'clear' ? openToRead : openToWrite)({ ...options, group });
    if (purpose === 'ask') await (await import('./vault-files.js')).openVaultFirst(ring, options);
    return ring;
  }
  // A write is how an environment gets its first value.
  const isEnvAFlag = env !== undefined && purpose === 'read';
  const project = namedProject(options);
  const secrets = await openFor({ app, config, project, env, keyring }, { isEnvAFlag });
  const isGlobalByDefault = secrets.project === 'global' && !(project ?? process.env.PASSWD_KEYRING_PROJECT);
  if (isGlobalByDefault && (purpose === 'write' || purpose === 'ask') && process.stderr.isTTY)
    tell('No project is named here, so every project gets this. "passwd-keyring secret init NAME" makes one.');
  return secrets;
}

/** A member who has not chosen the team's store sees an empty project, which must not pass for a complete one. */
export async function warnOfEmptyProject(secrets: Secrets): Promise<void> {
  const { project } = secrets;
  warn(
    `The project ${project} has no secrets in ${await secrets.backend()}, and declares none. If they are in a team's store, choose it with "passwd-keyring config set force BACKEND --group ${shellWord(project)}".`,
  );
}

export const describeScope = ({ project, env }: Secrets): string => `the project ${project}, environment ${env}`;

export function reportStored(
  options: CommonOptions & { dryRun?: boolean; overwrite?: boolean; skipExisting?: boolean },
  results: (Stored & { env?: string })[],
  where: string,
): void {
  printRows(
    options,
    results,
    results.map(({ outcome, name, env }) => [outcome, name, ...(env === undefined ? [] : [env])]),
  );
  const count = (pattern: RegExp): number => results.filter(({ outcome }) => pattern.test(outcome)).length;
  tell(`${options.dryRun ? 'Would store' : 'Stored'} ${pluralize(count(/added|replaced/), 'secret')} in ${where}.`);
  // Unasked, import replaces and the others skip.
  const [skipped, replaced] = [count(/skipped/), count(/replaced/)];
  if (skipped > 0)
    warn(
      `Skipped ${skipped} that have another value there.${options.skipExisting ? '' : ' --overwrite replaces them.'}`,
    );
  if (replaced > 0 && !options.overwrite)
    warn(
      `${options.dryRun ? 'Would replace' : 'Replaced'} ${replaced} that had another value. --skip-existing keeps them.`,
    );
}
