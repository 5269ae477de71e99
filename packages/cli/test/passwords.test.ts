import { existsSync, readFileSync } from 'node:fs';
import { getKeyring } from '@passwd-keyring/auto';
import { setVariables } from '@passwd-keyring/testing/fixtures';
import { run } from '@passwd-keyring/testing/programs';
import { noTerminal, Terminal } from '@passwd-keyring/testing/terminal';
import { describe, expect, test } from 'vitest';
import { bareHome, cli, commandLine, onTerminal, vaultHome } from './set-up.js';

const stored = async (user = 'ann', group?) => (await getKeyring({ group })).getPassword(user, 'site');

test('set, get, list and clear, with data on stdout and the rest on stderr', async () => {
  vaultHome();
  expect(await cli('set', 'ann', 'site', '--group', 'g', { input: ' żółw\n\n' })).toMatchObject({
    status: 0,
    stdout: '',
  });
  expect(await stored('ann', 'g')).toBe(' żółw\n');
  expect(await cli('--group', 'g', 'get', 'ann', 'site')).toMatchObject({ status: 0, stdout: ' żółw\n\n', stderr: '' });
  expect((await cli('list', '--group', 'g')).stdout).toBe('ann\tsite\n');
  expect(JSON.parse((await cli('list', '--group', 'g', '--json')).stdout)).toEqual([{ user: 'ann', realm: 'site' }]);
  expect((await cli('list', '--group', 'g', '--json', '--realm', 'other')).stdout).toBe('[]\n');
  expect((await cli('clear', 'ann', 'site', '--group', 'g')).status).toBe(0);
  for (const command of ['get', 'clear'])
    expect(await cli(command, 'ann', 'site', '--group', 'g')).toMatchObject({ status: 1, stdout: '' });
});

test.each([
  ['CRLF', 'é\r\n', 'é'],
  ['a byte-order mark', '\ufeffé', 'é'],
  ['UTF-16', Buffer.from('\ufeffé\r\n', 'utf16le'), 'é'],
  ['only a line break', '\n', ''],
])('set takes input with %s', async (_, input, password) => {
  vaultHome();
  await cli('set', 'ann', 'site', { input });
  expect(await stored()).toBe(password);
});

test.each([
  ['no input', [], ''],
  ['bytes that are not text', [], Buffer.from([0xe9])],
  ['too much input', [], 'x'.repeat(70_000)],
  ['the secret as an argument', ['hunter2'], 'new'],
  ['the secret as a short option', ['-phunter2'], 'new'],
  ['the secret as an option', ['--password=hunter2'], 'new'],
])('set with %s is wrong usage, and the old password stays', async (_, args, input) => {
  vaultHome();
  await cli('set', 'ann', 'site', { input: 'old' });
  expect(await cli('set', 'ann', 'site', ...args, { input })).toMatchObject({
    status: 2,
    stderr: expect.not.stringContaining('hunter2'),
  });
  expect(await stored()).toBe('old');
});

test('set --generate makes a new password each time, and does not show it', async () => {
  vaultHome();
  const { stdout, stderr } = await cli('set', '--generate', 'ann', 'site');
  await cli('set', '--generate', '--length', '50', 'bob', 'site');
  const [ann, bob] = [await stored(), await stored('bob')];
  expect([ann, bob]).toEqual([expect.stringMatching(/^[a-z\d]{32}$/i), expect.stringMatching(/^[a-z\d]{50}$/i)]);
  expect(stdout + stderr + bob).not.toContain(ann);
});

test.each([[[]], [['--backend', 'memory']]])('set %j never saves to memory', async (args) => {
  bareHome();
  expect(await cli('set', 'ann', 'site', ...args, { input: 'p' })).toMatchObject({
    status: 3,
    stderr: expect.stringContaining('vault create'),
  });
});

test('with no store, a read is a failure and not "no password"', async () => {
  bareHome();
  for (const args of [
    ['get', 'a', 'b'],
    ['list', '--json'],
    ['clear', '--all', '--yes'],
  ])
    expect(await cli(...args)).toMatchObject({ status: 3, stdout: '' });
  expect((await cli('get', 'a', 'b', '--backend', 'memory')).status).toBe(1);
});

test('a vault that is not there is named, and so is one that is made', async () => {
  const file = vaultHome().file('passwd-keyring.pwsafe3');
  expect((await cli('get', 'a', 'b')).stderr).toContain(`There is no vault file at ${file}`);
  expect((await cli('set', 'a', 'b', { input: 'p' })).stderr).toContain(`Created ${file}`);
});

test("a store's failure is one sentence and status 3", async () => {
  vaultHome();
  await cli('set', 'ann', 'site', { input: 'p' });
  setVariables({ PASSWD_KEYRING_MASTER_PASSWORD: 'wrong' });
  expect(await cli('get', 'ann', 'site')).toMatchObject({
    status: 3,
    stdout: '',
    stderr: expect.stringMatching(/^error: Wrong master password.*\n$/),
  });
});

test.each([
  [[]],
  [['nonsense']],
  [['get', 'ann']],
  [['clear']],
  [['clear', 'a', 'b', '--all']],
  [['clear', '--all']],
  [['list', '--backend', 'gnom']],
])('%j is wrong usage', async (args) => {
  vaultHome();
  expect(await cli(...args)).toMatchObject({ status: 2, stdout: '' });
});

test('control characters in names are escaped, in JSON too', async () => {
  vaultHome();
  const user = 'a\x1b[2J\n\x9b\u202e';
  const outputs = [
    await cli('set', user, 'site', { input: 'p' }),
    await cli('list'),
    await cli('list', '--json'),
    await cli('get', user, 'x'),
  ];
  expect(outputs.map(({ stdout, stderr }) => stdout + stderr).join('')).not.toMatch(/[\x1b\x9b\u202e]/);
  expect([outputs[1].stdout, JSON.parse(outputs[2].stdout)[0].user]).toEqual([
    'a\\u001b[2J\\n\\u009b\\u202e\tsite\n',
    user,
  ]);
});

test('a reader that stops early is no error', async () => {
  vaultHome();
  await (await getKeyring()).setPasswords(
    Array.from({ length: 300 }, (_, at) => ({ user: `${at}`.padEnd(1000), realm: 'r', password: 'p' })),
  );
  expect(await run('bash', ['-c', `set -o pipefail; ${commandLine('list')} | head -c 1`])).toMatchObject({
    status: 0,
    stderr: '',
  });
});

test('--debug tells the choice, and --version the version', async () => {
  vaultHome();
  expect((await cli('list', '-d')).stderr).toContain('pwsafe3: taken');
  expect((await cli('--version')).stdout).toBe(
    `${JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8')).version}\n`,
  );
});

test('help loads no backend, and get no other command', async () => {
  const home = vaultHome();
  const hook = home.write(
    'hook.mjs',
    'export const load = (url, context, next) => (process._rawDebug(url), next(url, context));',
  );
  const env = {
    NODE_OPTIONS: `--import=${home.write('register.mjs', `(await import('node:module')).register('file://${hook}');`)}`,
  };
  const help = await cli('set', '--help', { env });
  expect([help.stdout, help.stderr]).toEqual([
    expect.stringContaining('$ passwd-keyring set ann'),
    expect.not.stringMatching(/backend-/),
  ]);
  await cli('set', 'a', 'b', { input: 'p' });
  expect((await cli('get', 'a', 'b', '--backend', 'pwsafe3', { env })).stderr).not.toMatch(
    /migrate|doctor|dbus|secret-service|secrets|keepass/,
  );
});

describe.skipIf(noTerminal)('on a terminal', () => {
  test('set offers a vault, and hides what is typed', async () => {
    bareHome();
    const terminal = onTerminal('set', 'ann', 'site');
    for (const [prompt, keys] of [
      ['Create a vault', 'y'],
      ['Master password for the new vault', 'sesame'],
      ['Repeat', 'sesame'],
      ['Password for "ann"', 'hunter2'],
    ]) {
      await terminal.answer(prompt, `${keys}\r`);
    }
    expect([await terminal.status(), terminal.screen]).toEqual([0, expect.not.stringMatching(/hunter2|sesame/)]);
    setVariables({ PASSWD_KEYRING_MASTER_PASSWORD: 'sesame' });
    expect(await stored()).toBe('hunter2');
  });

  test('a vault that is declined is not made', async () => {
    const home = bareHome();
    const terminal = onTerminal('set', 'ann', 'site');
    await terminal.answer('Create a vault', '\r');
    expect([await terminal.status(), existsSync(home.file('passwd-keyring.pwsafe3'))]).toEqual([3, false]);
  });

  test.each([
    ['a paste of several lines', 'line one\rline two\r', undefined],
    ['bytes that are not UTF-8', Buffer.from('caf\xe9x\r', 'latin1'), undefined],
    ['a word rubbed out', 'a typo\x17good\r', 'a good'],
  ])('%s is never stored as something else', async (_, keys, password) => {
    vaultHome();
    const terminal = onTerminal('set', 'ann', 'site');
    await terminal.answer('Password for', keys);
    expect([(await terminal.status()) === 0, await stored()]).toEqual([password !== undefined, password]);
  });

  test('Ctrl-C stores nothing, and restores the terminal', async () => {
    vaultHome();
    const terminal = new Terminal(`${commandLine('set', 'ann', 'site')}; echo status $?; stty -a`);
    await terminal.answer('Password for', 'half\x03');
    await terminal.status();
    expect([terminal.screen, await stored()]).toEqual([
      expect.stringMatching(/status 130.* icanon .* echo /s),
      undefined,
    ]);
  });

  test.each([
    ['n', 'p'],
    ['yes', undefined],
  ])('clear --all asks first (%s), and keeps to its group', async (answer, left) => {
    vaultHome();
    for (const group of ['g', 'other']) await cli('set', 'ann', 'site', '--group', group, { input: 'p' });
    const terminal = onTerminal('clear', '--all', '--group', 'g');
    await terminal.answer('Clear 1 password from the group "g"', `${answer}\r`);
    await terminal.status();
    expect([await stored('ann', 'g'), await stored('ann', 'other')]).toEqual([left, 'p']);
  });

  test.each([
    ['', true],
    ['1', false],
  ])('with NO_COLOR=%j, colour is %s', async (value, coloured) => {
    vaultHome();
    setVariables({ NO_COLOR: value });
    const terminal = onTerminal('get', 'ann', 'site');
    expect([await terminal.status(), terminal.screen.includes('\x1b[')]).toEqual([1, coloured]);
  });
});
