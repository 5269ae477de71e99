// Commands as data. A command's flags and arguments are tied by type to the function that runs it, so a flag that the
// function does not take, or takes as another type, does not compile. The function's code loads only when it runs.
import type { Command } from 'commander';
import type { Flag } from './flags.js';
import type { CommonOptions } from './keyring.js';
import { warn } from './output.js';

type Flags = Record<string, Flag<unknown>>;

/** One flag for each option of the function's own, and no other. */
type FlagsFor<Options, Given> = { [Name in Exclude<keyof Options, keyof CommonOptions>]-?: Flag<Options[Name]> } & {
  [Name in Exclude<keyof Given, keyof Options>]: never;
};

type ArgumentOf<Word> = Word extends `<${string}...>`
  ? string[]
  : Word extends `<${string}>`
    ? string
    : string | undefined;
type ArgumentsIn<Words> = Words extends `${infer First} ${infer Rest}`
  ? [ArgumentOf<First>, ...ArgumentsIn<Rest>]
  : [ArgumentOf<Words>];
type ArgumentsOf<Syntax> = Syntax extends `${string} ${infer Words}` ? ArgumentsIn<Words> : [];

interface Help {
  /** One line, for the list of commands. */
  summary: string;
  /** For the command's own help, where there is more to say. */
  description?: string;
  /** Each is what follows `passwd-keyring`, unless it has that word itself. */
  examples: string[];
  hidden?: boolean;
  /** Its arguments, where the parser's own syntax cannot show them. */
  usage?: string;
  /** What to say after wrong usage, where one mistake is common. */
  hint?: string;
}

/** Whichever of these a person is used to works. */
const ALIASES: Record<string, string[]> = {
  clear: ['rm', 'delete'],
  remove: ['rm', 'delete', 'clear'],
  destroy: ['rm', 'delete', 'clear'],
  list: ['ls'],
  ls: ['list'],
};

/** Adds itself to a parent. */
export type Definition = (parent: Command) => Command;

export function examples(...lines: string[]): string {
  const whole = lines.map((line) => (line.includes('passwd-keyring ') ? line : `passwd-keyring ${line}`));
  return `\nExamples:\n${whole.map((line) => `  ${line}`).join('\n')}`;
}

/** Unless a flag's values add up, the last one wins. Scripts rely on that, so it is no error. */
export function warnOfRepeatedFlags(owner: Command): void {
  for (const option of owner.options.filter(({ required }) => required)) {
    const values = new Set<string>();
    owner.on(`option:${option.name()}`, (value: string) => {
      if (values.has(value) || Array.isArray(owner.getOptionValue(option.attributeName()))) return;
      if (values.add(value).size === 2) warn(`${option.long} was given more than once, and only the last is used.`);
    });
  }
  for (const child of owner.commands) warnOfRepeatedFlags(child);
}

export function add(parent: Command, syntax: string, help: Help, flags: Flags = {}): Command {
  const added = parent
    .command(syntax, { hidden: help.hidden ?? false })
    .summary(help.summary)
    .description(help.description ?? help.summary)
    .addHelpText('after', examples(...help.examples));
  added.aliases(ALIASES[added.name()] ?? []);
  if (help.usage) added.usage(`[options] ${help.usage}`);
  if (help.hint) added.showHelpAfterError(`${help.hint} Add --help for usage.`);
  for (const [name, flag] of Object.entries(flags)) {
    const option = flag.create();
    if (option && option.attributeName() !== name) throw new Error(`${option.flags} is declared as ${name}.`);
    if (option) added.addOption(option);
  }
  return added;
}

export function command<const Syntax extends string, Options extends CommonOptions, Given extends Flags>(
  syntax: Syntax,
  definition: Help & {
    flags: Given & NoInfer<FlagsFor<Options, Given>>;
    load(): Promise<(options: Options, ...args: ArgumentsOf<Syntax>) => unknown>;
  },
): Definition {
  return (parent) =>
    add(parent, syntax, definition, definition.flags).action(async function (this: Command): Promise<void> {
      const run = await definition.load();
      await run(this.optsWithGlobals() as Options, ...(this.processedArgs as ArgumentsOf<Syntax>));
    });
}

export function group(name: string, help: Help & { flags?: Flags }, children: Definition[]): Definition {
  return (parent) => {
    const added = add(parent, name, help, help.flags);
    for (const child of children) child(added);
    return added;
  };
}
