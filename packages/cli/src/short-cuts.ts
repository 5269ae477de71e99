// `get`, `run` and the credential helpers are run far more than other commands, and loading the parser takes as long as
// a read. So their plainest forms go round it. The code of `get` is here, and its flags are in commands/passwords.ts.

import { redact } from '@passwd-keyring/api/internal';
import type { StoreKeyring } from '@passwd-keyring/auto';
import { Failure } from './failure.js';
import { type CommonOptions, missingFile, openToRead } from './keyring.js';
import { muteWarning, printData, quoted } from './output.js';

type Options = Partial<Record<'app' | 'group' | 'backend' | 'project' | 'env', string>>;

export interface ShortCut {
  command: string;
  options: Options;
  operands: string[];
}

const GLOBAL_FLAGS = ['--app', '--group', '--backend'];
const FLAGS_OF_RUN = ['--project', '--env'];
const OPERANDS = new Map([
  ['get', 2],
  ['git-credential', 1],
  ['docker-credential', 1],
]);

/** Anything else, or anything wrong, is left to the parser. */
export function shortCutIn(args: string[]): ShortCut | undefined {
  const options: Options = {};
  const words: string[] = [];
  const rest = [...args];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const isRun = words.length === 1 && words[0] === 'run';
    if (isRun && word === '--') return rest.length > 0 ? { command: 'run', options, operands: rest } : undefined;
    const isFlag = GLOBAL_FLAGS.includes(word) || (isRun && FLAGS_OF_RUN.includes(word));
    const name = isFlag ? (word.slice(2) as keyof Options) : undefined;
    const value = name ? rest.shift() : word;
    if (value === undefined || value.startsWith('-') || (name && name in options)) return undefined;
    if (name) options[name] = value;
    else words.push(value);
  }
  const [command = '', ...operands] = words;
  return OPERANDS.get(command) === operands.length ? { command, options, operands } : undefined;
}

export async function takeShortCut({ command, options, operands }: ShortCut): Promise<void> {
  const [first = '', second = ''] = operands;
  if (command === 'get') return printPassword(options, first, second);
  if (command === 'run') return (await import('./commands/run.js')).run(options, operands);
  if (command === 'git-credential') return (await import('./commands/credential-helpers/git.js')).serve(first, options);
  return (await import('./commands/credential-helpers/docker.js')).serve(first, options);
}

export const describeEntry = (user: string, realm: string): string =>
  `${quoted(redact(user))} at ${quoted(redact(realm))}`;

export async function noSuchPassword(user: string, realm: string, ring: StoreKeyring): Promise<Failure> {
  const file = await missingFile(ring);
  const what = `password for ${describeEntry(user, realm)} in the group ${quoted(ring.group)} (${ring.backend})`;
  return new Failure('notFound', `There is no ${file ? `vault file at ${file}` : what}.`);
}

export async function printPassword(
  options: CommonOptions & { clip?: boolean },
  user: string,
  realm: string,
): Promise<void> {
  muteWarning('PASSWD_KEYRING_NO_FILE');
  const ring = await openToRead(options);
  const password = await ring.getPassword(user, realm);
  if (password === undefined) throw await noSuchPassword(user, realm, ring);
  if (!options.clip) return printData(options, { user, realm, password }, password);
  await (await import('./output/clipboard.js')).copyToClipboard(
    options,
    `the password for ${describeEntry(user, realm)}`,
    password,
  );
}
