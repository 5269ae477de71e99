import { chmodSync, existsSync, mkdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { temporaryHome } from '@passwd-keyring/testing/fixtures';
import { describe, expect, test } from 'vitest';
import { unpack } from '../src/embedded.js';

const BYTES = Buffer.from('native code');

test('a file that was changed since it was unpacked is replaced', () => {
  const folder = temporaryHome().file('native');
  writeFileSync(unpack('keyring', BYTES, folder), 'native c0de');
  expect(readFileSync(unpack('keyring', BYTES, folder))).toEqual(BYTES);
});

test('two releases of a file do not share a name', () => {
  const folder = temporaryHome().file('native');
  expect(unpack('keyring', BYTES, folder)).not.toBe(unpack('keyring', Buffer.from('later'), folder));
});

describe.skipIf(process.platform === 'win32')('where others might write', () => {
  test('a link in place of the file is replaced', () => {
    const home = temporaryHome();
    const file = unpack('keyring', BYTES, home.file('native'));
    rmSync(file);
    symlinkSync(home.write('elsewhere', BYTES), file);
    unpack('keyring', BYTES, home.file('native'));
    expect(statSync(file).ino).not.toBe(statSync(home.file('elsewhere')).ino);
  });

  test.each(['open', 'open/state/native'])('nothing is unpacked into %s', (path) => {
    const home = temporaryHome();
    mkdirSync(home.file('open'));
    chmodSync(home.file('open'), 0o777);
    expect(() => unpack('keyring', BYTES, home.file(path))).toThrow('is not private');
    expect(existsSync(home.file('open/state'))).toBe(false);
  });
});
