// From a sandbox, /proc does not tell which provider is on the bus.
import { Broker, noBroker } from '@passwd-keyring/testing/broker';
import { Bus } from '@passwd-keyring/testing/bus';
import { forThisTest } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring, startGnomeKeyring51 } from '@passwd-keyring/testing/gnome-keyring';
import { noKeePassXC, startKeePassXC } from '@passwd-keyring/testing/keepassxc';
import { noKWallet, startKWallet } from '@passwd-keyring/testing/kwallet';
import { startKWallet6 } from '@passwd-keyring/testing/kwallet6';
import { nodeArguments, output } from '@passwd-keyring/testing/programs';
import { noNewerDebian, noSandbox, Sandbox } from '@passwd-keyring/testing/sandbox';
import { noScreen, Screen } from '@passwd-keyring/testing/screen';
import { describe, expect, onTestFinished, test } from 'vitest';

async function inSandbox(bus, body) {
  const sandbox = await Sandbox.start(bus);
  const source = `import secretService from '@passwd-keyring/backend-secret-service'; ${body}`;
  return output('bwrap', sandbox.arguments(process.execPath, ...nodeArguments(source))).finally(sandbox.stop);
}

describe.skipIf(noSandbox)('from a sandbox', () => {
  for (const [program, start, missing] of [
    ['gnome-keyring-daemon', startGnomeKeyring, noGnomeKeyring],
    ['gnome-keyring-daemon', startGnomeKeyring51, noNewerDebian],
    ['kwalletd5', startKWallet, noKWallet],
    ['ksecretd', startKWallet6, noNewerDebian],
    ['keepassxc', startKeePassXC, noKeePassXC],
  ]) {
    test.skipIf(missing)(`${program} is recognised, and serves with no prompt (${start.name})`, async () => {
      const { bus } = await forThisTest(start());
      const printed = await inSandbox(
        bus,
        `const ring = await secretService.open({ interactive: false });
        await ring.setPassword('ann', 'secret', 'site');
        console.log((await secretService.diagnose())[0].value, await ring.getPassword('ann', 'site'));`,
      );
      expect(printed).toMatch(new RegExp(`^${program} .* secret\n$`));
    });
  }

  test.skipIf(noGnomeKeyring).each([['dbus-daemon', Bus], ...(noBroker ? [] : [['dbus-broker', Broker]])])(
    '%s serves a user who has another number in a namespace',
    async (_, Kind) => {
      await forThisTest(startGnomeKeyring('login', new Kind()));
      const source = `import secretService from '@passwd-keyring/backend-secret-service';
      console.log(process.getuid(), await (await secretService.open()).list());`;
      const namespace = ['--dev-bind', '/', '/', '--unshare-user', '--uid', '4242'];
      expect(await output('bwrap', [...namespace, process.execPath, ...nodeArguments(source)])).toBe('4242 []\n');
    },
  );

  test.skipIf(noGnomeKeyring || noScreen)('an unlock prompt that times out leaves GNOME Keyring alive', async () => {
    const screen = await Screen.start();
    onTestFinished(() => screen.stop());
    const prompter = `/usr/bin/env DISPLAY=${screen.display} NO_AT_BRIDGE=1 /usr/libexec/gcr-prompter`;
    const bus = new Bus({ services: { 'org.gnome.keyring.SystemPrompter': prompter } });
    const daemon = await forThisTest(startGnomeKeyring('login', bus));
    await daemon.lock();
    const printed = inSandbox(
      bus,
      `const ring = await secretService.open({ promptTimeout: 4000 });
      console.log(await ring.getPassword('ann', 'site').catch((error) => error.code));
      console.log((await secretService.diagnose()).find(({ label }) => label === 'state').value);`,
    );
    await screen.waitFor('gcr-prompter');
    expect(await printed).toBe('TIMEOUT\nlocked\n');
  });
});
