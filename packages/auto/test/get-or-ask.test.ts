import { getKeyring, getOrAsk } from '@passwd-keyring/auto';
import { closing, failureOf, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { nodeArguments, runNode } from '@passwd-keyring/testing/programs';
import { noTerminal, shellQuote, Terminal } from '@passwd-keyring/testing/terminal';
import { describe, expect, test } from 'vitest';

const QUESTION = 'Password for ann at site: ';

/** A vault, and scripts that ask for its one password. Only "right" is accepted. */
async function setUp(stored?) {
  const home = temporaryHome();
  const options = { file: home.file('v.psafe3'), masterPassword: 'm', iterations: 2048 };
  const ring = await closing(getKeyring({ ...options, force: 'pwsafe3' }));
  if (stored) await ring.setPassword('ann', stored, 'site');
  const source = (call, more = {}) => `import { getKeyring, getOrAsk } from '@passwd-keyring/auto';
    const ring = await getKeyring(${JSON.stringify({ ...options, ...more })});
    const verify = async (password) => password === 'right';
    const ask = (options) => getOrAsk(ring, 'ann', 'site', { verify, ...options });
    console.log(await ${call}.then((answer) => 'length ' + answer.length, (error) => error.code));`;
  return {
    stored: () => ring.getPassword('ann', 'site'),
    unattended: async () => (await runNode(source('ask()'), { env: home.env, input: 'right\n' })).stdout,
    onTerminal: (call = 'ask()', more?) =>
      new Terminal(shellQuote(process.execPath, ...nodeArguments(source(call, more))), { env: home.env }),
  };
}

async function screenOf(terminal) {
  await terminal.status();
  return terminal.screen;
}

describe.skipIf(noTerminal)('on a terminal', () => {
  test('it asks unseen, stores what verify accepts, and never asks again', async () => {
    const { onTerminal, stored, unattended } = await setUp();
    const terminal = onTerminal();
    await terminal.answer(QUESTION, 'wrong\r');
    await terminal.answer(QUESTION, '\r');
    expect(await stored()).toBeUndefined();
    await terminal.answer(QUESTION, 'right\r');
    expect(await screenOf(terminal)).toContain('length 5');
    expect(terminal.screen).not.toMatch(/right|wrong/);
    expect([await stored(), await unattended()]).toEqual(['right', 'length 5\n']);
  });

  test('a stored password that verify turns down is replaced', async () => {
    const { onTerminal, stored } = await setUp('old');
    const terminal = onTerminal(`ask({ prompt: 'Token? ' })`);
    await terminal.answer('Token? ', 'right\r');
    expect(await screenOf(terminal)).toContain('The stored password was not accepted.');
    expect(await stored()).toBe('right');
  });

  test('three wrong answers are DENIED, and the stored password stays', async () => {
    const { onTerminal, stored } = await setUp('old');
    const terminal = onTerminal();
    for (const answer of ['a\r', 'b\r', 'c\r']) await terminal.answer(QUESTION, answer);
    expect([await screenOf(terminal), await stored()]).toEqual([expect.stringContaining('DENIED'), 'old']);
  });

  test('two calls at once ask once', async () => {
    const terminal = (await setUp()).onTerminal('Promise.all([ask(), ask()])');
    await terminal.answer(QUESTION, 'right\r');
    expect((await screenOf(terminal)).split(QUESTION)).toHaveLength(2);
  });

  test.each([
    ['LOCKED', 'ask()', { interactive: false }],
    ['TIMEOUT', 'ask()', { promptTimeout: 200 }],
    ['ABORTED', 'ask({ signal: AbortSignal.timeout(500) })', {}],
  ])('it ends with %s as the keyring and the signal say', async (code, call, options) => {
    expect(await screenOf((await setUp()).onTerminal(call, options))).toContain(code);
  });
});

test.each([undefined, 'old'])('with nobody to ask it is LOCKED, and %s stays stored', async (password) => {
  const { unattended, stored } = await setUp(password);
  expect([await unattended(), await stored()]).toEqual(['LOCKED\n', password]);
});

test('a failure of verify or of the store is passed on, and is not a wrong password', async () => {
  const ring = await getKeyring({ force: 'memory' });
  await ring.setPassword('ann', '', 'site');
  expect(await getOrAsk(ring, 'ann', 'site')).toBe('');
  const offline = new Error('offline');
  await expect(getOrAsk(ring, 'ann', 'site', { verify: () => Promise.reject(offline) })).rejects.toBe(offline);
  await ring.close();
  expect(await failureOf(getOrAsk(ring, 'ann', 'site'))).toMatchObject({ code: 'CLOSED' });
});

test('a wrong argument is INVALID_ARGUMENT', async () => {
  const ring = await getKeyring({ force: 'memory' });
  const calls = [
    [Promise.resolve(ring), 'ann', 'site'],
    [ring, 'ann'],
    [ring, 'ann', 'site', 'Password: '],
    [ring, 'ann', 'site', { verify: true }],
    [ring, 'ann', 'site', { prompt: 5 }],
    [ring, 'ann', 'site', { verfy: () => false }],
  ];
  for (const args of calls) expect(await failureOf(getOrAsk(...args))).toMatchObject({ code: 'INVALID_ARGUMENT' });
});

test.skipIf(noTerminal)('a warning about the store comes before the question', async () => {
  const source = `import { getKeyring, getOrAsk } from '@passwd-keyring/auto';
    await getOrAsk(await getKeyring(), 'ann', 'site');`;
  const terminal = new Terminal(shellQuote(process.execPath, ...nodeArguments(source)), { env: temporaryHome().env });
  await terminal.answer(QUESTION, 'right\r');
  expect(await screenOf(terminal)).toMatch(/PASSWD_KEYRING_MEMORY.*Password for ann at site: \r*\n$/s);
});

test('its error names the entry, and says that memory cannot keep an answer', async () => {
  const ring = await getKeyring({ force: 'memory', interactive: false });
  const { message } = await failureOf(getOrAsk(ring, 'bob', 'db://bob:canary@host'));
  expect(message).toContain('for "bob" at "db://bob:***@host"');
  expect(message).toContain('no persistent store');
});

test.skipIf(noTerminal)('the question says that the answer is only kept in memory', async () => {
  const terminal = (await setUp()).onTerminal('ask()', { force: 'memory' });
  await terminal.answer(QUESTION, 'right\r');
  expect(await screenOf(terminal)).toContain('only until this program ends');
});
