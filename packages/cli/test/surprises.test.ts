// Where a released meaning may surprise, the command says it. Where a flag would be expected, it is there.

import { chmodSync } from 'node:fs';
import { getKeyring } from '@passwd-keyring/auto';
import { openSecrets } from '@passwd-keyring/secrets';
import { closing, setVariables } from '@passwd-keyring/testing/fixtures';
import { describe, expect, test } from 'vitest';
import { bareHome, cli, vaultHome } from './set-up.js';

const DAY = 86_400_000;

const say = (line: string, options = {}) => cli(...line.split(' '), options);

async function projectWithKey() {
  const home = vaultHome();
  const secrets = await openSecrets({
    project: 'p',
    env: 'default',
    keyring: (group) => closing(getKeyring({ group })),
  });
  await secrets.set('KEY', 'old');
  return { home, secrets };
}

test.each(['secret generate KEY --ttl 90', 'audit --since 90'])('"%s" says that it is seconds', async (line) => {
  vaultHome();
  expect(await say(line)).toMatchObject({ status: 0, stderr: expect.stringContaining('90 is 90 seconds') });
});

test('import says that it has replaced a value, and how not to', async () => {
  const { home } = await projectWithKey();
  const { stderr } = await say(`secret import ${home.write('.env', 'KEY=new')} --project p --env default`);
  expect(stderr).toContain('Replaced 1 that had another value. --skip-existing keeps them.');
});

test('restore --dry-run stores nothing, and names the flag for what it would skip', async () => {
  const { home, secrets } = await projectWithKey();
  setVariables({ PASSWD_KEYRING_PASSPHRASE: 'phrase' });
  await secrets.set('GONE', 'x');
  await say(`backup --project p -o ${home.file('p.age')}`);
  await secrets.clear('GONE');
  await secrets.set('KEY', 'new');
  const { stdout, stderr } = await say(`restore ${home.file('p.age')} --dry-run`);
  expect(stdout).toContain('added\tGONE');
  expect(stderr).toMatch(/Would store 1 secret[\s\S]*--overwrite/);
  expect(await secrets.get('GONE')).toBeUndefined();
});

test('secret update --ttl counts from now, for linked secrets too, and leaves the value and its age', async () => {
  const { secrets } = await projectWithKey();
  await secrets.link('KEY', { name: 'TWIN' });
  const before = await secrets.inspect('KEY');
  await say('secret update KEY --ttl 2d --project p --env default');
  const after = await secrets.inspect('KEY');
  expect((Number(after?.expiresAt) - Date.now()) / DAY).toBeCloseTo(2, 1);
  expect(after?.updatedAt).toEqual(before?.updatedAt);
  expect((await secrets.inspect('TWIN'))?.expiresAt).toEqual(after?.expiresAt);
  expect(await secrets.get('KEY')).toBe('old');

  await secrets.update('KEY', { description: 'd' });
  expect((await secrets.inspect('KEY'))?.expiresAt).toEqual(after?.expiresAt);
  await secrets.update('KEY', { ttl: null });
  expect((await secrets.inspect('TWIN'))?.expiresAt).toBeUndefined();
});

test('list --project has the secrets, and not their metadata', async () => {
  await projectWithKey();
  expect((await say('list --project p')).stdout).toBe('KEY\tdefault\n');
});

test.each([
  ['doctor', /group = p /],
  ['sync', /The group "p"/],
  ['config set force pwsafe3', /\[group:p\]/],
])('%s takes --project for --group', async (line, pattern) => {
  vaultHome();
  const { stdout, stderr } = await say(`${line} --project p`);
  expect(stdout + stderr).toMatch(pattern);
});

test('the refusals of rotate and link name their flags', async () => {
  const { secrets } = await projectWithKey();
  await secrets.set('OTHER', 'x');
  await expect(secrets.rotate('KEY')).rejects.toThrow('secret rotate NAME --format');
  await expect(secrets.link('KEY', { name: 'OTHER' })).rejects.toThrow('--overwrite');
});

test('a locked vault file suggests unlock, and one that is yet to be made does not', async () => {
  const { home } = await projectWithKey();
  const locked = { env: { PASSWD_KEYRING_MASTER_PASSWORD: '' } };
  expect((await say('get KEY default --group p', locked)).stderr).toContain('"passwd-keyring unlock');
  expect((await say(`vault create ${home.file('new.psafe3')}`, locked)).stderr).toContain('terminal to ask on. Set ');
});

describe('config set', () => {
  test.each([
    ['timeout 10s', '10000'],
    ['pwsafe3.prompt_timeout 500ms', '500'],
  ])('%s is written in milliseconds', async (words, value) => {
    bareHome();
    expect(JSON.parse((await say(`config set ${words} --json`)).stdout).value).toBe(value);
  });

  test('timeout 10 says that it is milliseconds', async () => {
    bareHome();
    expect((await say('config set timeout 10')).stderr).toContain('10 is 10 milliseconds');
  });

  test('of a password file warns if all can read it, as doctor does, or if it is not there', async () => {
    const home = bareHome();
    const file = home.file('master');
    const set = async () => (await say(`config set pwsafe3.master_password_file ${file}`)).stderr;
    expect(await set()).toContain(`There is no ${file} yet`);
    chmodSync(home.write('master', 'x'), 0o644);
    expect(await set()).toContain(`Every user can read ${file}`);
    expect((await say('doctor')).stderr).toContain(`Every user can read ${file}`);
    chmodSync(file, 0o600);
    expect(await set()).not.toContain('warning');
  });

  test.each(['master_password_file x', 'pwsafe3.master_password_file "x"', 'pwsafe3.master_password_file $HOME/x'])(
    '%s cites no line of a file that does not exist',
    async (words) => {
      bareHome();
      expect(await say(`config set ${words}`)).toMatchObject({
        status: 2,
        stderr: expect.not.stringMatching(/cfg:\d/),
      });
    },
  );
});
