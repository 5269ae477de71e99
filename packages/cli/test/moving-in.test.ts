// Nobody must guess what to migrate, or what a backup lacks.

import { readdirSync } from 'node:fs';
import { getKeyring, KeyringError } from '@passwd-keyring/auto';
import { closing, forThisTest } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { examplesIn } from '@passwd-keyring/testing/guide';
import { noVault, VaultServer } from '@passwd-keyring/testing/hashicorp-vault';
import { noKWallet, startKWallet } from '@passwd-keyring/testing/kwallet';
import { noPass, PassAccount } from '@passwd-keyring/testing/pass';
import { output, ROOT } from '@passwd-keyring/testing/programs';
import { expect, onTestFinished, test } from 'vitest';
import { cli, commandLine, vaultHome } from './set-up.js';

async function groupsAfterWriting(options: object): Promise<string[] | undefined> {
  for (const group of ['Work', 'a.b'])
    await (await closing(getKeyring({ ...options, group }))).setPassword('ann', 'p', 'site');
  return (await closing(getKeyring(options))).store.groups?.();
}

test.each(['pwsafe3', 'keepass', 'env-file'])('%s lists its groups', async (force) => {
  expect(await groupsAfterWriting({ force, file: vaultHome().file('store') })).toEqual(['Work', 'a.b']);
});

test.skipIf(noVault)('HashiCorp Vault lists its groups', async () => {
  vaultHome();
  const server = new VaultServer();
  onTestFinished(async () => void (await server.stop()));
  await server.start({});
  const { address, token } = server;
  expect(await groupsAfterWriting({ force: 'hashicorp-vault', address, token })).toEqual(['Work', 'a.b']);
});

test.skipIf(noKWallet)('KWallet lists its groups, and not its own empty folders', async () => {
  await forThisTest(startKWallet());
  expect(await groupsAfterWriting({ force: 'kwallet' })).toEqual(['Work', 'a.b']);
});

test.skipIf(noGnomeKeyring)("groups tells ours from keytar's services, and the secret-tool recipe works", async () => {
  await forThisTest(startGnomeKeyring());
  const store = (line: string) => output('secret-tool', ['store', '--label=x', ...line.split(' ')], { input: 'tulip' });
  await store('service my-app account ann');
  await store('server example.com login ann group theirs');
  const recipe = examplesIn('docs/command.md', 'sh').find((code) => code.startsWith('secret-tool')) ?? '';
  await output('sh', ['-c', recipe.replace('passwd-keyring', commandLine())]);
  expect((await cli('get', 'ann', 'example.com')).stdout).toBe('tulip\n');
  expect((await cli('groups')).stdout).toBe('Passwd::Keyring passwords\n');
  expect((await cli('groups', '--from', 'keytar')).stdout).toBe('my-app\n');
});

test.skipIf(noPass)('pass lists its groups, and a backup says what it lacks', async () => {
  const account = await new PassAccount().start();
  onTestFinished(() => account.stop());
  await account.insert('Work/site/ann', 'tulip\nsome notes\n');
  await account.insert('Work/a/deeper/one', 'rose\n');
  const env = { ...account.home.env, PASSWD_KEYRING_PASSPHRASE: 'phrase' };
  expect((await cli('groups', '--from', 'pass', { env })).stdout).toBe('Work\n');
  const { stderr } = await cli('backup', '--backend', 'pass', '--group', 'Work', '-o', account.home.file('b.age'), {
    env,
  });
  expect(stderr).toContain('Of 1 of its entries the backup has only the password');
  expect(stderr).toContain('Work/a/deeper/one');
});

test.each(readdirSync(`${ROOT}packages`).filter((name) => name.startsWith('backend-')))(
  '%s exports KeyringError',
  async (name) => {
    expect(new KeyringError('LOCKED', '')).toBeInstanceOf((await import(`@passwd-keyring/${name}`)).KeyringError);
  },
);
