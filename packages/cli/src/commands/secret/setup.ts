// `secret setup`: a new member's one command, from a clone to all that the project needs.

import { isUtf8 } from 'node:buffer';
import { expandHome } from '@passwd-keyring/files';
import { readLimited } from '@passwd-keyring/input';
import { generateSecret, type Secrets, trustProject } from '@passwd-keyring/secrets';
import {
  isEmptyProject,
  isProtected,
  needsTrust,
  type ProjectFile,
  readProjectFile,
  type Unset,
  unsetIn,
} from '@passwd-keyring/secrets/front-end';
import type { Parent } from '../../command.js';
import { EXIT, Failure } from '../../failure.js';
import { ask, canAsk, confirm } from '../../input.js';
import { complain, printable, printRows, quoted, tell, warn } from '../../output.js';
import { defineProjectCommand, describeScope, namedProject, openProject, warnOfEmptyProject } from '../../project.js';

const LARGEST_FILE = 64 * 1024;

interface Outcome {
  name: string;
  outcome: 'generated' | 'stored' | 'missing' | 'optional';
  description: string | undefined;
}

function describeRequests({ folder, project, global, secrets = new Map() }: ProjectFile): string[] {
  const whose = `${quoted(project)}${global === false ? '' : ', and your global ones'}`;
  const requests = [...secrets].flatMap(([name, { default: usual, template, generate, file }]) => [
    ...(usual === undefined ? [] : [`set ${name} to ${quoted(usual)} where it has no value`]),
    ...(template === undefined ? [] : [`make ${name} from ${quoted(template)}`]),
    ...(generate ? [`generate ${name}`] : []),
    ...(file ? [`give ${name} to programs as a file`] : []),
  ]);
  const lines = [`use the secrets of the project ${whose}`, ...requests].map((line) => `  ${printable(line)}`);
  return [`The project file in ${printable(folder)} asks to:`, ...lines];
}

async function getTrust(file: ProjectFile, isGiven: boolean): Promise<void> {
  if (!needsTrust(file)) return;
  tell(describeRequests(file).join('\n'));
  if (isGiven || (canAsk() && (await confirm('Trust this folder?')))) return void trustProject(file.folder);
  throw new Failure('notFound', 'This folder is not trusted, so nothing was set up. To trust it, give --trust.');
}

/** A key or a certificate has several lines, and a prompt takes one. `undefined` for an empty answer. */
async function askForFile(): Promise<string | Buffer | undefined> {
  const path = (await ask('  Path of a file that holds it: ', true)).trim();
  if (path === '') return undefined;
  const bytes = await readLimited(expandHome(path), LARGEST_FILE).catch(({ message }: Error) => complain(message));
  if (!bytes) return askForFile();
  return isUtf8(bytes) ? bytes.toString() : bytes;
}

async function askFor({ name, description, isNeeded, file }: Unset): Promise<string | Buffer | undefined> {
  tell(printable(`${name}${isNeeded ? '' : ' (optional)'}${description ? `: ${description}` : ''}`));
  if (isProtected(name)) warn(`${name} can load code, or steer programs. Give it only a value that you understand.`);
  return file ? askForFile() : (await ask('  Value, or Enter to skip: ', false)) || undefined;
}

async function setUp(secrets: Secrets, unset: Unset): Promise<Outcome['outcome']> {
  const { name, generate, isNeeded } = unset;
  const value = generate ? generateSecret(generate) : canAsk() ? await askFor(unset) : undefined;
  if (value === undefined) return isNeeded ? 'missing' : 'optional';
  // Each is stored at once, so that Ctrl-C loses nothing. A value that a teammate has set meanwhile stays.
  const isPlaceholder = (await secrets.get(name)) === '';
  const [stored] = await secrets.setAll([[name, value]], { overwrite: isPlaceholder });
  if (stored?.outcome === 'skipped') tell(`Someone has just set ${quoted(name)}, and that value stays.`);
  return generate ? 'generated' : 'stored';
}

export function addSetupCommand(secret: Parent): void {
  defineProjectCommand(secret, 'setup', {
    summary: 'after a clone: trust it, and fill in the missing secrets',
    examples: ['secret setup', 'secret setup --trust --env production'],
  })
    .option('--trust', 'trust the folder without asking')
    .action(async (options) => {
      const file = readProjectFile(process.cwd());
      if (!file)
        throw new Failure(
          'usage',
          'There is no project file here or above. Make one with "passwd-keyring secret init".',
        );
      const named = namedProject(options) ?? (process.env.PASSWD_KEYRING_PROJECT || file.project);
      if (named !== file.project)
        throw new Failure('usage', `The project file here names ${quoted(file.project)}, and not ${quoted(named)}.`);
      await getTrust(file, options.trust ?? false);

      const secrets = await openProject(options, 'ask');
      const outcomes: Outcome[] = [];
      for (const unset of await unsetIn(secrets))
        outcomes.push({ name: unset.name, outcome: await setUp(secrets, unset), description: unset.description });
      const blocking = (await secrets.check()).filter(({ problem, required }) => required && problem !== 'stale');
      printRows(
        options,
        outcomes,
        outcomes.map(({ outcome, name, description }) => [outcome, name, description ?? []].flat()),
      );

      if (blocking.length === 0 && (await isEmptyProject(secrets))) return warnOfEmptyProject(secrets);
      if (blocking.length === 0) return tell(`Nothing is missing in ${describeScope(secrets)}.`);
      const names = blocking.map(({ name, problem }) => (problem === 'expired' ? `${name} (expired)` : name));
      tell(
        `Still needed in ${describeScope(secrets)}: ${names.join(', ')}. Set each with "passwd-keyring secret set NAME".`,
      );
      process.exitCode = EXIT.notFound;
    });
}
