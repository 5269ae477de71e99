// What we read from the arguments ourselves, where Commander cannot.

import { existsSync } from 'node:fs';
import { expandHome } from '@passwd-keyring/files';
import type { CommandUnknownOpts, Option } from 'commander';
import { Failure } from './failure.js';
import { warn } from './output.js';

/** Scripts give these to their command, as in `run docker build --tag app .`. */
const ONLY_BEFORE_THE_COMMAND = ['--tag', '--mask', '--no-mask'];

/** How many words an option of ours takes, starting with this one. 0 if the word is no such option. */
function lengthOfOption(word: string, options: readonly Option[]): number {
  const named = options.find(({ long, short }) => word === long || word === short);
  if (named) return named.required ? 2 : 1;
  const isJoined = options.some(({ long, required }) => required && word.startsWith(`${long}=`));
  // As against tar's -cf.
  return isJoined || (word.startsWith('-c') && existsSync(word.slice(2))) ? 1 : 0;
}

const globalOptions = (program: CommandUnknownOpts): Option[] =>
  program.options.filter(({ long }) => long !== '--version');

/** The first word after the global options, which is usually a command's name. */
export function firstWord(args: string[], program: CommandUnknownOpts): string | undefined {
  const [word = ''] = args;
  const length = lengthOfOption(word, globalOptions(program));
  return length === 0 ? args[0] : firstWord(args.slice(length), program);
}

/** As in `run sh -c SCRIPT`. */
function checkConfigFlag([flag, value = '']: string[]): void {
  if ((flag === '-c' || flag === '--config') && !existsSync(expandHome(value)))
    throw new Failure(
      'usage',
      `${flag} was taken as run's own, and names no config file. If it is the command's, put -- before the command.`,
    );
}

/**
 * For `run`, the same arguments with ours first, and the command's after a `--`. Any others are returned as they are.
 * So `run node --version` asks for node's version, and `run node app.js --env test` still gives `run` its own flag.
 */
export function separateRunCommand(args: string[], program: CommandUnknownOpts): string[] {
  const ofRun = program.commands.find((command) => command.name() === 'run')?.options ?? [];
  const options = [...globalOptions(program), ...ofRun];
  const afterTheCommand = options.filter(({ long = '' }) => !ONLY_BEFORE_THE_COMMAND.includes(long));
  const ours: string[] = [];
  const others: string[] = [];
  const rest = [...args];
  while (rest.length > 0 && rest[0] !== '--') {
    const length = lengthOfOption(rest[0] as string, others.length > 1 ? afterTheCommand : options);
    if (length > rest.length) return args;
    if (others[0] === 'run' && others.length > 1) checkConfigFlag(rest);
    if (length > 0) ours.push(...rest.splice(0, length));
    else others.push(rest.shift() as string);
  }
  const [name, command] = others;
  if (name !== 'run' || command === undefined || command.startsWith('-')) return args;
  return ['run', ...ours, '--', ...others.slice(1), ...rest.slice(1)];
}

/** Unless a flag's values add up, the last one wins. Scripts rely on that, so it is no error. */
export function warnOfRepeatedFlags(owner: CommandUnknownOpts): void {
  for (const option of owner.options.filter(({ required }) => required)) {
    const values = new Set<string>();
    owner.on(`option:${option.name()}`, (value: string) => {
      if (values.has(value) || Array.isArray(owner.getOptionValue(option.attributeName()))) return;
      if (values.add(value).size === 2) warn(`${option.long} was given more than once, and only the last is used.`);
    });
  }
  for (const child of owner.commands) warnOfRepeatedFlags(child);
}

/** A bare number is seconds, and whoever writes `--ttl 90` may well mean days. */
export function warnOfBareDurations(owner: CommandUnknownOpts): void {
  for (const option of owner.options.filter(({ flags }) => flags.endsWith('<duration>'))) {
    owner.on(`option:${option.name()}`, (value: string) => {
      if (/^[\d.]+$/.test(value) && Number(value) > 0)
        warn(`${option.long} ${value} is ${value} seconds. Say which unit you mean: s, m, h, d or w, as in ${value}d.`);
    });
  }
  for (const child of owner.commands) warnOfBareDurations(child);
}
