import { explainKeyring, getKeyring } from '@passwd-keyring/auto';
import { failureOf, setVariables } from '@passwd-keyring/testing/fixtures';
import { ROOT, runNode } from '@passwd-keyring/testing/programs';
import { describe, expect, test } from 'vitest';
import { configPlaces } from '../src/config/find.js';
import { homeWith, standIn } from './set-up.js';

const TYPES = { file: 'path', lazySave: 'boolean', size: 'number', masterPassword: 'any', masterPasswordFile: 'path' };

async function optionsFrom(config, call = {}, types = TYPES) {
  const place = homeWith(config);
  const backend = standIn('mine', undefined, types ?? undefined);
  await getKeyring({ backends: [backend], force: 'mine', ...call });
  return { ...place, options: backend.opened[0] };
}

const TEXT = '[Café €]\nMine.file = /é€.psafe3\n';

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a BOM', Buffer.from(`\ufeff${TEXT}`)],
  ['UTF-16LE', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
  ['UTF-16BE', Buffer.from(`\ufeff${TEXT}`, 'utf16le').swap16()],
  ['Windows-1252', Buffer.from(TEXT.replaceAll('€', '\x80'), 'latin1')],
  ['CRLF', TEXT.replaceAll('\n', '\r\n')],
  ['upper-case keys', TEXT.replace('Mine.file', 'MINE.FILE')],
])('a config in %s reads the same', async (_, config) => {
  expect((await optionsFrom(config, { app: 'Café €' })).options.file).toBe('/é€.psafe3');
});

test('options take their declared names and types', async () => {
  const { options, home } = await optionsFrom(
    'Mine.lazy_save = yes\nmine.SIZE = 12\nMine.file = ~/a #2\nMine.masterPassword = ~/x\nprompt_timeout = 5',
  );
  expect(options).toMatchObject({
    lazySave: true,
    size: 12,
    file: home.file('a #2'),
    masterPassword: '~/x',
    promptTimeout: 5,
  });
});

test('a backend that declares none gets text, in camel case', async () => {
  expect((await optionsFrom('Mine.api_url = true\nMine.API_KEY = 1', {}, null)).options).toMatchObject({
    apiUrl: 'true',
    apiKey: '1',
  });
});

test('a relative path is beside the config', async () => {
  const { options, home } = await optionsFrom('Mine.file = vaults/a');
  expect(options.file).toBe(home.file('vaults/a'));
});

test('the call beats the section, which beats the top level, and the last duplicate wins', async () => {
  const config =
    'Mine.size = 1\nMine.file = /top\nMine.lazy_save = 0\nMINE.lazySave = 1\n[x]\nMine.size = 2\nMine.file = /section';
  expect((await optionsFrom(config, { app: 'x', file: '/call' })).options).toMatchObject({
    file: '/call',
    size: 2,
    lazySave: true,
  });
});

test('a nearer source of the master password puts out a farther one', async () => {
  const { options } = await optionsFrom('Mine.master_password = top', { masterPasswordFile: '/call' });
  expect([options.masterPassword, options.masterPasswordFile]).toEqual([undefined, '/call']);
});

test.each([
  ['\nnot a setting', ':2'],
  ['Mine.size = many', ':1: size must be a number'],
  ['\n\nMine.lazy_save = maybe', ':3: lazy_save must be true or false'],
  ['Mine.file = "/a b"', ':1: values are literal'],
])('%j is CONFIG, with its file and line', async (config, where) => {
  expect(await failureOf(optionsFrom(config))).toMatchObject({
    code: 'CONFIG',
    message: expect.stringContaining(`.passwd-keyring.cfg${where}`),
  });
});

test('a mistyped key is warned of', async () => {
  homeWith('prefer = PWSafe3\nforbit = Memory\nPWSafe.file = x\nPWSafe3.fiel = x');
  const warnings = (await explainKeyring()).warnings.join('\n');
  for (const nearest of ['forbid', 'pwsafe3', 'file']) expect(warnings).toContain(`Did you mean "${nearest}"?`);
});

test('a password after a colon is not quoted in the warning', async () => {
  const { file } = homeWith('prefer = PWSafe3\nPWSafe3.master_password: c2VjcmV0==');
  expect((await explainKeyring()).warnings).toEqual([`${file}:2: this is not a setting. Write it as name = value.`]);
});

test('the file comes from the call, the variable, the data folder, then the home', async () => {
  const { home, file } = homeWith('');
  const found = async (options?) => (await explainKeyring(options)).configFile;
  expect(await found()).toBe(file);
  const [data, named, given] = ['.local/share/.passwd-keyring.cfg', 'named', 'given'].map((name) =>
    home.write(name, ''),
  );
  expect(await found()).toBe(process.platform === 'linux' ? data : file);
  setVariables({ PASSWD_KEYRING_CONFIG: named });
  expect([await found(), await found({ config: '~/given' })]).toEqual([named, given]);
});

test('a named file that is missing, or is a folder, is CONFIG', async () => {
  const { home } = homeWith();
  expect((await failureOf(getKeyring({ config: home.path }))).code).toBe('CONFIG');
  setVariables({ PASSWD_KEYRING_CONFIG: home.file('none') });
  expect(await failureOf(getKeyring())).toMatchObject({
    code: 'CONFIG',
    message: expect.stringContaining('PASSWD_KEYRING_CONFIG'),
  });
});

test('a config in the working directory is never read', async () => {
  const { home } = homeWith();
  home.write('project/.passwd-keyring.cfg', 'force = Memory');
  setVariables({ XDG_DATA_HOME: '.' });
  const source = `console.log((await (await import('${ROOT}/packages/auto/dist/index.js')).explainKeyring()).configFile)`;
  expect((await runNode(source, { cwd: home.file('project') })).stdout).toBe('undefined\n');
});

test.each([
  ['linux', { XDG_DATA_HOME: '/data' }, '/h', ['/data/', '/h/']],
  ['darwin', {}, '/h', ['/h/Library/Application Support/', '/h/']],
  ['win32', { LOCALAPPDATA: 'D:\\Local' }, 'C:\\h', ['D:\\Local\\', 'C:\\h\\']],
  ['linux', {}, '', []],
])('on %s with %j, it is looked for in the usual places', (platform, env, home, folders) => {
  expect(configPlaces(platform, env, home)).toEqual(folders.map((folder) => `${folder}.passwd-keyring.cfg`));
});

describe('a slip that would lead to another store', () => {
  test.each([
    ['force = pwsafe3\nPWSafe3.file = $HOME/v.psafe3', 'a variable is not expanded'],
    ['force = pwsafe3\nPWSafe3.file = %USERPROFILE%\\v.psafe3', 'a variable is not expanded'],
    ['force = pwsafe3\nPWSafe3.file = ~/v.psafe3 # mine', 'a comment after a value'],
    ['force = pwsafe3 # note', 'a comment after a value'],
    ['force = pwsafe3\ntimeout = 500 # ms', 'a comment after a value'],
  ])('%j is CONFIG, with the cause', async (config, cause) => {
    homeWith(config);
    expect(await failureOf(getKeyring())).toMatchObject({ code: 'CONFIG', message: expect.stringContaining(cause) });
  });

  test('a vault that is in a folder called $HOME still opens', async () => {
    const { home } = homeWith('force = pwsafe3\nPWSafe3.file = $HOME/v.psafe3');
    await (await getKeyring({ file: home.file('$HOME/v.psafe3'), masterPassword: 'm', iterations: 2048 })).setPassword(
      'a',
      'p',
      'r',
    );
    expect(await (await getKeyring({ masterPassword: 'm' })).getPassword('a', 'r')).toBe('p');
  });
});
