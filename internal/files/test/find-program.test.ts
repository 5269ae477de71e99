import { chmodSync, mkdirSync } from 'node:fs';
import { setVariables, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { expect, test } from 'vitest';
import { findProgram } from '../src/find-program.js';

test.skipIf(process.platform === 'win32')('a folder on the PATH is not taken for the program of its name', () => {
  const home = temporaryHome();
  mkdirSync(home.file('first/git'), { recursive: true });
  chmodSync(home.write('second/git', ''), 0o755);
  setVariables({ PATH: `${home.file('first')}:${home.file('second')}` });
  expect(findProgram('git')).toBe(home.file('second/git'));
});
