// A newcomer skips a step. The command says so, and what it suggests works when pasted.
import { readFileSync } from 'node:fs';
import { setVariables } from '@passwd-keyring/testing/fixtures';
import { noPass } from '@passwd-keyring/testing/pass';
import { output } from '@passwd-keyring/testing/programs';
import { Team } from '@passwd-keyring/testing/team';
import { noTerminal } from '@passwd-keyring/testing/terminal';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { cli, commandLine, vaultHome } from './set-up.js';

beforeEach(() => setVariables({ NODE_ENV: undefined }));

const suggestedIn = ({ stderr }) => /Run "(.+?)"/.exec(stderr)[1];

function project() {
  const home = vaultHome();
  home.write('app/.passwd-keyring.json', '{ "project": "app" }');
  return { home, here: { cwd: home.file('app') } };
}

test('setup, check and run tell of a project that has no secrets, and name the store that they looked in', async () => {
  const { here } = project();
  for (const command of [
    ['secret', 'setup', '--trust'],
    ['secret', 'check'],
    ['run', '--', 'true'],
  ]) {
    const { status, stderr } = await cli(...command, here);
    expect(status).toBe(0);
    expect(stderr).toContain('The project app has no secrets in pwsafe3');
    expect(stderr).not.toContain('Nothing is missing');
  }

  await cli('secret', 'set', 'KEY', '--env', 'production', { ...here, input: 'x' });
  expect((await cli('run', '--', 'true', here)).stderr).toBe('');
  expect((await cli('secret', 'setup', here)).stderr).toContain('Nothing is missing');
});

test('a store that only the global secrets need says so, and its cure works', async () => {
  const { home, here } = project();
  await cli('set', 'ann', 'site', { input: 'x' });
  const secrets = home.write('app.env', '#["app", "default"]\nKEY=tulip\n');
  home.write('.passwd-keyring.cfg', `[group:app]\nforce = env-file\nenv-file.file = ${secrets}\n`);
  setVariables({ PASSWD_KEYRING_MASTER_PASSWORD: undefined });
  await cli('secret', 'trust', here);

  const { status, stderr } = await cli('run', '--', 'printenv', 'KEY', here);
  expect(status).toBe(3);
  expect(stderr).toMatch(/^error: Your global secrets could not be read: .* needs a master password/);
  expect(stderr).toContain(`passwd-keyring unlock ${home.file('passwd-keyring.pwsafe3')}`);
  expect(stderr).toContain('"global": false');

  home.write('app/.passwd-keyring.json', '{ "project": "app", "global": false }');
  expect((await cli('run', '--', 'printenv', 'KEY', here)).stdout).toBe('tulip\n');
});

test.skipIf(noTerminal)('a person who stores a secret outside any project is told that all get it', async () => {
  const { home } = project();
  const typed = (cwd, ...flags) =>
    output('script', ['-qec', commandLine('secret', 'generate', ...flags), '/dev/null'], { cwd });
  expect(await typed(home.path, 'A')).toContain('every project gets');
  expect(await typed(home.path, 'B', '--project', 'global')).not.toContain('every project gets');
  expect(await typed(home.file('app'), 'C')).not.toContain('every project gets');
});

describe.skipIf(noPass)("with a team's store", () => {
  async function member() {
    const team = await new Team().start();
    onTestFinished(() => team.stop());
    await team.share([team.ann]);
    const env = { ...team.ann.env, PASSWORD_STORE_DIR: undefined };
    return { ann: team.ann, pasted: (line) => output('sh', ['-ec', line], { env, cwd: team.ann.home.path }) };
  }

  test("sync takes the folder's project", async () => {
    const { ann, pasted } = await member();
    ann.home.write('.passwd-keyring.json', '{ "project": "app" }');
    await ann.insert('app/default/KEY', 'x');
    expect(await pasted('passwd-keyring sync')).toBe('pushed\tapp/default/KEY\n');
  });

  test('a suggested "pass init" changes that store, and not the personal one', async () => {
    const { ann, pasted } = await member();
    ann.home.write('team-passwords/.gpg-id', '');
    const refused = await ann.cli('set', 'ann', 'site', { input: 'x' });
    await pasted(`${suggestedIn(refused)} ${ann.fingerprint}`);
    expect(readFileSync(`${ann.clone}/.gpg-id`, 'utf8')).toContain(ann.fingerprint);
    expect(readFileSync(`${ann.store}/.gpg-id`, 'utf8')).toBe(ann.name);
  });
});
