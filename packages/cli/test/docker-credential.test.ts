import { spawn } from 'node:child_process';
import { readFileSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { getKeyring } from '@passwd-keyring/auto';
import { closing, setVariables } from '@passwd-keyring/testing/fixtures';
import { freePort } from '@passwd-keyring/testing/ports';
import { kill, lacks, ROOT, run, waitFor } from '@passwd-keyring/testing/programs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { TEST_CACHE } from '../../../test/install/cache.js';
import { bareHome, vaultHome } from './set-up.js';

const DOCKER = join(TEST_CACHE, 'docker/usr/bin/docker');
const REGISTRY = join(TEST_CACHE, 'docker/usr/bin/docker-registry');
const HELPER = `${ROOT}bin/docker-credential-passwd-keyring.js`;
const PASSWORD = 'correct horse';
const HTPASSWD = 'ann:$2y$05$gCG8q4U4VxsFABjGZv9IF..m2cjxkx2Wi3XhqBMXQvr9WuhzVfhRu\n';

const helper = (operation, input = '') => run(process.execPath, [HELPER, operation], { input });

async function startRegistry(home) {
  const address = `127.0.0.1:${await freePort()}`;
  const config = {
    version: '0.1',
    storage: { inmemory: {} },
    http: { addr: address },
    auth: { htpasswd: { realm: 'test', path: home.write('htpasswd', HTPASSWD) } },
  };
  const server = spawn(REGISTRY, ['serve', home.write('registry.yml', JSON.stringify(config))], { stdio: 'ignore' });
  onTestFinished(() => kill(server));
  await waitFor('the registry', () => fetch(`http://${address}/`).catch(() => false));
  return address;
}

describe.skipIf(lacks(DOCKER, 'skopeo'))('with real clients', () => {
  test('a login is kept out of config.json, serves docker and skopeo, and ends with logout', async () => {
    const home = vaultHome();
    const address = await startRegistry(home);
    const config = home.write(
      '.docker/config.json',
      JSON.stringify({ credsStore: 'passwd-keyring', credHelpers: { [address]: 'passwd-keyring' } }),
    );
    symlinkSync(HELPER, home.file('run/docker-credential-passwd-keyring'));
    setVariables({
      PATH: home.file('run') + delimiter + process.env.PATH,
      DOCKER_HOST: `unix://${home.file('no-daemon')}`,
    });

    const login = await run(DOCKER, ['login', '--username', 'ann', '--password-stdin', address], { input: PASSWORD });
    expect(login).toMatchObject({ status: 0, stdout: expect.stringContaining('Login Succeeded') });
    expect(readFileSync(config, 'utf8')).not.toContain('"auth"');
    const inspect = ['manifest', 'inspect', '--insecure', `${address}/none:1`];
    expect((await run(DOCKER, inspect)).stderr).toContain('no such manifest');
    const tags = async () =>
      (await run('skopeo', ['list-tags', '--tls-verify=false', `docker://${address}/none`])).stderr;
    expect(await tags()).toMatch(/name unknown|404/);

    await run(DOCKER, ['logout', address]);
    expect((await run(DOCKER, inspect)).stderr).toContain('no basic auth credentials');
    expect([(await helper('list')).stdout, await tags()]).toEqual([
      '{}\n',
      expect.stringMatching(/unauthorized|authentication required/),
    ]);
  });
});

test('a second login replaces the first, whoever it was', async () => {
  vaultHome();
  const ServerURL = 'https://index.example/v1/';
  for (const Username of ['ann', '<token>'])
    await helper('store', JSON.stringify({ ServerURL, Username, Secret: 's' }));
  expect(JSON.parse((await helper('get', `${ServerURL}\n`)).stdout)).toEqual({
    ServerURL,
    Username: '<token>',
    Secret: 's',
  });
  expect(JSON.parse((await helper('list')).stdout)).toEqual({ [ServerURL]: '<token>' });
});

test('only a store that answered says "not found"', async () => {
  vaultHome();
  expect(await helper('get', 'host')).toMatchObject({
    status: 1,
    stdout: 'credentials not found in native keychain\n',
  });
  expect(await helper('store', '{"Secret":"canary"')).toMatchObject({
    status: 1,
    stdout: 'no credentials server URL\n',
  });
  bareHome();
  setVariables({ PASSWD_KEYRING_MASTER_PASSWORD: undefined });
  expect(await helper('get', 'host')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('no persistent store'),
  });
});

test('of several logins at once, one is left', async () => {
  vaultHome();
  await Promise.all(
    [...'abcdef'].map((Username) => helper('store', JSON.stringify({ ServerURL: 'r', Username, Secret: 's' }))),
  );
  expect((await helper('get', 'r')).stdout).toContain('"Secret":"s"');
});

test("a key's case makes no difference, as to Go", async () => {
  vaultHome();
  await helper('store', '{"serverUrl":"r","username":"ann","SECRET":"s"}');
  expect((await helper('get', 'r')).stdout).toBe('{"ServerURL":"r","Username":"ann","Secret":"s"}\n');
});

test('spellings of one address are one registry, and plain HTTP or another port is not', async () => {
  vaultHome();
  const ring = await closing(getKeyring({ group: 'docker' }));
  const realms = ['reg:5000', 'https://reg:5000', 'http://reg:5000', 'reg'];
  await ring.setPasswords(realms.map((realm) => ({ realm, user: 'ann', password: realm })));
  const secretFor = async (server) => JSON.parse((await helper('get', server)).stdout).Secret;
  expect(await secretFor('reg:5000')).toBe('reg:5000');
  await helper('store', JSON.stringify({ ServerURL: 'https://REG:5000/', Username: 'bob', Secret: 'new' }));
  expect(await secretFor('reg:5000')).toBe('new');
  await helper('erase', 'https://reg:5000');
  expect((await ring.list()).map(({ realm }) => realm)).toEqual(['http://reg:5000', 'reg']);
});
