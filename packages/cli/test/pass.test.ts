// The command on a pass store that other programs also use.
import { symlinkSync } from 'node:fs';
import { setVariables } from '@passwd-keyring/testing/fixtures';
import { noPass, PassAccount } from '@passwd-keyring/testing/pass';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cli } from './set-up.js';

async function newAccount() {
  const account = new PassAccount();
  onTestFinished(() => account.stop());
  setVariables({ ...account.home.variables, PASSWD_KEYRING_MASTER_PASSWORD: 'master' });
  account.home.write('.passwd-keyring.cfg', 'pwsafe3.iterations = 2048\n');
  return account.start();
}

describe.skipIf(noPass)('migrate from pass', () => {
  const migrate = (...more) => cli('migrate', '--from=pass', '--to=pwsafe3', '--group=Work', '--json', ...more);
  const outcomes = ({ stdout }) =>
    Object.fromEntries(JSON.parse(stdout).map(({ user, realm, outcome }) => [user || realm, outcome]));

  test('says "copied" only of a whole entry, and names what it cannot reach', async () => {
    const ann = await newAccount();
    await ann.insert('Work/site/whole', 'p\n\n');
    await ann.insert('Work/site/more', 'p\nlogin: ann\notpauth://totp/site?secret=JBSWY3DP\n');
    await ann.insert('Work/site/a/deep', 'p\n');
    await ann.insert('Work/.hidden', 'p\n');
    for (const name of ['site/other.age', 'site/scan.pdf', '.pass-template', '.public-keys/A'])
      ann.home.write(`.password-store/Work/${name}`, 'x');
    symlinkSync('gone.gpg', `${ann.store}/Work/link.gpg`);
    symlinkSync('..', `${ann.store}/Work/site/a/circle`);
    ann.home.write('.config/gopass/config', '[mounts "Work/team"]\npath = ~/team\n');

    const first = await migrate();
    expect(outcomes(first)).toEqual({
      whole: 'copied',
      more: 'partial',
      other: 'failed',
      'Work/.hidden.gpg': 'unlisted',
      'Work/link.gpg': 'unlisted',
      'Work/site/a/circle': 'unlisted',
      'Work/site/a/deep.gpg': 'unlisted',
      'Work/site/scan.pdf': 'unlisted',
      'Work/team': 'unlisted',
    });
    expect(first.stdout).toContain('a one-time-password seed, more lines');
    expect(first.stdout).not.toContain('JBSWY3DP');
    expect(first.stderr).toContain('Copied 1 entry');
    expect(first.stderr).toContain('Keep the source');
    expect(outcomes(await migrate('--user=more'))).toEqual({ more: 'partial' });
  });

  test('does not call a group empty that has only such entries', async () => {
    await (await newAccount()).insert('Work/a/b/c', 'p\n');
    expect((await migrate()).stderr).toContain('Work/a/b/c.gpg');
  });
});

test.skipIf(noPass)('doctor finds a gpg-agent that is frozen', async () => {
  const ann = await newAccount();
  ann.home.write('.passwd-keyring.cfg', 'force = pass\ntimeout = 2000\n');
  expect((await cli('doctor')).status).toBe(0);
  const thaw = await ann.freezeAgent();
  const { status, stdout } = await cli('doctor').finally(thaw);
  expect(stdout).toContain('gpg-agent does not answer');
  expect(status).toBe(3);
});
