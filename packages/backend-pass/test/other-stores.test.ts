// Entries that are kept where pass does not look. None may read as missing, or be hidden by a write of ours.
import { existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { failureOf } from '@passwd-keyring/testing/fixtures';
import { noPass } from '@passwd-keyring/testing/pass';
import { describe, expect, test } from 'vitest';
import { newAccount, open } from './set-up.js';

const failure = (code, words) => ({ code, message: expect.stringContaining(words) });

async function expectRefused(ring, expected) {
  expect(await failureOf(ring.getPassword('ann', 'site'))).toMatchObject(expected);
  expect(await failureOf(ring.setPassword('ann', 'p', 'site'))).toMatchObject(expected);
  expect(await failureOf(ring.clearPassword('ann', 'site'))).toMatchObject(expected);
}

describe.skipIf(noPass)('age', () => {
  test('its entry is listed, and is neither read, replaced nor cleared', async () => {
    const { home } = await newAccount();
    home.write('.password-store/Work/site/ann.age', 'age-encryption.org/v1\n');
    const ring = await open();
    expect(await ring.list()).toEqual([{ realm: 'site', user: 'ann' }]);
    expect(await ring.hasPassword('ann', 'site')).toBe(true);
    await expectRefused(ring, failure('CORRUPT', 'encrypted with age'));
  });

  test('its folder gets no file for gpg, and does not read as empty', async () => {
    const { home } = await newAccount();
    home.write('.password-store/Work/.age-recipients', 'age1\n');
    const ring = await open();
    await expectRefused(ring, failure('CONFIG', '.age-recipients'));
    expect((await failureOf(ring.list())).code).toBe('CONFIG');
    await (await open({ group: 'Own' })).setPassword('ann', 'p', 'site');
  });

  test('of two files for one entry, the one for gpg counts only where a .gpg-id does', async () => {
    const ann = await newAccount();
    await ann.insert('Work/site/ann', 'tulip\n');
    ann.home.write('.password-store/Work/site/ann.age', 'age-encryption.org/v1\n');
    const ring = await open();
    expect(await ring.getPassword('ann', 'site')).toBe('tulip');
    ann.home.write('.password-store/Work/.age-recipients', 'age1\n');
    await expectRefused(ring, failure('AMBIGUOUS', 'ann.age'));
  });
});

describe.skipIf(noPass)("a mount of gopass's", () => {
  const mountsIn = (root) => `[mounts]\n\tpath = ${root}\n[mounts "Work"]\n\tpath = ~/work\n`;

  test.each([
    ['config', mountsIn('~/.password-store')],
    ['config.yml', 'autoclip: false\npath: ~/.password-store\nmounts:\n  Work: ~/work\n'],
  ])('in its %s is named, until a link leads there', async (name, config) => {
    const ann = await newAccount();
    ann.home.write(`.config/gopass/${name}`, config);
    const ring = await open();
    await expectRefused(ring, failure('CONFIG', ann.home.file('work')));
    expect((await failureOf(ring.list())).code).toBe('CONFIG');
    expect(await (await open({ group: 'Workshop' })).list()).toEqual([]);

    ann.home.write('work/.gpg-id', ann.fingerprint);
    symlinkSync(ann.home.file('work'), `${ann.store}/Work`);
    await ring.setPassword('ann', 'p', 'site');
    expect(existsSync(ann.home.file('work/site/ann.gpg'))).toBe(true);
  });

  test('in another store is no concern of this one', async () => {
    (await newAccount()).home.write('.config/gopass/config', mountsIn('~/elsewhere'));
    expect(await (await open()).getPassword('ann', 'site')).toBeUndefined();
  });
});

describe.skipIf(noPass)('a store that is closed', () => {
  test.each(['.coffin/coffin.tar.gpg', '.grave/passwordstore.grave.tar.gz.gpg'])('in %s is locked', async (file) => {
    (await newAccount()).home.write(`.password-store/${file}`, 'x');
    const ring = await open();
    await expectRefused(ring, failure('LOCKED', file));
    expect((await failureOf(ring.list())).code).toBe('LOCKED');
  });

  test('in a tomb is locked, be it a folder or the whole', async () => {
    const { home, store } = await newAccount();
    home.write('.password.tomb', 'x');
    const ring = await open();
    expect(await ring.getPassword('ann', 'site')).toBeUndefined();
    mkdirSync(`${store}/Work`);
    await expectRefused(ring, failure('LOCKED', 'pass open'));
    rmSync(store, { recursive: true });
    mkdirSync(store);
    expect(await failureOf(open())).toMatchObject(failure('LOCKED', 'pass open'));
    expect((await failureOf(open({ dir: home.file('another') }))).code).toBe('UNAVAILABLE');
  });
});
