import { SEEDED } from '@passwd-keyring/testing/seeded';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { plainGetIn } from '../src/plain-get.js';
import { defineProgram } from '../src/program.js';

const word = fc.constantFrom('ann', '', 'get', 'help', '-x', '--', '--json');
const option = fc.tuple(fc.constantFrom('--app', '--group', '--backend'), word);
const options = fc.array(option, { maxLength: 2 }).map((pairs) => pairs.flat());

test('what the short cut takes, it reads as the parser does', async () => {
  const lines = fc.sample(fc.tuple(options, fc.constant('get'), word, options, word, options), SEEDED);
  const taken = lines.map((parts) => parts.flat()).filter((args) => plainGetIn(args));
  expect(taken.length).toBeGreaterThan(5);
  for (const args of taken) {
    const program = await defineProgram();
    const get = program.commands.find((command) => command.name() === 'get').action(() => {});
    program.parse(args, { from: 'user' });
    expect(plainGetIn(args)).toEqual([get.optsWithGlobals(), ...get.processedArgs]);
  }
});
