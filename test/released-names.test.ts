// Every name and flag that a release had.
import { describe, expect, test } from 'vitest';
import { defineProgram } from '../packages/cli/src/program.js';
import first from './release-1/interface.json' with { type: 'json' };
import second from './release-2/interface.json' with { type: 'json' };

describe.each(Object.entries({ first, second }))('of the %s release', (_, released) => {
  test.each(Object.entries(released.modules))('%s has every name that it had', async (name, names) => {
    expect(Object.keys(await import(name))).toEqual(expect.arrayContaining(names));
  });

  test('every command has every flag that it had', async () => {
    const program = await defineProgram();
    const subcommand = (parent, word) =>
      parent?.commands.find((each) => [each.name(), ...each.aliases()].includes(word));
    const lost = Object.entries(released.commands).flatMap(([words, flags]) => {
      const command = words.split(' ').filter(Boolean).reduce(subcommand, program);
      const present = ['-h', '--help', ...(command?.options.flatMap(({ short, long }) => [short, long]) ?? [])];
      return command ? flags.filter((flag) => !present.includes(flag)).map((flag) => `${words} ${flag}`) : words;
    });
    expect(lost).toEqual([]);
  });
});
