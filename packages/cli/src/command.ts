// What a family of commands is declared with. Commander infers the types of each action's arguments and options.

import {
  Command,
  type CommandUnknownOpts,
  type InferCommandArguments,
  InvalidArgumentError,
  Option,
  type OptionValues,
} from 'commander';
import { Failure } from './failure.js';
import { formatHelp } from './help.js';
import { printableLines } from './output.js';

export const VERSION = '0.1.0';

const WHERE_NEXT = `
Example: passwd-keyring set ann example.com
doctor checks the store, "secret health" a project, and status shows that live.
"help COMMAND" explains one, and "help all" lists all, with terms and statuses.
backends lists the stores, "help config" the config's keys, and -V the version.`;
const GLOBAL_OPTIONS = 'For every command: --app, --group, --config, --backend, --debug, --json';

/** Whichever of these a person is used to works. */
const ALIASES: Record<string, string[]> = {
  clear: ['rm', 'delete', 'remove', 'destroy'],
  list: ['ls'],
  ls: ['list'],
};

interface GroupFlags {
  project?: string | undefined;
  group?: string | undefined;
}

export interface Help {
  /** One line, for the list of commands. */
  summary: string;
  /** For the command's own help, where there is more to say. */
  description?: string;
  /** Each is what follows `passwd-keyring`, unless it has that word itself. */
  examples: string[];
  /** Lines to show before the examples, as they are. */
  notes?: string[];
  hidden?: boolean;
  /** Its arguments, where the parser's own syntax cannot show them. */
  usage?: string;
  /** What to say after wrong usage, where one mistake is common. */
  hint?: string;
}

function footerOf({ notes, examples }: Help): string {
  const lines = examples.map((line) => (line.includes('passwd-keyring ') ? line : `passwd-keyring ${line}`));
  return ['', ...(notes ? [...notes, ''] : []), ...lines.map((line) => `$ ${line}`), GLOBAL_OPTIONS].join('\n');
}

const asSentence = (summary: string): string => `${summary.charAt(0).toUpperCase()}${summary.slice(1)}.`;

/** Commander gives an action only its own command's options. */
function inheritOptions(command: CommandUnknownOpts): void {
  for (const [name, value] of Object.entries(command.optsWithGlobals())) command.setOptionValue(name, value);
}

/** The program with its global options, and no commands yet. */
export const createProgram = () =>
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

/** The options of the command that a function declares. */
export type OptionsOf<Declare extends (parent: never) => { opts(): unknown }> = ReturnType<ReturnType<Declare>['opts']>;

export type GlobalOptions = OptionsOf<typeof createProgram>;

/** The program, or a command that only holds others, such as `secret`. */
export type Parent = Command<[], GlobalOptions>;

/** Adds a command to `parent`. Its action gets the parent's options with its own. */
export function defineCommand<Syntax extends string, Inherited extends OptionValues>(
  parent: Command<[], Inherited>,
  syntax: Syntax,
  help: Help,
): Command<InferCommandArguments<Syntax>, Inherited> {
  const command = parent
    .command(syntax, { hidden: help.hidden ?? false })
    .summary(help.summary)
    .description(help.description ?? asSentence(help.summary))
    .addHelpText('after', () => footerOf(help));
  command.aliases(ALIASES[command.name()] ?? []);
  if (help.usage) command.usage(`[options] ${help.usage}`);
  if (help.hint) command.showHelpAfterError(`${help.hint} Add --help for usage.`);
  // `inheritOptions` makes it so.
  return command as unknown as Command<InferCommandArguments<Syntax>, Inherited>;
}

/** For a command that works on a group, whoever's it is. `withProjectAsGroup` reads it. */
export const projectAsGroupOption = new Option('--project <name>', 'the same as --group, since a project is a group');

/** A project is a group, so either flag names it. */
export function namedProject({ project, group }: GroupFlags): string | undefined {
  if (project === undefined || group === undefined || project === group) return project ?? group;
  throw new Failure('usage', 'A project is a group. Give --project or --group, and not both.');
}

export const withProjectAsGroup = <Options extends GroupFlags>(options: Options): Options => ({
  ...options,
  group: namedProject(options),
});

export const clipOption = new Option('--clip', 'copy it to the clipboard for 45 seconds, and do not print it');

/** The parser for a flag that may be repeated. */
export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** Makes the parser for a flag that takes a number. */
export function wholeNumber(min: number, max: number): (value: string) => number {
  return (value) => {
    if (/^\d+$/.test(value) && Number(value) >= min && Number(value) <= max) return Number(value);
    throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`);
  };
}

export const DATE_EXAMPLES = 'a date such as 2030-01-31, or 2030-01-31T12:00Z';

export function parseDate(value: string): Date | undefined {
  const date = new Date(value);
  const day = /^\d{4}-\d\d-\d\d(?=$|T)/.exec(value)?.[0];
  // Date takes February 30 for a day in March.
  const isValid = day && !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day);
  return isValid ? date : undefined;
}
