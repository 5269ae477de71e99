import { mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { temporaryHome } from '@passwd-keyring/testing/fixtures';
import { expect, test } from 'vitest';
import { replaceFile } from '../src/replace-file.js';

test.skipIf(process.platform === 'win32')('only its owner can read the new file', () => {
  const file = temporaryHome().write('folder/file', 'old');
  replaceFile(file, 'new');
  expect(readFileSync(file, 'utf8')).toBe('new');
  expect(statSync(file).mode & 0o777).toBe(0o600);
});

test('a failure before the rename leaves the old file, and no draft', () => {
  const file = temporaryHome().write('folder/file', 'old');
  const beforeRename = (draft) => mkdirSync(draft);
  expect(() => replaceFile(file, 'new', { beforeRename })).toThrow('EEXIST');
  expect(readFileSync(file, 'utf8')).toBe('old');
  expect(readdirSync(dirname(file))).toEqual(['file']);
});

test('a file may have the longest name that a disk allows', () => {
  const file = temporaryHome().write('n'.repeat(255), 'old');
  replaceFile(file, 'new');
  expect(readFileSync(file, 'utf8')).toBe('new');
});
