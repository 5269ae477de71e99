import { statSync } from 'node:fs';
import { lacks, output } from '@passwd-keyring/testing/programs';
import { SEEDED } from '@passwd-keyring/testing/seeded';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { nodeOf } from '../../../test/toolchains/tools.js';
import { separateRunCommand } from '../src/arguments.js';
import { defineProgram } from '../src/program.js';
import { shortCutIn } from '../src/short-cuts.js';
import { BIN, bareHome, cli } from './set-up.js';

const word = fc.constantFrom('ann', '', 'get', 'run', 'help', '-x', '--', '--json');
const option = fc.tuple(fc.constantFrom('--app', '--group', '--backend', '--env', '--project'), word);
const options = fc.array(option, { maxLength: 1 }).map((pairs) => pairs.flat());

test.each([
  ['get', [word, options, word]],
  ['git-credential', [word]],
  ['docker-credential', [word]],
  ['run', [fc.constant('--'), word, options]],
])('what the short cut to %s takes, it reads as the parser does', async (name, operands) => {
  const lines = fc.sample(fc.tuple(options, fc.constant(name), options, ...operands), SEEDED);
  const taken = lines.map((parts) => parts.flat()).filter((args) => shortCutIn(args));
  expect(taken.length).toBeGreaterThan(5);
  for (const args of taken) {
    const program = await defineProgram(args);
    const command = program.commands.find((each) => each.name() === name).action(() => {});
    program.parse(separateRunCommand(args, program), { from: 'user' });
    const parsed = { command: name, options: command.optsWithGlobals(), operands: command.processedArgs.flat() };
    expect(shortCutIn(args)).toEqual(parsed);
  }
});

test.each([
  ['get a b', false],
  ['git-credential get', false],
  ['docker-credential list', false],
  ['run --env live -- true', false],
  ['run --mask -- true', true],
])('whether "%s" loads the parser is %s', async (line, loads) => {
  bareHome();
  const { stderr } = await cli(...line.split(' '), { env: { NODE_DEBUG: 'esm', PASSWD_KEYRING_FORCE: 'memory' } });
  expect(stderr.includes('node_modules/commander/')).toBe(loads);
});

test.skipIf(lacks(nodeOf(24)))("a Node that can keep compiled code keeps it in the user's own folder", async () => {
  const home = bareHome();
  const shown = await output(nodeOf(24), [
    BIN,
    'run',
    '--backend',
    'memory',
    '--',
    'sh',
    '-c',
    'echo "$NODE_COMPILE_CACHE"',
  ]);
  expect(shown).toBe('\n');
  expect(statSync(home.file('.cache/passwd-keyring/compiled')).mode & 0o777).toBe(0o700);
});
