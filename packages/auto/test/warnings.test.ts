import { explainKeyring, getKeyring } from '@passwd-keyring/auto';
import { failureOf } from '@passwd-keyring/testing/fixtures';
import { runNode } from '@passwd-keyring/testing/programs';
import { expect, test, vi } from 'vitest';
import { homeWith, standIn } from './set-up.js';

async function stderrOf(body) {
  homeWith();
  return (await runNode(`import { getKeyring } from '@passwd-keyring/auto'; ${body}`)).stderr;
}

test.each(['process.exit()', 'throw new Error()', `process.kill(process.pid, 'SIGKILL')`, '0'])(
  'the warning of memory is shown once, though %s follows a write',
  async (ending) => {
    const stderr = await stderrOf(`await (await getKeyring()).setPassword('ann', 'p', 'site'); ${ending}`);
    expect(stderr.match(/\[PASSWD_KEYRING_MEMORY\]/g)).toHaveLength(1);
  },
);

test.each(['process.exit()', 'throw new Error()', '0'])("so is a call's own, though %s follows", async (ending) => {
  const stderr = await stderrOf(`await (await getKeyring({ force: 'memory' })).list({ user: 'ann' }); ${ending}`);
  expect(stderr.match(/was ignored/g)).toHaveLength(1);
});

test("an option that is for another backend is no warning from this one's open", async () => {
  homeWith();
  const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  await getKeyring({ force: 'memory', masterPassword: 'm' });
  expect(warning.mock.calls).toEqual([]);
});

test.each([
  'forbid = "pwsafe3"',
  'forbid = “pwsafe3”',
  'forbid = ["pwsafe3", "memory"]',
  'forbid = "pwsafe3" # not this',
  'timeout = "5000"',
  "interactive = 'false'",
  'pwsafe3.file = “v.psafe3”',
])('%s is an error that names the quotes', async (line) => {
  homeWith(`${line}\nprefer = pwsafe3`);
  expect((await failureOf(getKeyring({ masterPassword: 'm' }))).message).toMatch(/:1: .*take the quotes off/);
});

test('quotes round a text may be meant, so they stay, with a warning', async () => {
  const { file } = homeWith('mine.wallet = "canary"\nmine.unlock_command = "/my tools/unlock"');
  const backend = standIn('mine', undefined, { wallet: 'string', unlockCommand: 'string' });
  const { warnings } = await explainKeyring({ backends: [backend], force: 'mine' });
  expect(warnings).toEqual([`${file}:1: values are literal, so the quotes are part of wallet.`]);
  expect(backend.opened[0].wallet).toBe('"canary"');
});
