// Another's network backend gets all that ours get.
import { cpSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { defineBackend, KeyringError } from '@passwd-keyring/api';
import { explainKeyring, getKeyring } from '@passwd-keyring/auto';
import { conformanceCases } from '@passwd-keyring/conformance';
import { testConformance } from '@passwd-keyring/conformance/vitest';
import { openSecrets } from '@passwd-keyring/secrets';
import { closing, failureOf, setVariables } from '@passwd-keyring/testing/fixtures';
import { ROOT, runNode } from '@passwd-keyring/testing/programs';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { cli, vaultHome } from '../../packages/cli/test/set-up.js';
import { startServer } from './server.js';

const BACKEND = join(import.meta.dirname, 'backend.js');
const SHOP = ['--project', 'shop'];

async function serverForTest() {
  const server = await startServer();
  onTestFinished(server.stop);
  return server;
}

/** A home with a vault at hand, whose config has these lines for the group "shop". */
function member(server, rule = '[group:shop]\nforce = net') {
  const home = vaultHome();
  setVariables({ NODE_ENV: undefined });
  const configure = (address, lines = rule) =>
    home.write(
      '.passwd-keyring.cfg',
      `pwsafe3.iterations = 2048\nnet.module = ${BACKEND}\nnet.address = ${address}\n${lines}\n`,
    );
  configure(server.address);
  return { home, configure, env: home.variables };
}

const set = (name, input, env = {}, ...more) => cli('secret', 'set', name, ...SHOP, ...more, { input, env });
const get = async (name, env = {}) => (await cli('secret', 'get', name, ...SHOP, { env })).stdout.trim();

describe('the conformance suite', () => {
  let server: Awaited<ReturnType<typeof startServer>>;
  beforeAll(async () => {
    server = await startServer();
  });
  afterAll(() => server.stop());
  testConformance({
    backend: BACKEND,
    options: () => ({ address: server.address }),
    breakStore: () => server.breakStore(),
    stallStore: () => server.stallStore(),
  });
});

test.each([
  [
    'has a lock for each home',
    'two homes count up',
    'lock: ({ name }, call) => lockForUser([], { name, timeout: 60000 }, call), compareAndSet: undefined,',
  ],
  [
    'writes whatever the version',
    'timed out never replaces',
    "set: (name, password, call) => ask('put', { ...name, password, version: 'any' }, call),",
  ],
  [
    'takes every error for "missing"',
    'a broken store gives an error',
    "get: (name, call) => ask('get', name, call).then(({ password }) => password, () => undefined),",
  ],
])('the suite fails a backend that %s', async (_, rule, member) => {
  const server = await serverForTest();
  const home = vaultHome();
  symlinkSync(join(ROOT, 'node_modules'), home.file('node_modules'));
  const source = readFileSync(BACKEND, 'utf8').replace('      probe:', `${member}\nprobe:`);
  const backend = home.write('faulty.mjs', `import { lockForUser } from '@passwd-keyring/api/internal';\n${source}`);
  const cases = conformanceCases({ ...server, backend, options: { address: server.address } });
  expect((await failureOf(cases.find(({ name }) => name.includes(rule)).run())).message).toMatch(
    /^Broken rule: .*(expected|written to during its update)/s,
  );
});

test('the record names its address and no secret, and a new address is warned of', async () => {
  const [first, second] = [await serverForTest(), await serverForTest()];
  const { home, configure } = member(first, 'prefer = net\nnet.key = canary');
  await cli('set', 'ann', 'site', '--group', 'shop', { input: 'p' });
  const folder = home.file('.local/state/passwd-keyring/stores');
  const record = readFileSync(join(folder, readdirSync(folder)[0]), 'utf8');
  expect(JSON.parse(record).entries[0].stores).toEqual([{ backend: 'net', place: { address: first.address } }]);
  expect(record).not.toContain('canary');

  configure(second.address);
  expect((await cli('list', '--group', 'shop')).stderr).toContain(
    `has entries in net (${first.address}), and is now looked for in net (${second.address})`,
  );
  configure('');
  expect((await cli('list', '--group', 'shop')).stderr).toContain(
    `is kept in net (${first.address}), which is out of reach`,
  );
});

describe('the cache', () => {
  async function warmed() {
    const [server, other] = [await serverForTest(), await serverForTest()];
    const elsewhere = member(server);
    const here = member(server);
    onTestFinished(() => cli('agent', 'stop', { env: here.env }));
    await set('A', 'first');
    await cli('cache', 'warm', ...SHOP);
    return { server, other, here, elsewhere };
  }

  test('serves a read with one question to the server', async () => {
    const { server } = await warmed();
    server.requests.length = 0;
    expect(await get('A')).toBe('first');
    expect(server.requests.map(({ action }) => action)).toEqual(['revision']);
  });

  test("never serves one address's value for another", async () => {
    const { other, here, elsewhere } = await warmed();
    elsewhere.configure(other.address);
    await set('A', 'second', elsewhere.env);
    here.configure(other.address);
    expect(await get('A')).toBe('second');
  });

  test("never hides another machine's write", async () => {
    const { elsewhere } = await warmed();
    await set('A', 'second', elsewhere.env);
    expect(await get('A')).toBe('second');
  });

  test('holds nothing of a backend that does not describe itself', async () => {
    const { here } = await warmed();
    const store = {
      persistent: true,
      get: ({ realm }) => (realm === 'default' ? 'v' : undefined),
      set() {},
      delete() {},
      list: () => [{ user: 'A', realm: 'default' }],
    };
    const secrets = await closing(
      openSecrets({
        cwd: here.home.path,
        project: 'p',
        backends: [defineBackend({ id: 'old', open: () => store })],
        force: 'old',
      }),
    );
    expect(await secrets.warmCache(60_000)).toBe(0);
  });
});

test('doctor shows its options, hides its secret, and tells which group it has', async () => {
  const server = await serverForTest();
  member(server, 'net.profile = Acme Inc. Labs\n[group:shop]\nforce = net');
  const { status, stdout } = await cli('doctor', '--group', 'shop', { env: { NET_KEY: 'canary' } });
  expect(stdout).toContain(`net.address = ${server.address}`);
  expect(stdout).toContain('net.profile = Acme Inc. Labs');
  expect(stdout).toContain('net.key = (hidden)  (from NET_KEY)');
  expect(stdout).toMatch(/Groups:\n {2}shop: net /);
  expect(status).toBe(0);
});

test('config set and help know its options', async () => {
  const { home } = member(await serverForTest(), '');
  await cli('config', 'set', 'net.profile', 'x');
  expect((await cli('config', 'get', 'net.profile')).stdout).toBe('x\n');
  expect((await cli('config', 'set', 'net.key', 'canary')).stderr).toContain('never an argument');
  expect((await cli('config', 'set', 'net.adress', 'x')).stderr).toContain('Did you mean "address"?');
  expect(readFileSync(home.file('.passwd-keyring.cfg'), 'utf8')).not.toContain('canary');
  expect((await cli('backends')).stdout).toMatch(/^net +the team's password server; also called TeamServer/m);
  expect((await cli('backends', 'net')).stdout).toMatch(/net\.key +the access key, or from NET_KEY/);
});

test('migrate moves one project to it, and switches that alone', async () => {
  const server = await serverForTest();
  member(server, '');
  await set('A', 'value', {}, '--tag', 'kept');
  await cli('set', 'ann', 'site', { input: 'personal' });
  expect((await cli('migrate', '--from', 'pwsafe3', '--to', 'net', ...SHOP, '--switch')).status).toBe(0);
  expect(await cli('secret', 'list', ...SHOP, '--tag', 'kept', { env: member(server).env })).toMatchObject({
    stdout: 'A\tshop\tdefault\tfresh\tkept\n',
  });
  expect(new Set(server.requests.map(({ group }) => group))).toEqual(new Set(['shop']));
});

test('doctor fails while the server is down', async () => {
  const server = await serverForTest();
  member(server);
  expect((await cli('doctor', '--group', 'shop')).status).toBe(0);
  server.stop();
  expect((await cli('doctor', '--group', 'shop')).status).toBe(3);
});

test("a released backend that calls its server's being down absent is warned of, where the call gives it options", async () => {
  vaultHome();
  const open = () => Promise.reject(new KeyringError('UNAVAILABLE', 'The server is down.'));
  const warningsWith = async (options) =>
    (await explainKeyring({ backends: [defineBackend({ id: 'old', open })], prefer: 'old', ...options })).warnings;
  expect(await warningsWith({ address: 'there' })).toEqual([
    expect.stringContaining('old is preferred, but is absent'),
  ]);
  expect(await warningsWith({ lazySave: false })).toEqual([]);
});

test('two homes that add the same secrets at once each learn whose value was kept', async () => {
  const server = await serverForTest();
  server.delay = 2;
  const addAll = async (name) => {
    const source = `import { openSecrets } from '@passwd-keyring/secrets';
      const secrets = await openSecrets({ project: 'shop', timeout: 60000 });
      for (let at = 0; at < 10; at++) {
        const [{ outcome }] = await secrets.setAll([['S' + at, '${name}']], { tags: ['${name}'] });
        if (outcome === 'added') console.log('S' + at, '${name}');
      }`;
    const { env } = member(server);
    return runNode(source, { env: { ...process.env, ...env } });
  };
  const added = (await Promise.all(['ann', 'bob'].map(addAll))).flatMap(({ stdout }) => stdout.match(/.+/g) ?? []);
  const secrets = await closing(openSecrets({ project: 'shop' }));
  expect([...(await secrets.getAll())].map((pair) => pair.join(' '))).toEqual(added.sort());
  expect((await secrets.list()).map(({ name, tags }) => `${name} ${tags}`)).toEqual(added);
});

test('run reads 20 secrets several at a time', async () => {
  const server = await serverForTest();
  member(server);
  await (await closing(openSecrets({ project: 'shop' }))).setAll(
    Array.from({ length: 20 }, (_, at) => [`S${at}`, `${at}`]),
  );
  Object.assign(server, { mostAtOnce: 0, delay: 30 });
  expect((await cli('run', ...SHOP, '--', 'printenv', 'S19')).stdout).toBe('19\n');
  expect(server.mostAtOnce).toBeGreaterThan(4);
});

describe('global secrets', () => {
  test('stay in their own store, and work in one run with the project', async () => {
    const server = await serverForTest();
    member(server);
    await set('A', 'of the team');
    await cli('secret', 'set', 'B', '--project', 'global', { input: 'mine' });
    expect((await cli('run', ...SHOP, '--', 'printenv', 'A', 'B')).stdout).toBe('of the team\nmine\n');
    expect(server.requests.filter(({ group }) => group === 'global')).toEqual([]);
  });

  test('go to a server only by their own section', async () => {
    const server = await serverForTest();
    member(server, 'force = net');
    await set('A', 'of the team');
    expect(await cli('run', ...SHOP, '--', 'printenv', 'A')).toMatchObject({ stdout: 'of the team\n', stderr: '' });
    for (const write of [
      ['secret', 'set', 'B', '--project', 'global'],
      ['set', 'B', 'default', '--group', 'global'],
    ]) {
      expect(await cli(...write, { input: 'mine' })).toMatchObject({
        status: 2,
        stderr: expect.stringContaining('config set force BACKEND --group global'),
      });
    }
    const globals = await closing(getKeyring({ group: 'global' }));
    expect((await failureOf(globals.updatePassword('B', 'default', () => expect.unreachable()))).code).toBe('CONFIG');
    expect(server.requests.filter(({ group }) => group === 'global')).toEqual([]);

    await cli('secret', 'set', 'C', '--project', 'global', '--backend', 'pwsafe3', { input: 'mine' });
    expect((await cli('migrate', '--group', 'global', '--from', 'pwsafe3', '--to', 'net', '--switch')).status).toBe(0);
    await cli('secret', 'set', 'B', '--project', 'global', { input: 'mine' });
    expect(await get('B')).toBe('mine');
  });
});

describe('when it is preferred and down', () => {
  test('a call is UNREACHABLE, and the vault is not used', async () => {
    const server = await serverForTest();
    member(server, 'prefer = net');
    server.stop();
    expect(await failureOf((await getKeyring()).setPassword('ann', 'p', 'site'))).toMatchObject({
      code: 'UNREACHABLE',
      backend: 'net',
    });
  });

  test('so is one that calls that UNAVAILABLE, as backends once had to', async () => {
    const server = await serverForTest();
    member(server, '');
    server.stop();
    const open = () =>
      fetch(server.address).catch((cause) => Promise.reject(new KeyringError('UNAVAILABLE', 'No server.', { cause })));
    const { error } = await explainKeyring({ backends: [defineBackend({ id: 'old', open })], prefer: 'old' });
    expect(error.code).toBe('UNREACHABLE');
  });

  test('one that gives no cause is passed over with a warning', async () => {
    member(await serverForTest(), 'prefer = old\nold.address = there');
    const open = () => Promise.reject(new KeyringError('UNAVAILABLE', 'No server.'));
    expect((await explainKeyring({ backends: [defineBackend({ id: 'old', open })] })).warnings).toEqual([
      expect.stringContaining('old is preferred, but is absent'),
    ]);
  });
});

describe('naming it', () => {
  function installed(name, server, lines) {
    const home = vaultHome();
    const folder = `project/node_modules/${name}`;
    home.write(`${folder}/package.json`, JSON.stringify({ name, type: 'module', exports: { import: './backend.js' } }));
    cpSync(BACKEND, home.file(`${folder}/backend.js`));
    symlinkSync(join(ROOT, 'node_modules/@passwd-keyring'), home.file('project/node_modules/@passwd-keyring'));
    setVariables({
      PASSWD_KEYRING_CONFIG: home.write('project/keyring.cfg', `net.address = ${server.address}\n${lines}`),
    });
    return home;
  }
  const setOne = () => cli('set', 'ann', 'site', { input: 'p' });

  test.each(['@acme/net', './node_modules/@acme/net', '~/project/node_modules/@acme/net/backend.js'])(
    'the config can name %s, though it is only for import',
    async (module) => {
      installed('@acme/net', await serverForTest(), `prefer = net\nnet.module = ${module}`);
      expect((await setOne()).stderr).toBe('Stored the password for "ann" at "site" in net.\n');
    },
  );

  test('a package in a rule gets the advice that works', async () => {
    installed('@acme/net', await serverForTest(), 'force = @acme/net');
    expect((await setOne()).stderr).toContain('"passwd-keyring config set ID.module @acme/net"');
  });

  test('one that is not found gives one message with where it was looked for, and no write elsewhere', async () => {
    const home = installed(
      'passwd-keyring-backend-net',
      await serverForTest(),
      'prefer = net\nnet.profile = a\nnet.key = b',
    );
    const { status, stderr } = await setOne();
    expect(stderr).toMatch(/^error: There is no backend "net" .*looked for from \/.*config set net\.module PATH.*\n$/);
    expect(status).toBe(2);
    expect(readdirSync(home.path)).not.toContain('passwd-keyring.pwsafe3');
  });
});
