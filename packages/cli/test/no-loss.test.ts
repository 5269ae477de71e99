// Flags that must be heeded, input that must not be misread, and set-ups in which a secret could be lost or stale.

import { readFileSync, writeFileSync } from 'node:fs';
import { defineBackend } from '@passwd-keyring/api';
import { openSecrets } from '@passwd-keyring/secrets';

import { failureOf, forThisTest, setVariables } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { lacks, output, run } from '@passwd-keyring/testing/programs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BIN, cli, commandLine, vaultHome } from './set-up.js';

function setUp() {
  const home = vaultHome();
  setVariables({ PASSWD_KEYRING_PROJECT: 'shop', NODE_ENV: undefined });
  const pk = (...args) => cli(...args, { cwd: home.path });
  return {
    home,
    pk,
    set: (name, input, ...args) => cli('secret', 'set', name, ...args, { input, cwd: home.path }),
    get: async (name, ...args) => (await pk('secret', 'get', name, ...args)).stdout.trim(),
    bash: (script) => run('bash', ['-c', script.replaceAll('PK', commandLine())], { cwd: home.path }),
  };
}

async function ageKey(home, name = 'key') {
  await output('age-keygen', ['-o', home.file(name)]);
  return (await output('age-keygen', ['-y', home.file(name)])).trim();
}

describe.skipIf(lacks('age'))('bundles', () => {
  test('backup --env and restore --env keep to that environment', async () => {
    const { home, pk, set, get } = setUp();
    const recipient = await ageKey(home);
    const setBoth = async (value) => {
      for (const env of ['staging', 'production']) await set('K', value, '--env', env);
    };
    const both = async () => [await get('K', '--env', 'staging'), await get('K', '--env', 'production')];
    await setBoth('old');
    await pk('backup', '-r', recipient, '-o', 'all.age');
    await pk('backup', '-r', recipient, '-o', 'staging.age', '--env', 'staging');
    expect(await output('age', ['-d', '-i', 'key', 'staging.age'], { cwd: home.path })).not.toContain('production');
    await setBoth('new');
    await pk('restore', 'all.age', '-i', 'key', '--env', 'staging', '--overwrite');
    expect(await both()).toEqual(['old', 'new']);
    expect((await pk('restore', 'staging.age', '-i', 'key', '--env', 'production')).status).toBe(1);
  });

  test('one that is armoured in UTF-16 opens with either of two keys, and --dry-run stores nothing', async () => {
    const { home, pk, set, get, bash } = setUp();
    const [first] = [await ageKey(home, 'first'), await ageKey(home, 'second')];
    await set('K', 'v');
    const { stdout } = await bash(`PK secret share K -r ${first} | age -d -i first | age -a -r ${first}`);
    home.write('k.age', Buffer.from(`\ufeff${stdout.replaceAll('\n', '\r\n')}`, 'utf16le'));
    const receive = ['secret', 'receive', 'k.age', '-i', 'first', '-i', 'second', '--env', 'test'];
    await pk('secret', 'clear', 'K');
    expect([(await pk(...receive, '--dry-run')).stdout, await get('K', '--env', 'test')]).toEqual(['added\tK\n', '']);
    await pk(...receive);
    expect(await get('K', '--env', 'test')).toBe('v');
  });
});

test.each([
  [['secret', 'generate', '--ttl', '1d'], 0, '--ttl had no effect'],
  [['secret', 'export', '--overwrite'], 0, '--overwrite had no effect'],
  [['secret', 'export', '--json', '--format', 'shell'], 0, '--json had no effect'],
  [['vault', 'purge-history', 'a.kdbx', '--all', '--group', 'g'], 2, 'takes no --group'],
  [['vault', 'create', 'new.db', '--backend', 'keepass', '--iterations', '4096'], 2, 'is for Password Safe'],
  [['secret', 'list', 'A*', '--glob', 'B*'], 0, '--glob had no effect'],
  [['secret', 'list', '--project', 'a', '--group', 'b'], 2, 'not both'],
  [['backup', '-r', 'age1x', '--passphrase-file', 'p'], 2, 'cannot be used with'],
  [['migrate', '--from', 'keytar', '--service', 's', '--from-file', 'f'], 2, 'has none'],
])('%j does not pass over a flag in silence', async (args, status, words) => {
  expect(await setUp().pk(...args)).toMatchObject({ status, stderr: expect.stringContaining(words) });
});

test('migrate --env changes no other environment through a link', async () => {
  const { pk, set, get } = setUp();
  await set('K', 'old', '--env', 'staging');
  await pk('secret', 'link', 'K', '--env', 'staging', '--to-env', 'production');
  await pk('migrate', '--from', 'pwsafe3', '--to-file', 'copy.psafe3', '--project', 'shop');
  await set('K', 'new', '--env', 'staging');
  await pk('migrate', '--from', 'pwsafe3', '--from-file', 'copy.psafe3', '--env', 'staging', '--overwrite');
  expect([await get('K', '--env', 'staging'), await get('K', '--env', 'production')]).toEqual(['old', 'new']);
});

test('a plain clear of a secret leaves no previous value behind', async () => {
  const { pk, set } = setUp();
  await set('K', 'v', '--rotation-format', 'hex');
  expect((await pk('secret', 'rotate', 'K')).status).toBe(0);
  expect((await pk('secret', 'rotate', 'K', '--undo')).stderr).toContain('keeps its rotation format');
  await pk('clear', 'K', 'default', '--group', 'shop');
  expect((await pk('list', '--group', 'shop')).stdout).toBe('');
});

test('init takes --env, trust checks --project, and audit takes --group', async () => {
  const { home, pk, set } = setUp();
  await set('K', 'v');
  await pk('secret', 'init', 'blog', '--env', 'dev');
  expect(JSON.parse(readFileSync(home.file('.passwd-keyring.json')))).toMatchObject({
    project: 'blog',
    defaultEnv: 'dev',
  });
  expect((await pk('secret', 'trust', '--project', 'shop')).status).toBe(2);
  expect([(await pk('audit', '--group', 'blog')).stdout, (await pk('audit', '--group', 'shop')).stdout]).toEqual([
    '',
    expect.stringContaining('write'),
  ]);
});

test('export --tag gives only those', async () => {
  const { pk, set } = setUp();
  await set('A', '1', '--tag', 'web');
  await set('B', '2');
  expect((await pk('secret', 'export', '--tag', 'web')).stdout).toBe("A='1'\n");
});

test('import refuses to cut a value, takes --syntax and --encoding, and tells if git has the file', async () => {
  const { home, pk, get, bash } = setUp();
  home.write('.env', Buffer.from('A=tulip#42\nB=$A-\xef\n', 'latin1'));
  expect(await pk('secret', 'import', '.env')).toMatchObject({ status: 2, stderr: expect.stringContaining('.env:1') });
  const importing = () => pk('secret', 'import', '.env', '--syntax', 'compose', '--encoding', 'windows-1251');
  expect([(await importing()).stderr, await get('B')]).toEqual([expect.not.stringContaining('warning'), 'tulip#42-п']);
  await bash('git init -q && git add .env');
  expect((await importing()).stderr).toContain('tracked by git');
});

test.each([
  ['secret', 'import', '/dev/zero'],
  ['restore', '/dev/zero'],
  ['secret', 'receive', '/dev/zero'],
  ['restore', '/dev/null', '-i', '/dev/zero'],
  ['secret', 'share', 'K', '--passphrase-file', '/dev/zero'],
  ['connect', 'github', '--services', '/dev/zero'],
])('%s %s %s refuses endless input, in a small heap', async (...args) => {
  const { home } = setUp();
  const outcome = await run(process.execPath, ['--max-old-space-size=64', BIN, ...args], { cwd: home.path });
  expect(outcome).toMatchObject({ status: 2, stderr: expect.stringMatching(/past the \d+ [KM]iB/) });
});

test.each(['p', 'tulip\r\n', 'пароль\n'])('%j in UTF-16 with no mark is refused on standard input', async (text) => {
  expect(await setUp().set('K', Buffer.from(text, 'utf16le'))).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('UTF-16'),
  });
});

test('a failed check fails a pipeline whose reader has gone', async () => {
  const { set, bash } = setUp();
  await set('K', 'v', '--ttl', '0.001s');
  expect((await bash('set -o pipefail; PK secret check | true')).status).toBe(1);
});

test('a read-only home still takes a secret, and names XDG_STATE_HOME for what needs its state', async () => {
  const { home, pk, set, get } = setUp();
  // Nobody can make a folder there, root included.
  home.write('.local', '');
  setVariables({ TMPDIR: home.path });
  expect([(await set('K', 'v')).status, await get('K')]).toEqual([0, 'v']);
  expect(await pk('secret', 'init', 'blog')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('XDG_STATE_HOME'),
  });
});

describe('run', () => {
  test('under nohup, it and its program outlive a hang-up', async () => {
    const { bash } = setUp();
    const script = `set -m; nohup PK run -- sh -c 'touch started; until [ -e go ]; do sleep 0.05; done; echo lived' &
      until [ -e started ]; do sleep 0.05; done; kill -HUP -$!; sleep 0.3; touch go; wait $!`;
    expect(await bash(script)).toMatchObject({ status: 0, stdout: 'lived\n' });
  });

  test('with no terminal, a program that logs to a file still gets SIGHUP', async () => {
    const script = `setsid PK run -- sh -c 'trap "echo reloaded; exit" HUP; touch started; for i in $(seq 200); do sleep 0.05; done' > log &
      until [ -e started ]; do sleep 0.05; done; kill -HUP $!; wait $!; cat log`;
    expect((await setUp().bash(script)).stdout).toBe('reloaded\n');
  });

  test("passes on other descriptors, and not Node's own or the master password's", async () => {
    const { set, bash } = setUp();
    await set('K', 'v');
    const program = `sh -c 'cat <&3; cat "$0"; ls /proc/$$/fd; true' <(echo two) 3< <(echo one) 5< <(echo master)`;
    const ours = await bash(`PASSWD_KEYRING_MASTER_PASSWORD_FILE=/dev/fd/5 PK run -- ${program}`);
    const asEnv = await bash(`env ${program}`);
    expect(asEnv.stdout).toMatch(/^one\ntwo\n.*\n5\n/s);
    expect(ours.stdout).toBe(asEnv.stdout.replace('\n5\n', '\n'));
  });

  test('passes on copies of one pipe', async () => {
    const { bash } = setUp();
    const { stdout } = await bash(`(exec 8>&1 9>&1; PK run -- sh -c 'echo one >&8; echo two >&9') | cat`);
    expect(stdout).toBe('one\ntwo\n');
  });

  test('says so when the secrets are more than the system takes', async () => {
    const { home, pk, bash } = setUp();
    home.write('.env', Array.from({ length: 10 }, (_, at) => `K${at}=${'x'.repeat(60_000)}`).join('\n'));
    await pk('secret', 'import', '.env');
    expect(await bash('ulimit -s 2048; PK run -- true')).toMatchObject({
      status: 126,
      stderr: expect.stringContaining('--only'),
    });
  });
});

describe('the cache', () => {
  async function warmed(start = () => {}) {
    const place = setUp();
    await start();
    await place.set('K', 'old');
    const { pid } = JSON.parse((await place.pk('agent', 'start', '--json')).stdout);
    onTestFinished(() => void process.kill(pid, 'SIGKILL'));
    await place.pk('cache', 'warm');
    return { ...place, pid };
  }

  test('is not served for another vault that the config names', async () => {
    const { home, get } = await warmed();
    writeFileSync(home.file('.passwd-keyring.cfg'), 'PWSafe3.file = other.psafe3\n');
    expect(await get('K')).toBe('');
  });

  test.skipIf(noGnomeKeyring).each([
    ['secret', 'set', 'K'],
    ['set', 'K', 'default', '--group', 'shop'],
  ])('is not stale after %s %s from a shell that cannot reach the agent', async (...args) => {
    const { home, get } = await warmed(() => forThisTest(startGnomeKeyring()));
    await cli(...args, { input: 'new', env: { XDG_RUNTIME_DIR: home.path }, cwd: home.path });
    expect(await get('K')).toBe('new');
  });

  /** The library on a user's store, whose changes no file's stamp gives away. `hooks` run inside its calls. */
  async function onPlainStore() {
    const { home } = await warmed();
    const entries = new Map([['default/K', 'old']]);
    const hooks = {};
    const backend = defineBackend({
      id: 'plain',
      sharedBy: 'user',
      open: ({ group }) => ({
        persistent: true,
        identity: {},
        async get({ user, realm }) {
          await hooks.inRead?.();
          return group === 'shop' ? entries.get(`${realm}/${user}`) : undefined;
        },
        async set({ user, realm }, password) {
          await hooks.beforeWrite?.();
          entries.set(`${realm}/${user}`, password);
          await hooks.afterWrite?.();
        },
        delete: () => false,
        list: () => (group === 'shop' ? [{ user: 'K', realm: 'default' }] : []),
      }),
    });
    const keyring = (group) => backend.open({ group });
    return { hooks, ring: await keyring('shop'), secrets: await openSecrets({ keyring, cwd: home.path }) };
  }

  test('that was warmed in the middle of a write is dropped after it', async () => {
    const { hooks, ring, secrets } = await onPlainStore();
    hooks.beforeWrite = async () => expect(await secrets.warmCache(60_000)).toBe(1);
    await ring.setPassword('K', 'new', 'default');
    expect(await secrets.get('K')).toBe('new');
  });

  test('is dropped before a write, whose writer may die', async () => {
    const { hooks, ring, secrets } = await onPlainStore();
    expect(await secrets.warmCache(60_000)).toBe(1);
    let seen = 'nothing';
    hooks.afterWrite = async () => {
      seen = await secrets.get('K');
    };
    await ring.setPassword('K', 'new', 'default');
    expect(seen).toBe('new');
  });

  test('is not warmed with what was read before it was cleared', async () => {
    const { hooks, secrets } = await onPlainStore();
    hooks.inRead = () => cli('cache', 'clear');
    expect((await failureOf(secrets.warmCache(60_000))).code).toBe('BUSY');
  });

  test('is done without while the agent is suspended', async () => {
    const { pid, set, get } = await warmed();
    process.kill(pid, 'SIGSTOP');
    expect([await get('K'), (await set('K', 'new')).status]).toEqual(['old', 0]);
    process.kill(pid, 'SIGCONT');
    expect(await get('K')).toBe('new');
  });
});

describe('migrate', () => {
  test('leaves the metadata of a value that it skips, and takes that of one that it copies', async () => {
    const { home, pk, set } = setUp();
    const other = [
      '--config',
      home.write('other.cfg', 'force = pwsafe3\nPWSafe3.file = other.psafe3\nPWSafe3.iterations = 2048'),
    ];
    for (const name of ['A', 'B']) await set(name, 'ours', '--ttl', '1d', '--rotation-format', 'hex');
    await cli('set', 'A', 'default', '--group', 'shop', ...other, { input: 'issued' });
    const { stdout } = await pk('migrate', '--from', 'pwsafe3', '--to-file', 'other.psafe3', '--project', 'shop');
    expect(stdout).toMatch(/^skipped\tA.*\ncopied\tB\tdefault\n$/);
    const infos = JSON.parse((await pk('secret', 'list', '--json', ...other)).stdout);
    expect(infos.map(({ rotation, expiresAt }) => [Boolean(rotation), Boolean(expiresAt)])).toEqual([
      [false, false],
      [true, true],
    ]);
  });

  test.skipIf(noGnomeKeyring)("places envchain's values where run finds them", async () => {
    const { pk } = setUp();
    await forThisTest(startGnomeKeyring());
    await output('secret-tool', ['store', '--label=x', 'name', 'aws', 'key', 'TOKEN'], { input: 'v' });
    await pk('migrate', '--from', 'envchain', '--service', 'aws', '--project', 'shop', '--env', 'dev');
    expect((await pk('run', '--env', 'dev', '--', 'printenv', 'TOKEN')).stdout).toBe('v\n');
  });
});

test('vault expire, show and purge-history work on a KeePass entry', async () => {
  const { home, pk } = setUp();
  home.write(
    '.passwd-keyring.cfg',
    'force = keepass\nKeePass.file = w.kdbx\nKeePass.kdf_iterations = 1\nKeePass.kdf_memory = 1',
  );
  for (const input of ['leaked', 'new']) await cli('set', 'ann', 'Mail', { input });
  await pk('vault', 'expire', 'w.kdbx', 'Mail', '2020-01-31');
  expect(await pk('vault', 'show', 'w.kdbx', 'Mail')).toMatchObject({
    stdout: expect.stringMatching(/expiresAt: 2020-01-31.*versions: 2/s),
    stderr: expect.stringContaining('expired at 2020'),
  });
  expect((await pk('vault', 'purge-history', 'w.kdbx')).status).toBe(2);
  expect(JSON.parse((await pk('vault', 'purge-history', 'w.kdbx', 'Mail', '--json')).stdout)).toEqual({ purged: 2 });
  expect((await pk('vault', 'search', 'w.kdbx', 'ann')).stdout).toContain('Mail');
});
