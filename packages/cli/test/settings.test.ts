import { lstatSync, readFileSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { bareHome, cli } from './set-up.js';

const CONFIG = '.passwd-keyring.cfg';

test('set keeps comments, spellings, line ends and a link, and get reads it back', async () => {
  const home = bareHome();
  const file = home.write(
    'dotfiles/cfg',
    '# mine\r\nGnome.Alias=old ; why\r\n\r\n# about it\r\n[job]\r\nforce = memory',
  );
  symlinkSync(file, home.file(CONFIG));
  await cli('config', 'set', 'secret-service.alias', 'session');
  await cli('config', 'set', 'forbid', 'kwallet');
  await cli('config', 'set', 'pwsafe3.file', 'a b.psafe3', '--app', 'job', { cwd: home.path });
  await cli('config', 'set', 'timeout', '500', '--app', 'new');
  expect(readFileSync(file, 'utf8').split('\r\n')).toEqual([
    ...['# mine', 'Gnome.Alias=session ; why', 'forbid = kwallet', '', '# about it', '[job]', 'force = memory'],
    ...[`pwsafe3.file = ${home.file('a b.psafe3')}`, '', '[new]', 'timeout = 500', ''],
  ]);
  expect(lstatSync(home.file(CONFIG)).isSymbolicLink()).toBe(true);
  expect((await cli('config', 'get', 'Secret.alias')).stdout).toBe('session\n');
  expect([
    (await cli('config', 'get', 'force')).status,
    (await cli('config', 'get', 'force', '--app', 'job')).stdout,
  ]).toEqual([1, 'memory\n']);
});

test('with no file it starts from the template, and changes that overlap are all kept', async () => {
  bareHome();
  const settings = { prefer: 'memory', forbid: 'kwallet', timeout: '500' };
  await Promise.all(Object.entries(settings).map((pair) => cli('config', 'set', ...pair)));
  const { stdout } = await cli('config', 'show');
  expect(stdout).toContain('# prefer = kwallet pwsafe3\nprefer = memory\n');
  expect(stdout.match(/^\w.*/gm)).toHaveLength(3);
});

test.each([
  ['prefer', 'pwsafe', 'Did you mean'],
  ['force', 'nothing', 'no backend'],
  ['prefre', 'memory', 'Did you mean'],
  ['pwsafe3.fiel', 'x', 'Did you mean'],
  ['pwsafe3.iterations', 'many', 'must be'],
  ['pwsafe3.master_password', 'canary', 'never an argument'],
  ['prefer', 'memory\nforce = memory', 'line break'],
])('set %s %j is refused, and changes nothing', async (key, value, words) => {
  const file = bareHome().write(CONFIG, '# mine\n');
  expect(await cli('config', 'set', key, value)).toMatchObject({ status: 2, stderr: expect.stringContaining(words) });
  expect(readFileSync(file, 'utf8')).toBe('# mine\n');
});

test('get does not show a password', async () => {
  bareHome().write(CONFIG, 'pwsafe3.master_password = canary\n');
  expect(await cli('config', 'get', 'pwsafe3.master_password')).toMatchObject({ status: 2, stdout: '' });
});
