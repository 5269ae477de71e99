// The two promises, for commit 55807d2: what it stored still opens, and a program written against it still works.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { getKeyring } from '@passwd-keyring/auto';
import { openConnections } from '@passwd-keyring/connections';
import { openKeys } from '@passwd-keyring/keys';
import { listHooks, openSecrets, readAudit, removeHook, restore } from '@passwd-keyring/secrets';
import { Bus } from '@passwd-keyring/testing/bus';
import { closing, forThisTest, setVariables, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring, startGnomeKeyring51 } from '@passwd-keyring/testing/gnome-keyring';
import { KWallet, noKWallet } from '@passwd-keyring/testing/kwallet';
import { KWallet6 } from '@passwd-keyring/testing/kwallet6';
import { output, ROOT } from '@passwd-keyring/testing/programs';
import { noNewerDebian } from '@passwd-keyring/testing/sandbox';
import { describe, expect, test } from 'vitest';
import { ENTRIES, SERVICES, STORES } from './contents.js';

const [VAULT] = STORES;

function releaseHome(home = temporaryHome()) {
  cpSync(join(import.meta.dirname, 'home'), home.path, { recursive: true });
  setVariables(home.variables);
  return home;
}

async function expectEntries(options) {
  const ring = await closing(getKeyring({ group: 'Work', interactive: false, ...options }));
  expect(await ring.getPasswords(ENTRIES)).toEqual(ENTRIES.map(({ password }) => password));
  expect(await ring.list()).toHaveLength(ENTRIES.length);
}

describe('what it stored', () => {
  test.each(STORES.slice(0, 3))('in $force', async (options) => {
    releaseHome();
    await expectEntries(options);
  });

  for (const [name, start, missing] of [
    ['gnome-keyring 42', (bus) => startGnomeKeyring('login', bus), noGnomeKeyring],
    ['gnome-keyring 51', (bus) => startGnomeKeyring51('login', bus), noNewerDebian],
    ['kwalletd5', async (bus) => new KWallet(await bus.start()).start(), noKWallet],
    ['KWallet 6.30', async (bus) => new KWallet6(await bus.start()).start(), noNewerDebian],
  ]) {
    test.skipIf(missing)(`in ${name}, with no record of it`, async () => {
      const bus = new Bus();
      releaseHome(bus.home);
      await forThisTest(start(bus));
      await expectEntries();
    });
  }

  test('as secrets, with their metadata, links and previous values', async () => {
    releaseHome();
    const secrets = await closing(openSecrets({ ...VAULT, project: 'shop', env: 'production' }));
    expect([await secrets.get('API_KEY'), await secrets.get('BYTES')]).toEqual(['key 1', Buffer.of(0, 255)]);
    expect(await secrets.inspect('API_KEY')).toMatchObject({
      state: 'fresh',
      tags: ['billing'],
      description: 'For the shop',
      expiresAt: expect.any(Date),
      links: [{ project: 'blog', env: 'production', name: 'API_KEY' }],
    });
    expect((await secrets.inspect('SESSION')).rotation).toEqual({ format: 'hex', length: 16 });
    await secrets.undoRotation('SESSION');
    expect(await secrets.get('SESSION')).toBe('before the rotation');
    await secrets.rotate('SESSION');
    expect(await secrets.get('SESSION')).toMatch(/^[\da-f]+$/);
  });

  test('as bundles', async () => {
    const home = releaseHome();
    // It would still be running when the home is removed.
    removeHook('deploy');
    const key = { identities: readFileSync(home.file('identity.txt'), 'utf8') };
    const options = { ...VAULT, file: '~/new.psafe3' };
    const received = await closing(openSecrets({ ...options, project: 'other' }));
    await received.receive(readFileSync(home.file('shared.age')), key);
    expect([await received.get('API_KEY'), (await received.inspect('API_KEY')).tags]).toEqual(['key 1', ['billing']]);

    await restore(readFileSync(home.file('backup.age')), (group) => closing(getKeyring({ ...options, group })), key);
    const restored = await closing(openSecrets({ ...options, project: 'shop', env: 'production' }));
    await restored.undoRotation('SESSION');
    expect([await restored.get('API_KEY'), await restored.get('SESSION')]).toEqual(['key 1', 'before the rotation']);
  });

  test('as hooks, the audit log and consents', async () => {
    const home = releaseHome();
    expect(listHooks()).toMatchObject([{ id: 'deploy', name: 'API_*', on: ['write'], enabled: true }]);
    expect(readAudit({ name: 'SESSION', action: 'write' }).map(({ detail }) => detail)).toEqual([
      undefined,
      'rotation',
    ]);

    const consents = '.local/state/passwd-keyring/trusted-projects.jsonl';
    home.write(consents, readFileSync(home.file(consents), 'utf8').replace('/srv', home.path));
    home.write('.passwd-keyring.json', '{ "project": "shop" }');
    expect(await (await closing(openSecrets({ ...VAULT, cwd: home.path, env: 'production' }))).get('API_KEY')).toBe(
      'key 1',
    );
  });

  test('as connections and keys', async () => {
    releaseHome();
    const ring = await closing(getKeyring({ ...VAULT, group: 'Services' }));
    const connections = await openConnections(ring, { services: SERVICES });
    expect([await connections.token('typed'), await connections.token('machine')]).toEqual(['typed token', 'access 1']);
    expect(await connections.list()).toHaveLength(2);
    const keys = await openKeys(ring);
    const { publicKey } = await keys.recover('again', `${'abandon '.repeat(11)}about`);
    expect(await keys.publicKey('release')).toEqual(publicKey);
  });
});

describe('its interface', () => {
  test('a script that was written against it prints what it did', async () => {
    releaseHome();
    const printed = await output(process.execPath, [join(import.meta.dirname, 'script.js')], { cwd: ROOT });
    expect(printed).toBe(readFileSync(join(import.meta.dirname, 'script.out'), 'utf8'));
  });
});
