// What a person at a terminal gets.
import { setVariables } from '@passwd-keyring/testing/fixtures';
import { lacks, output, run, waitFor } from '@passwd-keyring/testing/programs';
import { noScreen, Screen } from '@passwd-keyring/testing/screen';
import { noTerminal } from '@passwd-keyring/testing/terminal';
import { describe, expect, onTestFinished, test } from 'vitest';
import { relativeTime } from '../src/output/table.js';
import { BIN, bareHome, cli, onTerminal, vaultHome } from './set-up.js';

async function screenOf(...args) {
  const terminal = onTerminal(...args);
  await terminal.status();
  return terminal.screen.replaceAll('\r', '');
}

test.each([
  [-5, 'just now'],
  [-7300, '2 hours ago'],
  [90 * 86_400 - 1, 'in 90 days'],
  [3 * 365 * 86_400, 'in 3 years'],
])('%i seconds from now is "%s"', (seconds, text) => expect(relativeTime(new Date(seconds * 1000), 0)).toBe(text));

describe.skipIf(noTerminal)('tables', () => {
  test('are aligned under a header, with wide letters too, and a pipe gets tabs', async () => {
    vaultHome();
    setVariables({ NO_COLOR: '1' });
    for (const user of ['用户名', 'ann\x1b']) await cli('set', user, 'site', { input: 'p' });
    expect(await screenOf('ls')).toBe('USER       REALM\nann\\u001b  site\n用户名     site\n');
    expect((await cli('list')).stdout).toBe('ann\\u001b\tsite\n用户名\tsite\n');
    expect(await screenOf('vault', 'list')).toMatch(/^ENTRY +USER +URL +CHANGED +EXPIRES\n.*just now/);
  });

  test('have relative times, and colour for state', async () => {
    vaultHome();
    setVariables({ NO_COLOR: undefined });
    await cli('secret', 'set', 'KEY', '--ttl', '90d', { input: 'v' });
    expect(await screenOf('secret', 'list')).toMatch(/STATE.*\n.*\x1b\[32mfresh\x1b\[0m +just now +in 90 days\n/);
    expect(await screenOf('audit')).toMatch(/WHEN.*\njust now +write .*KEY +\x1b\[32mdone/);
  });

  test.each([
    [['list'], 'passwd-keyring set'],
    [['secret', 'list'], 'secret set NAME'],
    [['audit'], 'passwd-keyring secret'],
    [['connections'], 'connect SERVICE'],
    [['vault', 'ls'], 'passwd-keyring set'],
    [['hook', 'list'], 'hook add'],
    [['once', 'list'], 'once create'],
    [['cache', 'status'], 'cache warm'],
  ])('an empty %j says what to do next', async (args, advice) => {
    vaultHome();
    await cli('vault', 'create');
    expect(await screenOf(...args)).toContain(advice);
  });
});

test.skipIf(noTerminal)(
  "the first secret set asks for the new master password, and then for the secret's value",
  async () => {
    bareHome().write('.passwd-keyring.cfg', 'pwsafe3.iterations = 2048\n');
    const terminal = onTerminal('secret', 'set', 'KEY', '--project', 'app');
    await terminal.answer('Create a vault', 'y\r');
    await terminal.answer('Master password for the new vault', 'sesame\r');
    await terminal.answer('Repeat', 'sesame\r');
    await terminal.answer('Value of', 'value\r');
    expect(await terminal.status()).toBe(0);
    const read = await cli('secret', 'get', 'KEY', '--project', 'app', {
      env: { PASSWD_KEYRING_MASTER_PASSWORD: 'sesame' },
    });
    expect(read.stdout).toBe('value\n');
  },
);

test.skipIf(noTerminal)('set asks for the master password first, of a new vault and of one that exists', async () => {
  const home = bareHome();
  home.write('.passwd-keyring.cfg', `pwsafe3.iterations = 2048\nkeepass.file = ${home.file('other.kdbx')}`);
  const first = onTerminal('set', 'ann', 'site');
  await first.answer('Create a vault', 'y\r');
  await first.answer('passwd-keyring.pwsafe3: ', 'sesame\r');
  await first.answer('Repeat', 'sesame\r');
  await first.answer('Password for "ann"', 'one\r');
  expect(await first.status()).toBe(0);
  const second = onTerminal('set', 'bob', 'site');
  await second.answer('Master password for', 'sesame\r');
  await second.answer('Password for "bob"', 'two\r');
  expect(await second.status()).toBe(0);
});

test.skipIf(noTerminal)('a secret that only another environment has is said to be there', async () => {
  vaultHome();
  await cli('secret', 'set', 'KEY', '--env', 'production', { input: 'v' });
  expect(await screenOf('secret', 'get', 'KEY')).toContain('It is set in: production');
  expect(await screenOf('secret', 'rename', 'KEY', 'NEW')).toContain('It is set in: production');
});

describe.skipIf(noScreen || lacks('xclip', 'pgrep'))('--clip', () => {
  const pasted = async () => (await run('xclip', ['-selection', 'clipboard', '-out'])).stdout;
  const clearers = async (home) => (await run('pgrep', ['-f', `${home.file('command.js')} clear-clipboard`])).stdout;

  async function desktop(seconds) {
    const home = vaultHome();
    const screen = await Screen.start();
    onTestFinished(() => screen.stop());
    setVariables({ DISPLAY: screen.display, PASSWD_KEYRING_CLIP_SECONDS: seconds });
    await cli('set', 'KEY', 'default', '--group', 'global', { input: 'canary é' });
    await output('ln', ['-s', BIN, home.file('command.js')]);
    return { home, command: (...args) => run(process.execPath, [home.file('command.js'), ...args]) };
  }

  test('copies without printing, and clears it later', async () => {
    const { command } = await desktop('4');
    expect(await command('get', '--clip', 'KEY', 'default', '--group', 'global')).toMatchObject({
      status: 0,
      stdout: '',
    });
    expect(await pasted()).toBe('canary é');
    await waitFor('the clipboard to clear', async () => (await pasted()) === '');
  });

  test('leaves what was copied since, and puts the secret in no argument', async () => {
    const { home, command } = await desktop('4');
    await command('secret', 'get', 'KEY', '--clip');
    expect(await output('ps', ['-eo', 'args'])).not.toContain('canary é');
    await output('sh', ['-c', 'printf mine | xclip -selection clipboard >/dev/null 2>&1']);
    expect(await clearers(home)).not.toBe('');
    await waitFor('its end', async () => (await clearers(home)) === '');
    expect(await pasted()).toBe('mine');
  });

  test('with no clipboard it fails, and prints nothing', async () => {
    const { command } = await desktop('4');
    setVariables({ DISPLAY: undefined });
    expect(await command('secret', 'get', 'KEY', '--clip')).toMatchObject({ status: 2, stdout: '' });
  });
});
