// The recipes in docs/servers.md.
import { chmodSync, readFileSync } from 'node:fs';
import { setVariables } from '@passwd-keyring/testing/fixtures';
import { examplesIn } from '@passwd-keyring/testing/guide';
import { noPass, PassAccount } from '@passwd-keyring/testing/pass';
import { lacks, output, ROOT, run } from '@passwd-keyring/testing/programs';
import { noSandbox } from '@passwd-keyring/testing/sandbox';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BIN, bareHome, cli, commandLine } from './set-up.js';

const PAGE = readFileSync(`${ROOT}docs/servers.md`, 'utf8');
const GET = ['get', 'app', 'db'];

/** A home with a vault, and no master password anywhere. */
async function server(...flags) {
  const home = bareHome();
  home.write('.passwd-keyring.cfg', 'PWSafe3.iterations = 2048\n');
  await cli('set', 'app', 'db', ...flags, { input: 'secret', env: { PASSWD_KEYRING_MASTER_PASSWORD: 'master' } });
  return home;
}

describe('a systemd credential', () => {
  const NAME = /LoadCredentialEncrypted=([^:]+):/.exec(PAGE)[1];

  test.skipIf(lacks('systemd-creds'))('as systemd decrypts it, opens the vault', async () => {
    const home = await server();
    const env = { ...process.env, SYSTEMD_CREDENTIAL_SECRET: home.file('host.secret') };
    await output('systemd-creds', ['encrypt', '--with-key=host', `--name=${NAME}`, '-', home.file('master.cred')], {
      env,
      input: 'master',
    });
    await output('systemd-creds', ['decrypt', `--name=${NAME}`, home.file('master.cred'), home.file(`run/${NAME}`)], {
      env,
    });
    expect((await cli(...GET)).status).toBe(3);
    setVariables({ CREDENTIALS_DIRECTORY: home.file('run') });
    expect((await cli(...GET)).stdout).toBe('secret\n');
  });

  test('counts as supplied, so a first write makes a vault', async () => {
    const home = bareHome();
    setVariables({ CREDENTIALS_DIRECTORY: home.file('run') });
    expect((await cli('set', 'app', 'db', { input: 'secret' })).status).toBe(3);
    home.write(`run/${NAME}`, 'master\n');
    expect((await cli('set', 'app', 'db', { input: 'secret' })).stderr).toContain('in pwsafe3');
    expect((await cli(...GET, { env: { PASSWD_KEYRING_MASTER_PASSWORD: 'wrong' } })).status).toBe(3);
  });
});

test.skipIf(noSandbox)('a container reads a vault with a read-only disk, another host name and no home', async () => {
  const home = await server();
  const variables = {
    HOME: '/nonexistent',
    PASSWD_KEYRING_CONFIG: home.write(
      'container.cfg',
      `force = pwsafe3\npwsafe3.file = ${home.file('passwd-keyring.pwsafe3')}`,
    ),
    PASSWD_KEYRING_MASTER_PASSWORD_FILE: home.write('master', 'master\n'),
  };
  const container = ['--ro-bind', '/', '/', '--dev', '/dev', '--unshare-pid', '--unshare-uts', '--hostname', 'box'];
  const env = { PATH: process.env.PATH, ...variables };
  expect(await run('bwrap', [...container, process.execPath, BIN, ...GET], { env })).toMatchObject({
    stdout: 'secret\n',
    stderr: '',
  });
});

describe('a CI job', () => {
  const CONFIG = examplesIn('docs/servers.md', 'ini').find((block) => block.startsWith('# ci/keyring.cfg'));
  const [SET_UP, JOB] = examplesIn('docs/servers.md', 'sh').filter((block) => block.includes('=ci/keyring.cfg'));

  /** A checkout with the page's config. Gives what runs one of the page's blocks there, each time in a new home. */
  function checkout() {
    const repository = bareHome();
    repository.write('ci/keyring.cfg', `${CONFIG}pwsafe3.iterations = 2048\n`);
    chmodSync(repository.write('deploy', '#!/bin/sh\necho deployed $TOKEN $PASSWD_KEYRING_MASTER_PASSWORD\n'), 0o755);
    return (block, input = '') =>
      run('sh', ['-ec', block.replaceAll('npx passwd-keyring', commandLine())], {
        cwd: repository.path,
        env: { ...process.env, ...bareHome().variables, PASSWD_KEYRING_MASTER_PASSWORD: 'master' },
        input,
      });
  }

  test('gets secrets from a vault file in its checkout, and its program never sees the master password', async () => {
    const runBlock = checkout();
    expect(await runBlock(SET_UP, 'secret')).toMatchObject({ status: 0 });
    expect(await runBlock(JOB)).toMatchObject({ status: 0, stdout: 'deployed secret\n', stderr: '' });
  });

  test('stops before its program if the vault file is missing', async () => {
    const job = await checkout()(JOB);
    expect(job.stdout).toBe('');
    expect(job.status).not.toBe(0);
    expect(job.stderr).toMatch(/There is no file at \S+ci\/secrets\.psafe3/);
  });
});

test("cron's bare environment reaches a vault through the config", async () => {
  const home = await server('--group', 'Backups');
  home.write('.passwd-keyring.cfg', /```ini\n(\[group:Backups\].*?)```/s.exec(PAGE)[1]);
  home.write('.config/backup/master', 'master\n');
  const env = { HOME: home.path, PATH: '/usr/bin:/bin', XDG_RUNTIME_DIR: home.file('run') };
  expect(await output('/bin/sh', ['-c', commandLine(...GET, '--group', 'Backups')], { env })).toBe('secret\n');
});

test.skipIf(noPass)('WSL, with no bus, uses pass', async () => {
  const ann = await new PassAccount().start();
  onTestFinished(() => ann.stop());
  ann.home.write('.passwd-keyring.cfg', 'prefer = pass\n');
  setVariables({ ...ann.home.variables, WSL_DISTRO_NAME: 'Debian' });
  await cli('set', 'app', 'db', '--group', 'Work', { input: 'secret' });
  expect(await ann.pass('show', 'Work/db/app')).toBe('secret\n');
});
