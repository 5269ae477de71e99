import { Message, Variant } from '@jellybrick/dbus-next';
import { explainKeyring } from '@passwd-keyring/auto';
import kwallet from '@passwd-keyring/backend-kwallet';
import { Bus } from '@passwd-keyring/testing/bus';
import { connectDbusNext } from '@passwd-keyring/testing/dbus-next';
import { closing, failureOf, forThisTest, setVariables } from '@passwd-keyring/testing/fixtures';
import { noKWallet } from '@passwd-keyring/testing/kwallet';
import { KWallet6, startKWallet6 } from '@passwd-keyring/testing/kwallet6';
import { inNewerDebian, noNewerDebian } from '@passwd-keyring/testing/sandbox';
import { noScreen, Screen } from '@passwd-keyring/testing/screen';
import { describe, expect, onTestFinished, test } from 'vitest';

const open = (options?) => closing(kwallet.open({ app: 'My app', group: 'Work', ...options }));

describe.skipIf(noNewerDebian)('on KWallet 6.30', () => {
  test('a wallet that was unlocked at login needs no prompt, and kwallet-query reads our entry', async () => {
    const { bus } = await forThisTest(startKWallet6());
    await (await open({ interactive: false })).setPassword('ann', 'żółw', 'site');
    const [program, ...args] = inNewerDebian(bus.home, 'kwallet-query', '-f', 'Work', '-r', 'site || ann', 'kdewallet');
    expect((await bus.run(program, args)).stdout).toBe('żółw\n');
  });

  test("with no wallet yet, it is kwalletrc's default, or kdewallet", async () => {
    const { bus } = await forThisTest(startKWallet6({ hasWallet: false }));
    setVariables({ XDG_CURRENT_DESKTOP: 'KDE' });
    expect((await explainKeyring()).backend).toBe('kwallet');
    expect(await kwallet.diagnose()).toContainEqual({ label: 'wallet', value: 'kdewallet' });
    bus.home.write('.config/kwalletrc', '[Wallet]\nDefault Wallet=My wallet\n');
    expect(await kwallet.diagnose()).toContainEqual({ label: 'wallet', value: 'My wallet' });
  });

  test('locked behind a live handle, it is LOCKED', async () => {
    const daemon = await forThisTest(startKWallet6());
    const ring = await open({ interactive: false });
    await ring.setPassword('ann', 'secret', 'site');
    await daemon.lock();
    expect((await failureOf(ring.getPassword('ann', 'site'))).code).toBe('LOCKED');
  });

  // On a busy machine the window has failed to appear. A read that gives a password fails the run even then.
  const ifNoWindow = { skip: noScreen, retry: { count: 1, condition: /Gave up waiting for a KDE Wallet/ } };

  test('locked behind a live handle, Cancel is DENIED, and not an empty password', ifNoWindow, async () => {
    const screen = await Screen.start();
    onTestFinished(() => screen.stop());
    const daemon = await forThisTest(startKWallet6({ display: screen.display }));
    const ring = await open();
    await ring.setPassword('ann', 'secret', 'site');
    await daemon.lock();
    const failure = failureOf(ring.getPassword('ann', 'site'));
    await screen.answer('KDE Wallet Service', '', 'Escape');
    expect((await failure).code).toBe('DENIED');
  });

  test('a bridge that has lost ksecretd is STORE_FAILURE, for an open keyring and for getKeyring', async () => {
    const daemon = await forThisTest(startKWallet6());
    const ring = await open();
    await ring.setPassword('ann', 'secret', 'site');
    await daemon.killKsecretd();
    expect((await failureOf(ring.getPassword('ann', 'site'))).code).toBe('STORE_FAILURE');
    setVariables({ XDG_CURRENT_DESKTOP: 'KDE' });
    expect((await explainKeyring()).error?.code).toBe('STORE_FAILURE');
  });

  test('a bridge that never reached ksecretd is STORE_FAILURE, and not disabled', async () => {
    const daemon = await forThisTest(new Bus().start().then((bus) => new KWallet6(bus)));
    await daemon.startBridge();
    expect(await failureOf(open())).toMatchObject({
      code: 'STORE_FAILURE',
      message: expect.stringContaining('ksecretd'),
    });
  });
});

// No Debian has these versions, in which ksecretd still has KWallet's own interface. The answers are their source's.
test.skipIf(noKWallet)('on a stand-in for KWallet 6.14 to 6.29, a write has ksecretd save', async () => {
  const bus = await forThisTest(new Bus().start());
  async function serve(name, answerTo) {
    const service = connectDbusNext(bus.address);
    const heard = [];
    service.addMethodHandler((message) => {
      heard.push(message.member);
      const [signature, value] = answerTo(message) ?? [];
      if (signature) service.send(Message.newMethodReturn(message, signature, [value]));
      return true;
    });
    await service.requestName(name, 0);
    return heard;
  }
  const methods = {
    isEnabled: ['b', true],
    networkWallet: ['s', 'kdewallet'],
    open: ['i', 7],
    isOpen: ['b', true],
    users: ['as', ['My app']],
    createFolder: ['b', true],
    writePassword: ['i', 0],
  };
  const properties = { Collections: ['ao', ['/wallet']], Label: ['s', 'kdewallet'], Locked: ['b', false] };
  await serve('org.kde.kwalletd6', ({ member }) => methods[member]);
  const heard = await serve('org.kde.secretservicecompat', ({ member, body }) =>
    member === 'Get' ? ['v', new Variant(...properties[body[1]])] : methods[member],
  );
  await (await open()).setPassword('ann', 'secret', 'site');
  expect(heard).toContain('sync');
});
