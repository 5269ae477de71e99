import { existsSync } from 'node:fs';
import { Message } from '@jellybrick/dbus-next';
import { explainKeyring } from '@passwd-keyring/auto';
import kwallet from '@passwd-keyring/backend-kwallet';
import { Bus } from '@passwd-keyring/testing/bus';
import { connectDbusNext } from '@passwd-keyring/testing/dbus-next';
import { closing, failureOf, forThisTest } from '@passwd-keyring/testing/fixtures';
import { noKWallet, startKWallet } from '@passwd-keyring/testing/kwallet';
import { describe, expect, test } from 'vitest';

const open = (options?) => closing(kwallet.open({ app: 'My app', group: 'Work', ...options }));

async function start() {
  const daemon = await forThisTest(startKWallet());
  const query = async (args, input?) =>
    (await daemon.bus.run('kwallet-query', ['-f', 'Work', ...args, 'kdewallet'], input)).stdout;
  const ring = await open();
  await ring.setPassword('ann', 'żółw', 'site');
  return { daemon, query, ring };
}

describe.skipIf(noKWallet)('on kwalletd5', () => {
  test("kwallet-query and we read each other's entries, in Perl's layout", async () => {
    const { query, ring } = await start();
    expect(await query(['-r', 'site || ann'])).toBe('żółw\n');
    await query(['-w', 'site || ann'], 'theirs');
    expect(await ring.getPassword('ann', 'site')).toBe('theirs');
  });

  test('the wallet knows us by our app', async () => {
    expect(await (await start()).daemon.call('users', 'string:kdewallet')).toContain('My app');
  });

  test('a write and a clear that have resolved survive a kill of the daemon', async () => {
    const { daemon, ring } = await start();
    await daemon.restart();
    expect(await ring.getPassword('ann', 'site')).toBe('żółw');
    await ring.clearPassword('ann', 'site');
    await daemon.restart();
    expect(await ring.getPassword('ann', 'site')).toBeUndefined();
  });

  test('keeps "a || b" + "c" apart from "a" + "b || c"', async () => {
    const { ring } = await start();
    const entries = [
      { realm: 'a || b', user: 'c', password: '1' },
      { realm: 'a', user: 'b || c', password: '2' },
      { realm: 'a ||', user: 'c', password: '' },
    ];
    await ring.setPasswords(entries);
    expect(await ring.getPasswords([...entries, { realm: 'a', user: '|| c' }])).toEqual(['1', '2', '', undefined]);
  });

  test('a map under our name is not an empty password', async () => {
    const { daemon, ring } = await start();
    const handle = /\d+\s*$/.exec(await daemon.call('open', 'string:kdewallet', 'int64:0', 'string:My app'))[0].trim();
    await daemon.call(
      'writeMap',
      `int32:${handle}`,
      'string:Work',
      'string:site || bob',
      'array:byte:0,0,0,0',
      'string:My app',
    );
    expect((await failureOf(ring.getPassword('bob', 'site'))).code).toBe('CORRUPT');
  });

  test('a handle that was taken away is got again', async () => {
    const { daemon, ring } = await start();
    for (const call of [
      () => ring.getPassword('ann', 'site'),
      () => ring.hasPassword('ann', 'site'),
      () => ring.clearPassword('ann', 'site'),
    ]) {
      await daemon.call('disconnectApplication', 'string:kdewallet', 'string:My app');
      expect(await call()).toBeTruthy();
    }
  });

  test('a closed wallet is LOCKED, or TIMEOUT while its prompt waits, and never "no password"', async () => {
    const { daemon } = await start();
    const [quiet, patient] = [await open({ interactive: false }), await open({ promptTimeout: 500 })];
    expect([await quiet.getPassword('ann', 'site'), await patient.getPassword('ann', 'site')]).toEqual([
      'żółw',
      'żółw',
    ]);
    await daemon.call('closeAllWallets');
    expect((await failureOf(quiet.getPassword('ann', 'site'))).code).toBe('LOCKED');
    expect(await kwallet.diagnose()).toContainEqual({ label: 'state', value: 'locked', cure: expect.any(String) });
    expect((await failureOf(patient.list())).code).toBe('TIMEOUT');
  });

  test('a wallet that asks about each app is LOCKED where nobody may be asked', async () => {
    await forThisTest(startKWallet('Prompt on Open=true\n[Auto Allow]\nkdewallet=Other,Allowed\n'));
    const read = async (app) => (await open({ app, interactive: false })).getPassword('ann', 'site');
    expect([(await failureOf(read('My app'))).code, await read('Allowed')]).toEqual(['LOCKED', undefined]);
  });

  test('the wallet option names another wallet', async () => {
    await start();
    const failure = await failureOf((await open({ wallet: 'other', interactive: false })).getPassword('ann', 'site'));
    expect(failure).toMatchObject({ code: 'LOCKED', message: expect.stringContaining('wallet other') });
  });

  test('getKeyring finds it from cron, by the bus alone', async () => {
    await start();
    expect((await explainKeyring()).backend).toBe('kwallet');
  });

  test('one that is disabled, or that we may not start, is not started, and one in use that fails to start is no absence', async () => {
    const bus = new Bus({ services: { 'org.kde.kwalletd5': '/bin/sh -c "touch ~/started; exit 1"' } });
    await forThisTest(bus.start());
    expect(await failureOf(open({ dontStartDaemon: true }))).toMatchObject({
      code: 'UNAVAILABLE',
      message: expect.stringContaining('dontStartDaemon'),
    });
    bus.home.write('.config/kwalletrc', '[Other]\nEnabled=true\n[Wallet]\nEnabled=false\n');
    expect(await failureOf(open())).toMatchObject({
      code: 'UNAVAILABLE',
      message: expect.stringContaining('disabled'),
    });
    expect(existsSync(bus.home.file('started'))).toBe(false);

    bus.home.write('.config/kwalletrc', '');
    expect([(await failureOf(open())).code, existsSync(bus.home.file('started'))]).toEqual(['UNAVAILABLE', true]);
    bus.home.write('.local/share/kwalletd/kdewallet.kwl', '');
    expect((await failureOf(open())).code).toBe('STORE_FAILURE');
  });
});

// No Debian has Plasma 4, or several daemons at once, so a stand-in owns their names.
describe.skipIf(noKWallet)('on a stand-in daemon', () => {
  async function serve(names, answers = {}) {
    const bus = await forThisTest(new Bus({ services: { 'org.kde.kwalletd6': '/bin/false' } }).start());
    const service = connectDbusNext(bus.address);
    const paths = new Set();
    const all = {
      isEnabled: ['b', true],
      networkWallet: ['s', 'kdewallet'],
      isOpen: ['b', false],
      open: ['i', -1],
      ...answers,
    };
    service.addMethodHandler((message) => {
      paths.add(message.path);
      const [signature, value] = all[message.member];
      service.send(Message.newMethodReturn(message, signature, [value]));
      return true;
    });
    for (const name of names) await service.requestName(`org.kde.${name}`, 0);
    return paths;
  }

  test.each([
    [['kwalletd', 'kwalletd5', 'kwalletd6'], 'kwalletd6'],
    [['kwalletd', 'kwalletd5'], 'kwalletd5'],
    [['kwalletd'], 'kwalletd'],
  ])('of %j running, and kwalletd6 installed, it takes %s', async (running, taken) => {
    const paths = await serve(running);
    await open();
    expect([...paths]).toEqual([`/modules/${taken}`]);
  });

  test('a refused prompt is DENIED', async () => {
    await serve(['kwalletd6']);
    expect((await failureOf((await open()).getPassword('ann', 'site'))).code).toBe('DENIED');
  });

  test('a daemon that says it is disabled is UNAVAILABLE', async () => {
    await serve(['kwalletd5'], { isEnabled: ['b', false] });
    expect((await failureOf(open())).code).toBe('UNAVAILABLE');
  });
});
