// No flag is dropped in silence.

import { addHook } from '@passwd-keyring/secrets';
import { forThisTest } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { output } from '@passwd-keyring/testing/programs';
import { expect, test } from 'vitest';
import { cli, vaultHome } from './set-up.js';

test.each([
  ['--group', 'get ann site --group a --group b'],
  ['--config', '-c a config path --config=b'],
  ['--env', 'run --env a --env b true'],
])('of two %s the last wins, with a warning: %s', async (flag, line) => {
  vaultHome();
  expect((await cli(...line.split(' '))).stderr).toContain(`warning: ${flag} was given more than once`);
});

test('a flag that adds up, or says the same again, gets no warning', async () => {
  vaultHome();
  const line = 'secret set A --tag a --tag b --env e --env e';
  expect(await cli(...line.split(' '), { input: 'v' })).toMatchObject({
    status: 0,
    stderr: expect.not.stringContaining('more than once'),
  });
});

test('hook list --group lists those that fire there, and the other hook commands say that it has no effect', async () => {
  vaultHome();
  for (const project of ['a', 'b', undefined]) await addHook({ id: project ?? 'all', project, command: 'true' });
  expect((await cli('hook', 'list', '--group', 'a')).stdout.match(/^\w+/gm)).toEqual(['a', 'all']);
  expect((await cli('hook', 'remove', 'b', '--group', 'a')).stderr).toContain('--group had no effect');
});

test.skipIf(noGnomeKeyring)('migrate takes every --service, unless two would fill one secret', async () => {
  await forThisTest(startGnomeKeyring());
  for (const service of ['a', 'b'])
    await output('secret-tool', ['store', '--label=x', 'service', service, 'account', 'KEY'], { input: service });
  const migrate = (...more) => cli('migrate', '--from', 'keytar', '--service', 'a', '--service', 'b', ...more);
  expect((await migrate()).stdout).toBe('copied\tKEY\ta\ncopied\tKEY\tb\n');
  expect(await migrate('--project', 'p')).toMatchObject({ status: 2, stderr: expect.stringContaining('"KEY"') });
});
