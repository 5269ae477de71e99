// A store that the bus could not start is broken, and nothing takes its place.
import { Message } from '@jellybrick/dbus-next';
import { getKeyring } from '@passwd-keyring/auto';
import kwallet from '@passwd-keyring/backend-kwallet';
import { readForeign } from '@passwd-keyring/backend-kwallet/foreign';
import secretService from '@passwd-keyring/backend-secret-service';
import { Broker, noBroker } from '@passwd-keyring/testing/broker';
import { Bus } from '@passwd-keyring/testing/bus';
import { SECRETS } from '@passwd-keyring/testing/daemon';
import { connectDbusNext } from '@passwd-keyring/testing/dbus-next';
import { closing, failureOf, forThisTest, setVariables } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { lacks } from '@passwd-keyring/testing/programs';
import { describe, expect, test } from 'vitest';

const WALLET = 'org.kde.kwalletd6';
const KEYRING_FILE = '.local/share/keyrings/login.keyring';
const WALLET_FILE = '.local/share/kwalletd/kdewallet.kwl';
const DID_NOT_START = { code: 'STORE_FAILURE', message: expect.stringContaining('did not start') };

async function serve(bus, name, replyTo) {
  const service = connectDbusNext(bus.address);
  service.addMethodHandler((message) => {
    service.send(replyTo(message));
    return true;
  });
  await service.requestName(name);
}

describe.each([
  ['dbus-daemon', Bus, lacks('dbus-daemon')],
  ['dbus-broker', Broker, noBroker],
])('on %s', (_, Kind, missing) => {
  const offering = (services) => forThisTest(new Kind({ services }).start());

  test.skipIf(missing)('a Secret Service that fails to start does not give memory', async () => {
    await offering({ [SECRETS]: '/bin/false' });
    expect(await failureOf(getKeyring())).toMatchObject(DID_NOT_START);
  });

  test.skipIf(missing)('nor does a KWallet that has wallets', async () => {
    const { home } = await offering({ [WALLET]: '/bin/false' });
    home.write(WALLET_FILE, '');
    expect(await failureOf(getKeyring())).toMatchObject(DID_NOT_START);
    expect(await failureOf(readForeign({ folder: 'app' }))).toMatchObject(DID_NOT_START);
  });

  test.skipIf(missing)('a KWallet with no wallets is absent, except on KDE', async () => {
    await offering({ [WALLET]: '/bin/false' });
    expect(await failureOf(kwallet.open())).toHaveProperty('code', 'UNAVAILABLE');
    setVariables({ XDG_CURRENT_DESKTOP: 'KDE' });
    expect(await failureOf(kwallet.open())).toMatchObject(DID_NOT_START);
  });

  test.skipIf(missing)('a name that nothing provides is absent', async () => {
    await offering({});
    expect(await failureOf(secretService.open())).toHaveProperty('code', 'UNAVAILABLE');
    expect(await failureOf(kwallet.open())).toHaveProperty('code', 'UNAVAILABLE');
  });

  test.skipIf(missing || noGnomeKeyring)('one that is running serves', async () => {
    await forThisTest(startGnomeKeyring('login', new Kind()));
    const ring = await closing(secretService.open());
    await ring.setPassword('ann', 'secret', 'site');
    expect(await ring.getPassword('ann', 'site')).toBe('secret');
  });

  test.skipIf(missing)('one that is gone after its first answer is not absent', async () => {
    // The bus says this for one that has died, and a real death would give another error now and then.
    await serve(await offering({}), SECRETS, (message) =>
      message.member === 'Ping'
        ? Message.newMethodReturn(message)
        : Message.newError(message, 'org.freedesktop.DBus.Error.ServiceUnknown', 'Gone'),
    );
    expect(await failureOf(secretService.open())).toHaveProperty('code', 'STORE_FAILURE');
  });
});

async function expectAbsentUnlessUsed({ home }) {
  expect(await failureOf(secretService.open())).toHaveProperty('code', 'UNAVAILABLE');
  home.write(KEYRING_FILE, '');
  expect(await failureOf(secretService.open())).toMatchObject(DID_NOT_START);
  home.write(WALLET_FILE, '');
  expect(await failureOf(kwallet.open())).toMatchObject(DID_NOT_START);
}

describe.skipIf(lacks('dbus-daemon'))('a program', () => {
  const offering = (program) => forThisTest(new Bus({ services: { [SECRETS]: program, [WALLET]: program } }).start());

  test('that was removed is absent only for a user who has no keyring', async () => {
    await expectAbsentUnlessUsed(await offering('/no/such/program'));
  });

  test('that may not be run is broken', async () => {
    await offering('/etc/passwd');
    expect(await failureOf(secretService.open())).toMatchObject(DID_NOT_START);
  });
});

describe.skipIf(noBroker)('a unit, on dbus-broker with a stand-in for systemd,', () => {
  async function refusedWith(error) {
    const bus = await forThisTest(new Broker({ services: { [SECRETS]: '/bin/true', [WALLET]: '/bin/true' } }).start());
    await serve(bus, 'org.freedesktop.systemd1', (message) =>
      message.member.startsWith('Start')
        ? Message.newError(message, error, 'Refused')
        : Message.newMethodReturn(message, 'o', ['/unit']),
    );
    return bus;
  }

  test.each(['NoSuchUnit', 'UnitMasked'])('with %s is absent only for a user who has no keyring', async (error) => {
    await expectAbsentUnlessUsed(await refusedWith(`org.freedesktop.systemd1.${error}`));
  });

  test.each(['BadUnitSetting', 'TransactionIsDestructive'])('with %s is broken', async (error) => {
    await refusedWith(`org.freedesktop.systemd1.${error}`);
    expect(await failureOf(secretService.open())).toMatchObject(DID_NOT_START);
  });
});
