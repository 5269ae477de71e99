// What a family of commands is declared with. Commander infers the types of each action's arguments and options.
// Nothing here loads Commander, so a short cut can load a family without it.

import type { Command, InferCommandArguments, OptionValues } from 'commander';
import { Failure } from './failure.js';

export const VERSION = '0.1.0';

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

/** The options of the command that a function declares. */
export type OptionsOf<Declare extends (parent: never) => { opts(): unknown }> = ReturnType<ReturnType<Declare>['opts']>;

/** As program.ts declares them. */
export type GlobalOptions = {
  app?: string;
  group?: string;
  config?: string;
  backend?: string;
  debug?: true;
  json?: true;
};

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
  // `inheritOptions` in program.ts makes it so.
  return command as unknown as Command<InferCommandArguments<Syntax>, Inherited>;
}

/** A project is a group, so either flag names it. */
export function namedProject({ project, group }: GroupFlags): string | undefined {
  if (project === undefined || group === undefined || project === group) return project ?? group;
  throw new Failure('usage', 'A project is a group. Give --project or --group, and not both.');
}

export const withProjectAsGroup = <Options extends GroupFlags>(options: Options): Options => ({
  ...options,
  group: namedProject(options),
});
