// Which families of commands there are. A run loads only the family that its arguments name.

import { CommanderError } from 'commander';
import { firstWord, separateRunCommand, warnOfRepeatedFlags } from './arguments.js';
import { createProgram, type Parent } from './command.js';
import { EXIT } from './failure.js';

interface Family {
  /** Starts a section of the help. */
  heading?: string;
  /** The commands that load this family alone. One that is not listed still works, but loads every family. */
  names: string[];
  load(): Promise<{ addCommands(program: Parent): void }>;
}

/** In the order of the help. */
const FAMILIES: Family[] = [
  {
    heading: 'Passwords:',
    names: ['set', 'get', 'clear', 'rm', 'delete', 'list', 'ls', 'clear-clipboard'],
    load: () => import('./commands/passwords.js'),
  },
  { names: ['migrate'], load: () => import('./commands/migrate/index.js') },
  { names: ['git-credential'], load: () => import('./commands/credential-helpers/git.js') },
  { names: ['docker-credential'], load: () => import('./commands/credential-helpers/docker.js') },
  { heading: 'Project secrets:', names: ['run'], load: () => import('./commands/run.js') },
  { names: ['secret', 'backup', 'restore', 'audit', 'watch'], load: () => import('./commands/secret/index.js') },
  { names: ['hook'], load: () => import('./commands/hook.js') },
  { names: ['status'], load: () => import('./commands/status.js') },
  {
    heading: 'Service connections:',
    names: ['connect', 'connections', 'disconnect', 'token'],
    load: () => import('./commands/connections/index.js'),
  },
  { heading: 'Vault files:', names: ['vault'], load: () => import('./commands/vault/index.js') },
  {
    heading: 'The agent:',
    names: ['unlock', 'lock', 'once', 'cache', 'agent'],
    load: () => import('./commands/agent.js'),
  },
  { heading: 'Set-up:', names: ['doctor'], load: () => import('./commands/doctor.js') },
  { names: ['sync'], load: () => import('./commands/sync.js') },
  {
    names: ['config', 'backends', 'config_create', 'config_show', 'config_edit'],
    load: () => import('./commands/config.js'),
  },
  // It has no name here, since its scripts are made from the whole program.
  { names: [], load: () => import('./commands/completion.js') },
];

/** Help, and the suggestion for a mistyped command, need them all. */
function familiesFor(word = ''): Family[] {
  if (word === '--version' || word === '-V') return [];
  const named = FAMILIES.find(({ names }) => names.includes(word));
  return named ? [named] : FAMILIES;
}

/** As much of the program as these arguments need. With none, it is the whole. */
export async function defineProgram(args: string[] = []): Promise<Parent> {
  const program = createProgram();
  for (const { heading, load } of familiesFor(firstWord(args, program))) {
    if (heading) program.commandsGroup(heading);
    (await load()).addCommands(program);
  }
  return program.helpCommand('help [command]', 'show the help for a command');
}

export async function runProgram(args: string[]): Promise<void> {
  try {
    const program = await defineProgram(args);
    warnOfRepeatedFlags(program);
    await program.parseAsync(separateRunCommand(args, program), { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    // Commander has said what it had to.
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
  }
}
