// The global options, and which families of commands there are. A run loads only the family that its arguments name.

import { Command, CommanderError, type CommandUnknownOpts } from 'commander';
import { firstWord, separateRunCommand, warnOfBareDurations, warnOfRepeatedFlags } from './arguments.js';
import { type Parent, VERSION } from './command.js';
import { EXIT } from './failure.js';
import { formatHelp } from './help.js';
import { printableLines } from './output.js';

interface Family {
  /** The commands that load this family alone. One that is not listed still works, but loads every family. */
  names: string[];
  load(): Promise<{ addCommands(program: Parent): void }>;
}

const FAMILIES: Family[] = [
  {
    names: ['set', 'get', 'clear', 'rm', 'delete', 'remove', 'destroy', 'list', 'ls', 'clear-clipboard'],
    load: () => import('./commands/passwords.js'),
  },
  { names: ['migrate', 'groups'], load: () => import('./commands/migrate/index.js') },
  { names: ['git-credential'], load: () => import('./commands/credential-helpers/git.js') },
  { names: ['docker-credential'], load: () => import('./commands/credential-helpers/docker.js') },
  { names: ['run'], load: () => import('./commands/run.js') },
  { names: ['secret', 'backup', 'restore', 'audit', 'watch'], load: () => import('./commands/secret/index.js') },
  { names: ['hook'], load: () => import('./commands/hook.js') },
  { names: ['status'], load: () => import('./commands/status.js') },
  {
    names: ['connect', 'connections', 'disconnect', 'token'],
    load: () => import('./commands/connections/index.js'),
  },
  { names: ['vault'], load: () => import('./commands/vault/index.js') },
  {
    names: ['unlock', 'lock', 'once', 'cache', 'agent'],
    load: () => import('./commands/agent.js'),
  },
  { names: ['doctor'], load: () => import('./commands/doctor.js') },
  { names: ['sync'], load: () => import('./commands/sync.js') },
  {
    names: ['config', 'backends', 'config_create', 'config_show', 'config_edit'],
    load: () => import('./commands/config.js'),
  },
  // These have no name here, since they need the whole program.
  { names: [], load: () => import('./commands/help.js') },
  { names: [], load: () => import('./commands/completion.js') },
];

const WHERE_NEXT = `
Example: passwd-keyring set ann example.com
doctor checks the store, "secret health" a project, and status shows that live.
"help COMMAND" explains one, and "help all" lists all, with terms and statuses.
backends lists the stores, "help config" the config's keys, and -V the version.`;

/** Commander gives an action only its own command's options. */
function inheritOptions(command: CommandUnknownOpts): void {
  for (const [name, value] of Object.entries(command.optsWithGlobals())) command.setOptionValue(name, value);
}

/** The program with its global options, and no commands yet. */
const createProgram = (): Parent =>
  new Command('passwd-keyring')
    .description('Keeps passwords in the best secure store on this machine.')
    .version(VERSION)
    .option(
      '--app <name>',
      "a script's name: picks its config section, and so maybe its store; shown in prompts, and saved with new entries",
    )
    .option('--group <name>', 'the group of passwords to work on, such as Work')
    .option('-c, --config <file>', 'the config file')
    .option('--backend <name>', 'use this store and no other, such as pwsafe3')
    .option('-d, --debug', 'tell on stderr how the backend was chosen')
    .option('--json', 'print data as JSON')
    .exitOverride()
    .configureHelp({ formatHelp })
    // What is joined to an unknown option may be a password.
    .configureOutput({
      outputError: (text, write) =>
        write(printableLines(text.replace(/(unknown option '(?:--[^=']*|-[^-])).*'/s, "$1'"))),
    })
    .showHelpAfterError('Add --help for usage.')
    .addHelpText('after', WHERE_NEXT)
    .hook('preAction', (_, command) => inheritOptions(command))
    .on('option:debug', () => {
      process.env.PASSWD_KEYRING_DEBUG = '1';
    });

function familiesFor(word = ''): Family[] {
  if (word === '--version' || word === '-V') return [];
  const named = FAMILIES.find(({ names }) => names.includes(word));
  return named ? [named] : FAMILIES;
}

/** As much of the program as these arguments need. With none, it is the whole. */
export async function defineProgram(args: string[] = []): Promise<Parent> {
  const program = createProgram();
  for (const { load } of familiesFor(firstWord(args, program))) (await load()).addCommands(program);
  return program;
}

/** Commander would look for what was meant only within the one family. */
function onUnknownCommand(family: CommandUnknownOpts, path: string[], listener: (words: string[]) => void): void {
  if (family.commands.length > 0) family.on('command:*', ([word]) => listener([...path, word]));
  for (const child of family.commands) onUnknownCommand(child, [...path, child.name()], listener);
}

export async function runProgram(args: string[]): Promise<void> {
  try {
    const program = await defineProgram(args);
    warnOfRepeatedFlags(program);
    warnOfBareDurations(program);
    const unknown: string[] = [];
    onUnknownCommand(program, [], (words) => unknown.push(...words));
    await program.parseAsync(separateRunCommand(args, program), { from: 'user' });
    if (unknown.length > 0) throw (await import('./commands/help.js')).unknownCommand(await defineProgram(), unknown);
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    // Commander has said what it had to.
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
  }
}
