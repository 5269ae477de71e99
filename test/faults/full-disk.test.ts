// What is kept beside the vaults, on a disk that is really full.
import { spawnSync } from 'node:child_process';
import { appendFileSync, readFileSync } from 'node:fs';
import { openSecrets, readAudit } from '@passwd-keyring/secrets';
import { setVariables, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { noPass, PassAccount } from '@passwd-keyring/testing/pass';
import { ROOT, run } from '@passwd-keyring/testing/programs';
import { shellQuote } from '@passwd-keyring/testing/terminal';
import { describe, expect, onTestFinished, test } from 'vitest';

const COMMAND = shellQuote(process.execPath, `${ROOT}bin/passwd-keyring.js`);

function vaultHome() {
  const home = temporaryHome();
  home.write('.passwd-keyring.cfg', 'pwsafe3.iterations = 2048\n');
  setVariables({ ...home.variables, PASSWD_KEYRING_MASTER_PASSWORD: 'm' });
  return home;
}

/** Runs three scripts in the home: with room in its folder `disk`, with none, and with room again. */
function onDisk(home, { before = ':', whileFull, after = ':' }, variables = {}) {
  const script = `pk() { ${COMMAND} "$@"; }
    mkdir disk && mount -t tmpfs -o size=1m,mode=700 none disk || exit
    { ${before}; } >/dev/null 2>&1
    cat /dev/zero >disk/filler 2>/dev/null
    ${whileFull}
    rm disk/filler
    ${after}`;
  return run('unshare', ['-rm', 'bash', '-c', script], { cwd: home.path, env: { ...process.env, ...variables } });
}

// Not every machine lets a test mount a file system of its own.
describe.runIf(spawnSync('unshare', ['-rm', 'mount', '-t', 'tmpfs', 'none', '/tmp']).status === 0)(
  'a full disk',
  () => {
    test('under the record and the audit log keeps no secret from being stored or read', async () => {
      const home = vaultHome();
      const whileFull = 'echo v | pk secret set A; pk secret get A';
      const after = 'find disk -name "*.saving"';
      const { stdout, stderr } = await onDisk(home, { whileFull, after }, { XDG_STATE_HOME: home.file('disk') });
      expect(stdout).toBe('v\n');
      expect(stderr).toMatch(/audit log could not be written.*disk is full/);
    });

    test.each([
      ['a change of the config', 'pk -c disk/c config set timeout 5', 'pk -c disk/c config set timeout 6'],
      ['a new config', ':', 'pk -c disk/c config create'],
      ['a change of a hook', 'pk hook add h --exec true', 'pk hook disable h'],
      ['a consent', `echo '{"project":"p"}' >.passwd-keyring.json`, 'pk secret trust'],
    ])('fails %s with a clear error, and leaves all as it was', async (_, first, whileFull) => {
      const home = vaultHome();
      const sums = 'find disk -type f ! -name "*.jsonl" -exec cksum {} +';
      const steps = { before: `${first}; ${sums} >sums`, whileFull, after: `${sums} | diff sums -` };
      const variables = { XDG_STATE_HOME: home.file('disk'), XDG_CONFIG_HOME: home.file('disk') };
      const { stdout, stderr } = await onDisk(home, steps, variables);
      expect(stderr).toMatch(/^error: Could not \w+ \S*disk\/.*disk is full/);
      expect(stdout).toBe('');
    });

    test.skipIf(noPass)("under pass's store keeps the old password, and the next write is committed", async () => {
      const account = await new PassAccount().start();
      onTestFinished(() => account.stop());
      setVariables({ ...account.home.variables, PASSWD_KEYRING_FORCE: 'pass' });
      const steps = {
        before: `pass init ${account.fingerprint}; pass git init; echo old | pk set ann site`,
        whileFull: 'echo new | pk set ann site; pk get ann site',
        after: 'echo later | pk set bob site 2>/dev/null; pass git status --short',
      };
      const { stdout, stderr } = await onDisk(account.home, steps, { PASSWORD_STORE_DIR: account.home.file('disk/s') });
      expect(stdout).toBe('old\n');
      expect(stderr).toMatch(/^error: .*(disk is full|no space left)/);
    });
  },
);

test('a line of the audit log that a full disk cut short does not take the next with it', async () => {
  const log = vaultHome().file('.local/state/passwd-keyring/audit.jsonl');
  const secrets = await openSecrets({ project: 'p' });
  onTestFinished(() => secrets.close());
  await secrets.set('A', 'v');
  appendFileSync(log, readFileSync(log).subarray(0, 30));
  await secrets.get('A');
  expect(readAudit().map(({ action }) => action)).toEqual(['write', 'read']);
});
