// A store that is shared with Windows, seen from here.
import { existsSync } from 'node:fs';
import { failureOf } from '@passwd-keyring/testing/fixtures';
import { noPass } from '@passwd-keyring/testing/pass';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Folder } from '../src/folder.js';
import { GroupFiles } from '../src/group-files.js';
import { newAccount, open } from './set-up.js';

const ESCAPED = 'Work/%host%3a5000/%con';

describe.skipIf(noPass)('a name that Windows refuses', () => {
  test('is found, updated and cleared where Windows put it', async () => {
    const ann = await newAccount();
    await ann.insert(ESCAPED, 'tulip\n');
    const ring = await open();
    expect(await ring.list()).toEqual([{ realm: 'host:5000', user: 'con' }]);
    expect(await ring.getPassword('con', 'host:5000')).toBe('tulip');
    await ring.setPassword('con', 'rose', 'host:5000');
    expect(await ann.pass('show', ESCAPED)).toBe('rose\n');
    await ring.clearPassword('con', 'host:5000');
    expect(await ring.list()).toEqual([]);
  });

  test('is escaped once the store has the mark, and an older entry stays where it is', async () => {
    const ann = await newAccount();
    const ring = await open();
    await ring.setPassword('a?', 'old', 'site');
    ann.home.write('.password-store/.windows-names', '');
    await ring.setPassword('a?', 'new', 'site');
    await ring.setPassword('con', 'tulip', 'host:5000');
    expect(await ann.pass('show', 'Work/site/a?')).toBe('new\n');
    expect(await ann.pass('show', ESCAPED)).toBe('tulip\n');
  });

  test('stays in its folder, which may have recipients of its own', async () => {
    const ann = await newAccount();
    await ann.pass('init', '--path=a:b', ann.fingerprint);
    ann.home.write('.password-store/.windows-names', '');
    await (await open({ group: 'a:b' })).setPassword('ann', 'p', 'site');
    expect(existsSync(`${ann.store}/a:b/site/ann.gpg`)).toBe(true);
  });

  test('is ambiguous if both systems made it, and clearing removes both', async () => {
    const ann = await newAccount();
    await ann.insert(ESCAPED, 'tulip\n');
    await ann.insert('Work/host:5000/con', 'rose\n');
    const ring = await open();
    expect((await failureOf(ring.getPassword('con', 'host:5000'))).code).toBe('AMBIGUOUS');
    expect((await failureOf(ring.setPassword('con', 'p', 'host:5000'))).code).toBe('AMBIGUOUS');
    await ring.clearPassword('con', 'host:5000');
    expect(await ring.list()).toEqual([]);
  });

  test('is escaped on Windows, which marks the store and never follows a backslash', async () => {
    const ann = await newAccount();
    await ann.insert('Work/a\\b/ann', 'outside\n');
    await ann.insert('Work/Inc./ann', 'from an earlier release\n');
    const { platform } = process;
    onTestFinished(() => void Object.defineProperty(process, 'platform', { value: platform }));
    Object.defineProperty(process, 'platform', { value: 'win32' });
    const files = new GroupFiles(new Folder(ann.store), 'Work');
    expect(files.find({ realm: 'a\\b', user: 'ann' })).toBeUndefined();
    expect(files.find({ realm: 'Inc.', user: 'ann' })).toEqual(['Work', 'Inc.', 'ann.gpg']);
    const key = { realm: 'host:5000', user: 'con' };
    const changed = files.write(key, files.pathFor(key), Buffer.from('x'));
    expect(changed).toEqual([`${ann.store}/.windows-names`, `${ann.store}/${ESCAPED}.gpg`]);
  });
});
