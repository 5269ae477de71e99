import { expect, test } from 'vitest';
import { defineProgram } from '../src/program.js';

const namesOf = (program) => program.commands.flatMap((command) => [command.name(), ...command.aliases()]);

test.each([
  ['run -- true', ['run']],
  ['--group get --json run true', ['run']],
  ['--app=x git-credential get', ['git-credential']],
  ['docker-credential get', ['docker-credential']],
  ['--version', []],
])('"%s" loads no other command', async (line, names) => {
  expect(namesOf(await defineProgram(line.split(' ')))).toEqual(names);
});

test.each(['--help run', 'help run', 'completion bash', 'rnu', '--env test run true'])(
  '"%s" loads every command',
  async (line) => {
    expect(namesOf(await defineProgram(line.split(' ')))).toEqual(namesOf(await defineProgram()));
  },
);

test('every name and alias leads to the family that has it', async () => {
  for (const name of namesOf(await defineProgram())) expect(namesOf(await defineProgram([name]))).toContain(name);
});
