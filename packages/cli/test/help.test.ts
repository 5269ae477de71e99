// Help fits a screen, leads everywhere, and a wrong word gets a pointer to the right one.

import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { defineProgram, runProgram } from '../src/program.js';
import { bareHome, cli } from './set-up.js';

/** What the parser prints for a line, in this process. An error's message counts too. */
async function printed(line: string): Promise<string> {
  let text = '';
  const collect = (chunk) => {
    text += chunk;
    return true;
  };
  const spies = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, 'write').mockImplementation(collect));
  onTestFinished(() => {
    process.exitCode = 0;
  });
  await runProgram(line.split(' ').filter(Boolean)).catch(({ message }) => collect(message));
  for (const spy of spies) spy.mockRestore();
  return text;
}

const childrenOf = (command) =>
  command
    .createHelp()
    .visibleCommands(command)
    .filter((child) => command.commands.includes(child));
const pathsIn = (command, path = '') => [
  { path, names: childrenOf(command).map((child) => child.name()) },
  ...childrenOf(command).flatMap((child) => pathsIn(child, `${path} ${child.name()}`.trim())),
];
const COMMANDS = pathsIn(await defineProgram());

describe('help', () => {
  test('fits 80 columns, and 24 lines at the top or 30 below it', async () => {
    const tooLarge: string[] = [];
    for (const { path } of COMMANDS) {
      const lines = (await printed(`${path} --help`)).trimEnd().split('\n');
      if (lines.length > (path ? 30 : 24)) tooLarge.push(`${path}: ${lines.length} lines`);
      tooLarge.push(...lines.filter(({ length }) => length > 80));
    }
    expect(tooLarge).toEqual([]);
  });

  test.each(COMMANDS.filter(({ names }) => names.length > 0))('of $path names its commands', async (command) => {
    const words = (await printed(`${command.path} --help`)).split(/[^\w-]+/);
    expect(words).toEqual(expect.arrayContaining(command.names));
  });

  test('all lists every command', async () => {
    const text = `\n${await printed('help all')}`;
    expect(COMMANDS.filter(({ path }) => !text.includes(`\n  ${path}`))).toEqual([]);
  });

  test('says "vault file" for ours', async () => {
    let text = '';
    for (const { path } of COMMANDS) text += await printed(`${path} --help`);
    expect(text.match(/\b(a|the|empty) vault(?!\s+file)\S*/g)).toBeNull();
  });

  test.each([
    ['--help', /backends.*help config/],
    ['--help', /--app.*config/],
    ['help config', /forbid[\s\S]*prompt_timeout[\s\S]*BACKEND\.OPTION/],
    ['help secret set', /^Usage: passwd-keyring secret set /],
    ['help secret health', /check[\s\S]*validate[\s\S]*status[\s\S]*doctor/],
    ['hook remove --help', /hook clear [\s\S]*Also called.*remove/],
    ['once --help', /^ {2}clear <id>/m],
    ['vault ls --help', /--key-file/],
    ['backup --help', /--project[^-]*group\s+that\s+"set"\s+uses/],
  ])('"%s" has %s', async (line, pattern) => {
    expect(await printed(line)).toMatch(pattern);
  });

  test('completion offers what help only mentions', async () => {
    const script = await printed('completion bash');
    expect(script).toMatch(/'\/secret'\) offer='[^']* check /);
    expect(script).toMatch(/'\/once'\) offer='[^']* destroy /);
  });
});

test.each([
  ['init', '"passwd-keyring secret init"'],
  ['import .env', '"passwd-keyring secret import"'],
  ['vault unlock', '"passwd-keyring unlock"'],
  ['secret run -- true', '"passwd-keyring run"'],
  ['help rotate', '"passwd-keyring secret rotate"'],
  ['login github', '"passwd-keyring connect"'],
  ['secret add KEY', 'mean "passwd-keyring secret set"?'],
  ['secret improt', '"passwd-keyring secret import"'],
  ['get API_KEY', '"secret get NAME"'],
  ['backends keychain', 'Did you mean "macos"?'],
  ['migrate --from keytar', '"passwd-keyring groups --from keytar"'],
])('"%s" points to %s', async (line, pointer) => {
  bareHome();
  expect(await printed(line)).toContain(pointer);
});

test('an unknown command is wrong usage', async () => {
  bareHome();
  expect(await cli('vault', 'unlock')).toMatchObject({ status: 2, stdout: '' });
});
