import { existsSync } from 'node:fs';
import { getKeyring } from '@passwd-keyring/auto';
import { createVault as createKeePass } from '@passwd-keyring/backend-keepass/vault';
import { createVault } from '@passwd-keyring/backend-pwsafe3/vault';
import { closing, forThisTest, setVariables } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { noKWallet, startKWallet } from '@passwd-keyring/testing/kwallet';
import { runNode } from '@passwd-keyring/testing/programs';
import { noTerminal } from '@passwd-keyring/testing/terminal';
import { describe, expect, test } from 'vitest';
import { cli, onTerminal, vaultHome } from './set-up.js';

const ring = (options?) => closing(getKeyring({ iterations: 2048, ...options }));
const entry = (user, password) => ({ user, realm: 'site', password });
const outcomes = ({ stdout }) => JSON.parse(stdout).map(({ user, outcome }) => `${user} ${outcome}`);

describe.skipIf(noGnomeKeyring)('with GNOME Keyring', () => {
  test('a group is copied, the source is kept, and nothing is overwritten until asked', async () => {
    await forThisTest(startGnomeKeyring());
    setVariables({ PASSWD_KEYRING_MASTER_PASSWORD: 'master' });
    const [from, to] = [await ring({ force: 'pwsafe3', group: 'g' }), await ring({ group: 'g' })];
    const entries = [entry('a', 'two\nlines'), entry('b', 'same'), entry('c', 'new')];
    await from.setPasswords(entries);
    await to.setPasswords([entry('b', 'same'), entry('c', 'old')]);
    const migrate = (...more) => cli('migrate', '--from', 'PWSafe3', '--group', 'g', '--json', ...more);

    expect(outcomes(await migrate('--dry-run', '--overwrite'))).toEqual(['a copied', 'b same', 'c overwritten']);
    expect(await to.getPasswords(entries)).toEqual([undefined, 'same', 'old']);
    expect(outcomes(await migrate())).toEqual(['a copied', 'b same', 'c skipped']);
    expect(await to.getPasswords(entries)).toEqual(['two\nlines', 'same', 'old']);
    await migrate('--overwrite', '--to', 'gnome');
    for (const side of [from, to]) expect(await side.getPasswords(entries)).toEqual(['two\nlines', 'same', 'new']);
  });

  test('scripts keep to the source, and it says how to switch to the copy', async () => {
    await forThisTest(startGnomeKeyring());
    setVariables({ PASSWD_KEYRING_MASTER_PASSWORD: 'master' });
    await (await ring({ force: 'pwsafe3' })).setPassword('ann', 'p', 'site');
    const { stderr } = await cli('migrate', '--from', 'PWSafe3', '--to', 'Gnome');
    expect((await ring()).backend).toBe('pwsafe3');
    expect(stderr).toContain('again with --switch');
    await cli('migrate', '--from', 'PWSafe3', '--to', 'Gnome', '--switch');
    expect((await ring()).backend).toBe('secret-service');
  });

  test('with no destination named, a group that is kept in the source goes to the next store', async () => {
    await forThisTest(startGnomeKeyring());
    setVariables({ PASSWD_KEYRING_MASTER_PASSWORD: 'master' });
    await (await ring({ force: 'pwsafe3' })).setPassword('ann', 'p', 'site');
    expect((await cli('migrate', '--from', 'PWSafe3')).status).toBe(0);
    expect(await (await ring({ force: 'Gnome' })).getPassword('ann', 'site')).toBe('p');
  });

  // keytar and envchain need a compiler, so secret-tool writes what they would.
  const WRITERS = {
    keytar: (bus) => bus.run('secret-tool', ['store', '--label=x', 'service', 'my-app', 'account', 'ann'], 'żółw'),
    envchain: (bus) => bus.run('secret-tool', ['store', '--label=x', 'name', 'my-app', 'key', 'ann'], 'żółw'),
    'python-keyring': (bus) =>
      bus.run('/usr/bin/python3', ['-c', 'import keyring; keyring.set_password("my-app", "ann", "żółw")']),
    'napi-keyring': () =>
      runNode(
        `import k from '@napi-rs/keyring'; new k.Entry('my-app', 'ann', { linux: { store: 'secret-service' } }).setPassword('żółw');`,
      ),
  };

  test.each(Object.keys(WRITERS))("%s's entries are taken over, and only that service's", async (tool) => {
    const { bus } = await forThisTest(startGnomeKeyring());
    expect((await WRITERS[tool](bus)).stderr).toBe('');
    expect((await cli('migrate', '--from', tool, '--service', 'other')).status).toBe(1);
    expect(await cli('migrate', '--from', tool, '--service', 'my-app')).toMatchObject({
      status: 0,
      stdout: 'copied\tann\tmy-app\n',
    });
    expect(await (await ring()).getPassword('ann', 'my-app')).toBe('żółw');
    expect((await cli('migrate', '--from', tool, '--service', 'my-app')).stdout).toBe('same\tann\tmy-app\n');
  });
});

test.skipIf(noKWallet)("Python's entries are found in KWallet too", async () => {
  const { bus } = await forThisTest(startKWallet());
  const python = 'from keyring.backends.kwallet import DBusKeyring; DBusKeyring().set_password("my-app", "ann", "p")';
  expect((await bus.run('/usr/bin/python3', ['-c', python])).stderr).toBe('');
  await cli('migrate', '--from', 'python-keyring', '--service', 'my-app');
  expect(await (await ring()).getPassword('ann', 'my-app')).toBe('p');
});

test('one entry that cannot be read does not keep out the rest, and the status says so', async () => {
  const file = vaultHome().file('old.psafe3');
  const vault = await closing(createVault({ file, iterations: 2048 }));
  await Promise.all(
    ['a1', 'b1', 'b2', 'c1'].map(([user, password]) => vault.addRecord({ group: 'g', title: 'site', user, password })),
  );
  const outcome = await cli('migrate', '--from', 'pwsafe3', '--from-file', file, '--group', 'g', '--json');
  expect([outcome.status, outcomes(outcome)]).toEqual([3, ['a copied', 'b failed', 'c copied']]);
});

test('a store is not copied onto itself or into memory, and a named file is never ignored', async () => {
  const home = vaultHome();
  await cli('set', 'ann', 'site', { input: 'p' });
  const statusOf = async (...args) => (await cli('migrate', '--from', ...args)).status;
  expect([await statusOf('pwsafe3'), await statusOf('pwsafe3', '--to', 'memory'), await statusOf('keytar')]).toEqual([
    2, 3, 2,
  ]);
  expect(await statusOf('pwsafe3', '--to-file', home.file('passwd-keyring.pwsafe3'))).toBe(2);
  expect([
    await statusOf('pwsafe3', '--to', 'gnome', '--to-file', 'x'),
    await statusOf('pwsafe3', '--from-file', 'typo'),
  ]).toEqual([2, 1]);
});

test.skipIf(noTerminal)('long work shows its progress, and a dry run makes no vault', async () => {
  const copy = vaultHome().file('copy.psafe3');
  await (await ring()).setPasswords(Array.from({ length: 250 }, (_, at) => entry(`${at}`, 'p')));
  const terminal = onTerminal('migrate', '--from', 'pwsafe3', '--to-file', copy, '--dry-run');
  expect([await terminal.status(), terminal.screen, existsSync(copy)]).toEqual([
    0,
    expect.stringContaining('200 of 250'),
    false,
  ]);
});

test.each([
  ['pwsafe3', 'a.psafe3', 'Work.Old', createVault, { 27: 'seed' }],
  ['keepass', 'a.kdbx', 'Work/Old', createKeePass, { otp: 'otpauth://totp/a?secret=AA' }],
])('of %s, an entry with more than a password is not called copied', async (from, name, subgroup, create, fields) => {
  const file = vaultHome().file(name);
  const vault = await create({ file, iterations: 2048, kdfIterations: 1, kdfMemory: 1 });
  const record = { group: 'Work', title: 'site', password: 'p' };
  await vault.addRecord({ ...record, user: 'notes', notes: 'recovery codes', url: 'https://site' });
  await vault.addRecord({ ...record, user: 'seed', fields });
  await vault.addRecord({ ...record, group: subgroup });
  await vault.close();
  await (await ring({ force: from, file, group: 'Work' })).setPassword('ours', 'p', 'site');

  const { stdout } = await cli(
    'migrate',
    '--from',
    from,
    '--from-file',
    file,
    '--to=pwsafe3',
    '--group=Work',
    '--json',
  );
  expect(JSON.parse(stdout)).toMatchObject([
    { user: 'notes', outcome: 'partial', reason: expect.stringContaining('notes, a URL') },
    { user: 'ours', outcome: 'copied' },
    { user: 'seed', outcome: 'partial', reason: expect.stringContaining('a one-time-password seed') },
    { realm: subgroup, outcome: 'unlisted' },
  ]);
});
