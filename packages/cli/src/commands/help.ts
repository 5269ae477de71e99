// `help`, and the pointer that follows an unknown command. Both need the whole program.

import { didYouMean } from '@passwd-keyring/input';
import type { CommandUnknownOpts } from 'commander';
import { defineCommand, type Parent } from '../command.js';
import { Failure } from '../failure.js';
import { descendantsOf, formatRows, lineOf } from '../help.js';
import { print } from '../output.js';

const WORDS = `
A password is stored under a user and a realm: the site or system it is for.
A group is a set of passwords, like a folder. A project's secrets are a group.
A backend is a kind of store. A vault file is a Password Safe or KeePass file.

Exit status: 0 done, 1 not found, 2 wrong usage or config, 3 the store failed.`;

/** Other tools' words for our commands. */
const SYNONYMS = new Map(
  Object.entries({
    set: ['add', 'insert', 'store', 'put'],
    get: ['show', 'lookup', 'read'],
    update: ['edit'],
    rename: ['mv', 'move'],
    run: ['exec'],
    connect: ['login'],
    disconnect: ['logout'],
    doctor: ['diagnose'],
  }).flatMap(([ours, theirs]) => theirs.map((word) => [word, ours])),
);

const isCalled = (command: CommandUnknownOpts, word: string): boolean =>
  [command.name(), ...command.aliases()].includes(word);

/** Follows the words as far as they name commands. */
function follow(command: CommandUnknownOpts, words: string[]): { command: CommandUnknownOpts; rest: string[] } {
  const child = command.commands.find((each) => isCalled(each, words[0] ?? ''));
  return child ? follow(child, words.slice(1)) : { command, rest: words };
}

/** What was likely meant by a word that is no command of `family`: one of its own if any fits, or else another's. */
function candidatesFor(word: string, family: CommandUnknownOpts, all: CommandUnknownOpts[]): CommandUnknownOpts[] {
  const own = all.filter(({ parent }) => parent === family);
  const called = (name: string | undefined, among: CommandUnknownOpts[]): CommandUnknownOpts[] =>
    among.filter((command) => isCalled(command, name ?? ''));
  const nearest = (among: CommandUnknownOpts[]): CommandUnknownOpts[] =>
    among.filter((command) =>
      didYouMean(
        word,
        among.map((each) => each.name()),
      ).includes(`"${command.name()}"`),
    );
  const synonym = SYNONYMS.get(word);
  const guesses = [called(synonym, own), called(word, all), called(synonym, all), nearest(own), nearest(all)];
  return guesses.find((found) => found.length > 0) ?? [];
}

/** `words` lead to a family, and end with one that it does not have. */
export function unknownCommand(program: CommandUnknownOpts, words: string[]): Failure {
  const { command: family, rest } = follow(program, words);
  const [word = ''] = rest;
  const meant = candidatesFor(word, family, descendantsOf(program)).map((command) => `"${lineOf(command)}"`);
  const pointer = meant.length > 0 ? `Did you mean ${meant.join(' or ')}?` : `"${lineOf(family)} --help" lists them.`;
  return new Failure('usage', `unknown command '${word}'. ${pointer}`);
}

function printAll(program: CommandUnknownOpts): void {
  const rows = descendantsOf(program).map((command): [string, string] => [
    lineOf(command).slice(program.name().length + 1),
    command.summary(),
  ]);
  print([...formatRows(rows, program.createHelp()), WORDS]);
}

export function addCommands(program: Parent): void {
  defineCommand(program, 'help [command...]', {
    summary: 'show the help for a command, or with "all" list every command',
    examples: ['help secret set', 'help all'],
  }).action((words) => {
    if (words[0] === 'all') return printAll(program);
    const { command, rest } = follow(program, words);
    if (rest.length > 0 && command.commands.length > 0) throw unknownCommand(program, words);
    command.outputHelp();
  });
}
