import { readFileSync } from 'node:fs';
import { failureOf } from '@passwd-keyring/testing/fixtures';
import { noPass } from '@passwd-keyring/testing/pass';
import { lacks, nodeArguments } from '@passwd-keyring/testing/programs';
import { noTerminal, shellQuote, Terminal } from '@passwd-keyring/testing/terminal';
import { describe, expect, test } from 'vitest';
import { newAccount, open } from './set-up.js';

const RIGHT = 'echo D phrase; echo OK';

async function lockedAccount(reply?) {
  const account = await newAccount('ann', 'phrase');
  await (await open()).setPassword('ann', 'secret', 'site');
  await (reply ? account.answerPrompts(reply) : account.forgetPassphrase());
  return account;
}

describe.skipIf(noPass)('a key with a passphrase', () => {
  test.each([
    ['a cancelled prompt', 'echo ERR 83886179 Operation cancelled', {}, 'DENIED'],
    ['a wrong passphrase', 'echo D wrong; echo OK', {}, 'BAD_MASTER_PASSWORD'],
    // The agent passes these on as it does a smartcard's own.
    ['a wrong PIN', 'echo ERR 100663383 Bad PIN', {}, 'BAD_MASTER_PASSWORD'],
    ['interactive: false', RIGHT, { interactive: false }, 'LOCKED'],
    ['a prompt that nobody answers', 'read -r never', { promptTimeout: 500 }, 'TIMEOUT'],
  ])('%s has its code', async (_, reply, options, code) => {
    await lockedAccount(reply);
    expect((await failureOf((await open(options)).getPassword('ann', 'site'))).code).toBe(code);
  });

  test.each([
    ['PIN is blocked', 100663426],
    ['smartcard is missing', 100663408],
  ])('the error says "%s"', async (words, code) => {
    await lockedAccount(`echo ERR ${code} x`);
    expect((await failureOf((await open()).getPassword('ann', 'site'))).message).toContain(words);
  });

  test('with "quiet" in gpg.conf, a key that stays locked is not taken for damage', async () => {
    const { home } = await lockedAccount('echo ERR 83886179 Operation cancelled');
    home.write('.gnupg/gpg.conf', 'disable-dirmngr\nquiet\n');
    const codeWith = async (options) => (await failureOf((await open(options)).getPassword('ann', 'site'))).code;
    expect([await codeWith({}), await codeWith({ interactive: false })]).toEqual(['DENIED', 'LOCKED']);
  });

  test('a slow answer is not held to the usual timeout, and serves calls that overlap', async () => {
    const { home } = await lockedAccount(`sleep 4; ${RIGHT}`);
    const ring = await open({ timeout: 3000 });
    await ring.setPassword('bob', 'other', 'site');
    const reads = ['ann', 'bob'].map((user) => ring.getPassword(user, 'site'));
    expect(await Promise.all(reads)).toEqual(['secret', 'other']);
    expect(readFileSync(home.file('prompts'), 'utf8')).toBe('\n');
  });

  test.skipIf(noTerminal || lacks('pinentry-curses'))(
    'the real pinentry asks on our terminal, with no GPG_TTY',
    async () => {
      const account = await lockedAccount();
      account.home.write('.gnupg/gpg-agent.conf', 'pinentry-program /usr/bin/pinentry-curses\n');
      const source = `import pass from '@passwd-keyring/backend-pass';
      console.log('got', await (await pass.open({ group: 'Work' })).getPassword('ann', 'site'));`;
      const terminal = new Terminal(`stty rows 24 cols 80; ${shellQuote(process.execPath, ...nodeArguments(source))}`);
      await terminal.answer('Passphrase:', 'phrase\r');
      expect([await terminal.status(), terminal.screen]).toEqual([0, expect.stringContaining('got secret')]);
    },
  );
});
