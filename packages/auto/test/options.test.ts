import { explainKeyring } from '@passwd-keyring/auto';
import { runNode } from '@passwd-keyring/testing/programs';
import { checkTypes } from '@passwd-keyring/testing/types';
import { expect, test } from 'vitest';
import { homeWith, standIn } from './set-up.js';

const warningsOf = async (options) => (await explainKeyring({ force: 'memory', ...options })).warnings;

test('a mistyped option is warned of once, with the nearest name and without its value', async () => {
  const { home } = homeWith('force = memory');
  const source = `import { getKeyring } from '@passwd-keyring/auto';
    await getKeyring({ grup: 'Work', masterPasword: 'hunter22' });
    await getKeyring({ grup: 'Work' });`;
  const { stderr } = await runNode(source, { env: home.env });
  expect(stderr.match(/"\w+" was ignored.*/g)).toEqual([
    expect.stringMatching(/"grup".*Did you mean "group"\?/),
    expect.stringMatching(/"masterPasword".*Did you mean "masterPassword"\?/),
  ]);
  expect(stderr).not.toContain('hunter22');
});

test('the letter case of app and group matters, and that of a backend option does not', async () => {
  expect(await warningsOf({ Group: 'Work', master_password: 'm' })).toEqual([expect.stringContaining('"group"?')]);
});

test("an option for another machine's store, or one left undefined, passes in silence", async () => {
  expect(await warningsOf({ wallet: 'w', alias: 'session', iterations: 4096, other: undefined })).toEqual([]);
});

test('an option of a backend that nothing names is warned of, with that backend', async () => {
  expect(await warningsOf({ keyFile: 'k' })).toEqual([expect.stringContaining('for the keepass backend')]);
  expect(await warningsOf({ keyFile: 'k', prefer: 'KeePass' })).toEqual([]);
});

test("another's backend knows what it declares, or anything if it declares nothing", async () => {
  const backends = [standIn('strict', undefined, { region: 'string' }), standIn('loose')];
  expect(await warningsOf({ backends, force: 'strict', region: 'eu', regoin: 'eu' })).toEqual([
    expect.stringContaining('"region"?'),
  ]);
  expect(await warningsOf({ backends, force: 'loose', regoin: 'eu' })).toEqual([]);
});

test("TypeScript checks the built-in backends' options, and infers those of defineBackend", async () => {
  expect(await checkTypes(`${import.meta.dirname}/types.mts`)).toMatchObject({ status: 0, stdout: '' });
});
