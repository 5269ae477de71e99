// The command line's shape. What each command does is in commands/, and loads only when it runs.

import { Command, CommanderError } from 'commander';
import { examples, warnOfRepeatedFlags } from './define.js';
import { EXIT } from './failure.js';
import { printableLines } from './output.js';
import { withCommandSetApart } from './run-arguments.js';
import { AGENT_COMMANDS } from './syntax/agent.js';
import { CONNECTION_COMMANDS } from './syntax/connections.js';
import { PASSWORD_COMMANDS } from './syntax/passwords.js';
import { PROJECT_COMMANDS } from './syntax/secrets.js';
import { SET_UP_COMMANDS } from './syntax/set-up.js';
import { UPKEEP_COMMANDS } from './syntax/upkeep.js';
import { VAULT_COMMANDS } from './syntax/vault.js';
import { VERSION } from './version.js';

const WORDS = `
A password is stored under a user and a realm, which is the site or system that it is for.
A group is a set of passwords, like a folder. A backend is a kind of store.`;
const EXIT_STATUS = '\nExit status: 0 done, 1 not found, 2 wrong usage or config, 3 the store failed.';

const SECTIONS = {
  'Passwords:': PASSWORD_COMMANDS,
  'Project secrets:': [...PROJECT_COMMANDS, ...UPKEEP_COMMANDS],
  'Service connections:': CONNECTION_COMMANDS,
  'Vault files:': VAULT_COMMANDS,
  'The agent:': AGENT_COMMANDS,
  'Set-up:': SET_UP_COMMANDS,
};

/** A command as the list of commands shows it. */
const termOf = (command: Command): string =>
  `${command.name()} ${command.usage().replace('[options]', '').trim()}`.trim();

export function defineProgram(): Command {
  const program = new Command('passwd-keyring')
    .description('Keeps passwords in the best secure store on this machine.')
    .version(VERSION)
    .option('--app <name>', "your script's name: it labels prompts, and picks a section of the config")
    .option('--group <name>', 'the group of passwords to work on, such as Work')
    .option('-c, --config <file>', 'the config file')
    .option('--backend <name>', 'use this store and no other, such as pwsafe3')
    .option('-d, --debug', 'tell on stderr how the backend was chosen')
    .option('--json', 'print data as JSON')
    .exitOverride()
    .configureHelp({ showGlobalOptions: true, subcommandTerm: termOf })
    // What is joined to an unknown option may be a password.
    .configureOutput({
      outputError: (text, write) =>
        write(printableLines(text.replace(/(unknown option '(?:--[^=']*|-[^-])).*'/s, "$1'"))),
    })
    .showHelpAfterError('Add --help for usage.')
    .addHelpText(
      'after',
      examples('passwd-keyring set ann example.com', 'passwd-keyring get ann example.com', 'passwd-keyring doctor'),
    )
    .addHelpText('after', WORDS)
    .addHelpText('after', EXIT_STATUS)
    .on('option:debug', () => {
      process.env.PASSWD_KEYRING_DEBUG = '1';
    });
  for (const [heading, definitions] of Object.entries(SECTIONS)) {
    program.commandsGroup(heading);
    for (const addTo of definitions) addTo(program);
  }
  return program.helpCommand('help [command]', 'show the help for a command');
}

export async function runProgram(args: string[]): Promise<void> {
  try {
    const program = defineProgram();
    warnOfRepeatedFlags(program);
    await program.parseAsync(withCommandSetApart(args, program), { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    // Commander has said what it had to.
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
  }
}
