// The two promises, for commit 5cb6af5: what it stored still opens, and a program written against it still works.
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { explainKeyring, getKeyring } from '@passwd-keyring/auto';
import { openConnections } from '@passwd-keyring/connections';
import { openKeys } from '@passwd-keyring/keys';
import { openSecrets } from '@passwd-keyring/secrets';
import { Bus } from '@passwd-keyring/testing/bus';
import { closing, failureOf, forThisTest, setVariables, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { noPass } from '@passwd-keyring/testing/pass';
import { output, run, runNode } from '@passwd-keyring/testing/programs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { SERVICES } from '../release-1/contents.js';
import { DOCKER, ENTRIES, GIT, GIT_TOKENS, KEYTAR, LONG_NAME, VAULT } from './contents.js';
import released from './interface.json' with { type: 'json' };

const RECORDS = '.local/state/passwd-keyring/stores';

function releaseHome(home = temporaryHome()) {
  cpSync(join(import.meta.dirname, 'home'), home.path, { recursive: true });
  for (const name of readdirSync(home.file(RECORDS))) {
    const file = home.file(`${RECORDS}/${name}`);
    writeFileSync(file, readFileSync(file, 'utf8').replaceAll('"laptop"', JSON.stringify(hostname())));
  }
  setVariables(home.variables);
  return home;
}

async function expectEntries(options, entries = ENTRIES) {
  const ring = await closing(getKeyring({ interactive: false, ...options }));
  expect(await ring.getPasswords(entries)).toEqual(entries.map(({ password }) => password));
  expect(await ring.list()).toHaveLength(entries.length);
}

const command = (input, ...args) => output(process.execPath, ['bin/passwd-keyring.js', ...args], { input });

describe('its records', () => {
  test('keep a group to the desktop, though a vault is at hand', async () => {
    releaseHome();
    const { message } = await failureOf(getKeyring({ group: 'Desktop', ...VAULT }));
    expect(message).toContain('kept in secret-service (gnome-keyring, login)');
  });

  test("know a script's own file, and miss it when it is gone", async () => {
    const home = releaseHome();
    const options = { group: 'Own', file: '~/own.psafe3', ...VAULT };
    await expectEntries(options);
    rmSync(home.file('own.psafe3'));
    expect((await failureOf(getKeyring(options))).message).toContain('It is gone.');
  });

  test('miss a preferred pass store, whose folder they do not name', async () => {
    releaseHome();
    const { message } = await failureOf(getKeyring({ group: 'Pass', prefer: 'pass', ...VAULT }));
    expect(message).toContain('kept in pass, which is out of reach');
  });
});

describe('what it stored', () => {
  test.skipIf(noPass)('in pass', async () => {
    const home = releaseHome();
    // Some of its names are not legal in a checkout on Windows.
    await output('tar', ['xzf', 'password-store.tar.gz'], { cwd: home.path });
    mkdirSync(home.file('.gnupg'));
    chmodSync(home.file('.gnupg'), 0o700);
    onTestFinished(() => run('gpgconf', ['--kill', 'all'], { env: home.env }));
    await output('gpg', ['--batch', '--import', home.file('test-key.asc')]);
    await expectEntries({ group: 'Pass', prefer: 'pass' }, [...ENTRIES, LONG_NAME]);
    expect((await explainKeyring({ group: 'Pass', prefer: 'pass' })).warnings).toEqual([]);
  });

  test.skipIf(noGnomeKeyring)("in GNOME Keyring, with keytar's, git's and Docker's entries", async () => {
    const bus = new Bus();
    releaseHome(bus.home);
    await forThisTest(startGnomeKeyring('login', bus));
    await expectEntries({ group: 'Desktop' });
    const [service, account, password] = KEYTAR;
    const read = `import keytar from '@passwd-keyring/keytar'; console.log(await keytar.getPassword('${service}', '${account}'));`;
    expect(await runNode(read)).toMatchObject({ stdout: `${password}\n`, stderr: '' });
    expect(await command(GIT, 'git-credential', 'get')).toBe(`username=ann\n${GIT_TOKENS}`);
    expect(JSON.parse(await command(DOCKER.ServerURL, 'docker-credential', 'get'))).toEqual(DOCKER);
  });

  test('as secrets, whose seals still tell a value that was replaced', async () => {
    releaseHome();
    const secrets = await closing(openSecrets({ ...VAULT, project: 'shop', env: 'production' }));
    expect(await secrets.inspect('API_KEY')).toMatchObject({
      expiresAt: expect.any(Date),
      tags: ['billing'],
      links: [{ project: 'blog', env: 'production', name: 'API_KEY' }],
    });
    expect((await secrets.health()).findings).toMatchObject([{ name: 'REPLACED', problem: 'replaced' }]);
    await secrets.undoRotation('SESSION');
    expect(await secrets.get('SESSION')).toBe('before the rotation');
  });
});

describe('a process of it', () => {
  const ring = () => closing(getKeyring({ group: 'Services', timeout: 1000, ...VAULT }));
  const writers = {
    secrets: async () => (await closing(openSecrets({ ...VAULT, timeout: 1000, project: 'shop' }))).set('NEW', 'value'),
    keys: async () => (await openKeys(await ring())).generate('release', { overwrite: true }),
    connections: async () =>
      (await openConnections(await ring(), { services: SERVICES })).disconnect('typed', {
        signal: AbortSignal.timeout(1000),
      }),
  };

  test.each(released.locks)('still keeps us out while it holds %s', async (name) => {
    const lock = releaseHome().write(name, 'ann@another-host:4121');
    const write = writers[/secrets|keys|connections/.exec(name)[0]];
    expect((await failureOf(write())).code).toMatch(/BUSY|ABORTED/);
    rmSync(lock);
    await write();
  });
});

test('a script that was written against it prints what it did', async () => {
  releaseHome();
  const printed = await output(process.execPath, [join(import.meta.dirname, 'script.js')]);
  expect(printed).toBe(readFileSync(join(import.meta.dirname, 'script.out'), 'utf8'));
});
