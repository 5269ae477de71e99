// The command and the keytar replacement agree on the group keytar:NAME.
import secretService from '@passwd-keyring/backend-secret-service';
import { closing, forThisTest, setVariables } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { runNode } from '@passwd-keyring/testing/programs';
import { describe, expect, test } from 'vitest';
import { cli, vaultHome } from './set-up.js';

const GROUP = ['--group', 'keytar:app'];

const by = (library) => async (call) =>
  (await runNode(`import keytar from '${library}'; console.log(await keytar.${call});`)).stdout.trim();
const [theirs, ours] = [by('@github/keytar'), by('@passwd-keyring/keytar')];

describe.skipIf(noGnomeKeyring)('on GNOME Keyring', () => {
  test("list, get, set and clear work on keytar's own entries", async () => {
    await forThisTest(startGnomeKeyring());
    await theirs(`setPassword('app', 'ann', 'old')`);
    expect(await cli('list', ...GROUP)).toMatchObject({ stdout: 'ann\tapp\n', stderr: '' });
    expect((await cli('get', 'ann', 'app', ...GROUP)).stdout).toBe('old\n');
    await cli('set', 'ann', 'app', ...GROUP, { input: 'new' });
    expect(await theirs(`getPassword('app', 'ann')`)).toBe('new');
    await cli('clear', 'ann', 'app', ...GROUP);
    expect(await theirs(`getPassword('app', 'ann')`)).toBe('null');
  });

  test("another realm is not taken for the service's", async () => {
    await forThisTest(startGnomeKeyring());
    await theirs(`setPassword('app', 'ann', 'mine')`);
    await cli('set', 'ann', 'other', ...GROUP, { input: 'other' });
    expect((await cli('list', ...GROUP)).stdout).toBe('ann\tapp\nann\tother\n');
    await cli('clear', 'ann', 'other', ...GROUP);
    expect(await ours(`getPassword('app', 'ann')`)).toBe('mine');
  });

  test('an entry of that group in our own layout is still read, changed and cleared', async () => {
    await forThisTest(startGnomeKeyring());
    const ring = await closing(secretService.open({ group: 'keytar:app' }));
    await ring.setPassword('ann', 'old', 'app');
    expect((await cli('get', 'ann', 'app', ...GROUP)).stdout).toBe('old\n');
    expect(await ours(`findPassword('app')`)).toBe('old');
    await ours(`setPassword('app', 'ann', 'new')`);
    expect(await ring.getPassword('ann', 'app')).toBe('new');
    expect((await cli('list', ...GROUP)).stdout).toBe('ann\tapp\n');
    await ours(`deletePassword('app', 'ann')`);
    expect(await ring.list()).toEqual([]);
  });

  test('migrate moves a service to a vault, and back', async () => {
    const { bus } = await forThisTest(startGnomeKeyring());
    bus.home.write('.passwd-keyring.cfg', 'PWSafe3.iterations = 2048\n');
    setVariables({ PASSWD_KEYRING_MASTER_PASSWORD: 'master' });
    const move = (from, to) => cli('migrate', '--from', from, '--to', to, '--switch', '--overwrite', ...GROUP);
    await theirs(`setPassword('app', 'ann', 'old')`);
    expect((await move('secret-service', 'pwsafe3')).stdout).toBe('copied\tann\tapp\n');
    await ours(`setPassword('app', 'ann', 'new')`);
    expect(await theirs(`getPassword('app', 'ann')`)).toBe('old');
    await move('pwsafe3', 'secret-service');
    expect(await theirs(`getPassword('app', 'ann')`)).toBe('new');
  });
});

test("the command follows the config's [keytar] section", async () => {
  const home = vaultHome();
  home.write('.passwd-keyring.cfg', `PWSafe3.iterations = 2048\n[keytar]\nPWSafe3.file = ${home.file('k.psafe3')}\n`);
  await cli('set', 'ann', 'app', ...GROUP, { input: 'secret' });
  expect(await ours(`getPassword('app', 'ann')`)).toBe('secret');
  expect((await cli('doctor', ...GROUP)).stdout).toContain('k.psafe3');
});
