// The backends that the conformance suite does not go through. Credential Manager is in test/windows.test.ts.
import { fileURLToPath } from 'node:url';
import { forThisTest, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { noVault, VaultServer } from '@passwd-keyring/testing/hashicorp-vault';
import { noKWallet, startKWallet } from '@passwd-keyring/testing/kwallet';
import { noPass, PassAccount } from '@passwd-keyring/testing/pass';
import { runNode } from '@passwd-keyring/testing/programs';
import { expect, onTestFinished, test } from 'vitest';

async function expectRoundTrip(options, env) {
  const source = `import { getKeyring } from '@passwd-keyring/auto';
    import { getKeyringSync } from '@passwd-keyring/sync';
    const options = ${JSON.stringify({ group: 'Work', ...options })};
    const ring = getKeyringSync(options);
    ring.setPassword('ann', 'secret', 'site');
    console.log(JSON.stringify({
      backend: ring.backend,
      read: ring.getPassword('ann', 'site'),
      readWithAwait: await (await getKeyring(options)).getPassword('ann', 'site'),
      cleared: ring.clearPasswords(ring.list()),
    }));`;
  const { stdout, stderr } = await runNode(source, { env });
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual({ backend: options.force, read: 'secret', readWithAwait: 'secret', cleared: 1 });
}

test('keepass', async () => {
  const home = temporaryHome();
  await expectRoundTrip({ force: 'keepass', file: home.file('v.kdbx'), masterPassword: 'm', create: true }, home.env);
});

test('env-file', async () => {
  const home = temporaryHome();
  await expectRoundTrip({ force: 'env-file', file: home.file('secrets.env') }, home.env);
});

test.skipIf(noKWallet)('kwallet', async () => {
  const { bus } = await forThisTest(startKWallet());
  await expectRoundTrip({ force: 'kwallet' }, bus.env);
});

test.skipIf(noPass)('pass', async () => {
  const ann = await new PassAccount().start();
  onTestFinished(() => ann.stop());
  await expectRoundTrip({ force: 'pass' }, ann.home.env);
});

test.skipIf(noVault)('hashicorp-vault', async () => {
  const server = new VaultServer();
  onTestFinished(() => server.stop());
  await server.start();
  const { address, token } = server;
  await expectRoundTrip({ force: 'hashicorp-vault', address, token }, temporaryHome().env);
});

test('macos, on a stand-in for the Keychain', async () => {
  const home = temporaryHome();
  const module = fileURLToPath(new URL('./fixtures/keychain-backend.js', import.meta.url));
  const config = home.write('config', `keychain.module = ${module}`);
  const source = `import { getKeyringSync } from '@passwd-keyring/sync';
    const ring = getKeyringSync({ force: 'keychain', config: ${JSON.stringify(config)} });
    ring.setPassword('ann', 'secret', 'site');
    console.log(ring.backend, ring.getPassword('ann', 'site'), ring.clearPasswords(ring.list()));`;
  const outcome = await runNode(source, { env: { ...home.env, KEYCHAIN_FOLDER: home.file('run') } });
  expect(outcome).toMatchObject({ stdout: 'macos secret 1\n', stderr: '' });
});
