// Which families of commands there are. A run loads only the family that its arguments name.

import { CommanderError, type CommandUnknownOpts } from 'commander';
import { firstWord, separateRunCommand, warnOfBareDurations, warnOfRepeatedFlags } from './arguments.js';
import { createProgram, type Parent } from './command.js';
import { EXIT } from './failure.js';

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
