// A secret that the caller puts where a name goes.
import { readdirSync, readFileSync } from 'node:fs';
import { defineBackend } from '@passwd-keyring/api';
import { getKeyring } from '@passwd-keyring/auto';
import { closing, setVariables } from '@passwd-keyring/testing/fixtures';
import { serve } from '@passwd-keyring/testing/loopback';
import { noPass, PassAccount } from '@passwd-keyring/testing/pass';
import { run, runNode } from '@passwd-keyring/testing/programs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { cli, commandLine, vaultHome } from './set-up.js';

const TOKEN = `ghp_1${'canary'.repeat(6)}`;
const HOST = 'https://a.example';

const git = (operation, lines = '') =>
  cli('git-credential', operation, { input: `protocol=https\nhost=a.example\n${lines}` });
const docker = (operation, input = '') =>
  cli('docker-credential', operation, { input: typeof input === 'string' ? input : JSON.stringify(input) });
const namesIn = async (group) => JSON.stringify(await (await closing(getKeyring({ group }))).list());

test.skipIf(noPass)("a remote's token is in no file's name and no commit, and serves the next fetch", async () => {
  const account = await new PassAccount().start();
  onTestFinished(() => account.stop());
  await account.pass('git', 'init');
  const { origin } = await serve(({ headers }, response) => {
    if (headers.authorization === `Basic ${btoa(`${TOKEN}:x-oauth-basic`)}`) response.end();
    else response.writeHead(401, { 'www-authenticate': 'Basic realm="x"' }).end();
  });
  const helper = `credential.helper=!${commandLine('git-credential', '--backend', 'pass')}`;
  const fetchAs = (login) =>
    run('git', ['-c', helper, 'ls-remote', `${origin.replace('//', `//${login}`)}/repo.git`], {
      env: { ...account.home.env, GIT_CONFIG_NOSYSTEM: '1', GIT_TERMINAL_PROMPT: '0' },
    });
  await fetchAs(`${TOKEN}:x-oauth-basic@`);
  expect(await fetchAs(`${TOKEN}@`)).toMatchObject({ status: 0 });
  expect(await fetchAs('')).toMatchObject({ status: 0 });
  expect(await account.pass('git', 'log', '--name-only')).not.toContain('canary');
});

test.each([
  ['canary', ''],
  ['canary', 'canary'],
  ['canary', 'x-oauth-token'],
  ['canary0123456789abcdef0123456789abcdef', 'anything'],
  [`hf_Q${'canary'.repeat(5)}`, 'anything'],
  [`pypi-AgE${'canary-'.repeat(5)}`, 'anything'],
])('git: the user %s with the password "%s" is in no name', async (user, password) => {
  vaultHome();
  const login = `username=${user}\npassword=${password}\n`;
  await git('store', `${login}oauth_refresh_token=again\n`);
  expect(await namesIn('git')).not.toContain('canary');
  expect((await git('get', `username=${user}\n`)).stdout).toBe(`${login}oauth_refresh_token=again\n`);
});

test('git: an entry under the old name is found, moves when it is stored, and is erased alone', async () => {
  vaultHome();
  await (await closing(getKeyring({ group: 'git' }))).setPassword(TOKEN, '', HOST);
  const login = `username=${TOKEN}\npassword=\n`;
  expect((await git('get', `username=${TOKEN}\n`)).stdout).toBe(login);
  expect((await git('store', login)).stderr).toMatch(/^(?!.*canary)warning: .*history/);
  expect(await namesIn('git')).not.toContain('canary');
  await git('store', 'username=other\npassword=\n');
  await git('erase', login);
  expect((await git('get')).stdout).toBe('username=other\npassword=\n');
});

test('git: a login is not stored where the path of its URL holds a token', async () => {
  vaultHome();
  const { stderr } = await git('store', `path=repo.git?private_token=${TOKEN}\nusername=ann\npassword=p\n`);
  expect(stderr).toMatch(/^(?!.*canary)warning: .*not stored/);
  expect(await namesIn('git')).toBe('[]');
});

test('no message of the command repeats a secret that was given as a name', async () => {
  vaultHome();
  const entry = ['ann', 'https://ann:canary@a.example'];
  const results = [
    await cli('set', ...entry, { input: 'p' }),
    await cli('clear', ...entry),
    await cli('get', ...entry),
  ];
  for (const { stderr } of results) expect(stderr).toMatch(/^(?!.*canary).*ann:\*\*\*@a\.example/s);
});

test("Docker: neither a token as the user nor a login in the server's address is in a name", async () => {
  vaultHome();
  const ServerURL = 'https://ann:canary@reg.example';
  await (await closing(getKeyring({ group: 'docker' }))).setPassword('old', 'p', ServerURL);
  expect((await docker('list')).stdout).toBe('{"https://reg.example":"old"}\n');
  const login = { ServerURL, Username: TOKEN, Secret: 'x-oauth-basic' };
  await docker('store', login);
  expect(await namesIn('docker')).not.toContain('canary');
  expect(JSON.parse((await docker('get', ServerURL)).stdout)).toEqual(login);
});

test("a script's own names are kept as given, with a warning that lacks the secret", async () => {
  const { stdout, stderr } = await runNode(`import { getKeyring } from '@passwd-keyring/auto';
    const ring = await getKeyring({ force: 'memory' });
    await ring.setPassword('ann', 'p', 'ssh://git@db.example');
    await ring.setPassword('ann', 'p', 'postgres://ann:canary@db.example/app');
    console.log((await ring.list())[0].realm);`);
  expect(stderr).toContain('"ann" at "postgres://ann:***@db.example/app" has a secret in its name');
  expect(stdout).toBe('postgres://ann:canary@db.example/app\n');
});

test("a token that is given as a secret's name is not in the audit log", async () => {
  vaultHome();
  await cli('secret', 'get', TOKEN);
  expect((await cli('audit')).stdout).toMatch(/\t\*\*\*\tmissing/);
});

test("the login in a store's address is not in the record, which still knows the store", async () => {
  const home = vaultHome();
  setVariables({ PASSWD_KEYRING_MASTER_PASSWORD: undefined });
  const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const backend = defineBackend({
    id: 'db',
    sharedBy: 'user',
    options: { address: { type: 'string', locates: true } },
    open: ({ address }) => ({
      persistent: true,
      identity: { address },
      get() {},
      set() {},
      delete() {},
      list: () => [],
    }),
  });
  for (const password of ['canary1', 'canary2']) {
    const ring = await getKeyring({ backends: [backend], prefer: 'db', address: `db://ann:${password}@host` });
    await ring.setPassword('ann', 'p', 'site');
  }
  const folder = home.file('.local/state/passwd-keyring/stores');
  const record = readFileSync(`${folder}/${readdirSync(folder)[0]}`, 'utf8');
  expect(record).not.toContain('canary');
  expect(JSON.parse(record).entries).toHaveLength(1);
  expect(warning.mock.calls.join()).not.toContain('db://');
});
