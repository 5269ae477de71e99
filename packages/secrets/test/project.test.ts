import { trustProject } from '@passwd-keyring/secrets';
import { failureOf, setVariables } from '@passwd-keyring/testing/fixtures';
import { lacks, output } from '@passwd-keyring/testing/programs';
import { expect, test } from 'vitest';
import { codeOf, world } from './set-up.js';

function clone({ home, open }, folder, content) {
  home.write(`${folder}/.passwd-keyring.json`, JSON.stringify(content));
  home.write(`${folder}/src/x`, '');
  return (options?) => open({ project: undefined, cwd: home.file(`${folder}/src`), ...options });
}

test("a cloned file cannot claim another project's secrets until the user says so", async () => {
  const place = world();
  const [mine, theirs] = ['mine', 'theirs'].map((folder) => clone(place, folder, { project: 'app' }));
  expect(await (await theirs()).list()).toEqual([]);
  await (await mine()).set('KEY', 'secret');
  expect([await (await mine()).get('KEY'), await codeOf(theirs())]).toEqual(['secret', 'DENIED']);
  trustProject(place.home.file('theirs'));
  expect(await (await theirs()).get('KEY')).toBe('secret');

  await (await place.open({ project: 'bank' })).set('KEY', 'other');
  for (const project of ['bank', 'git']) expect(await codeOf(clone(place, 'theirs', { project })())).toBe('DENIED');
});

test.each([
  { project: 'a', force: 'env-file' },
  { project: 'a', masterPasswordCommand: 'x' },
  {},
  { project: 'a', required: 'A' },
  [],
])('the project file %j is refused', async (content) => {
  expect(await failureOf(clone(world(), 'a', content)())).toMatchObject({
    code: 'CONFIG',
    message: expect.stringContaining('.passwd-keyring.json'),
  });
});

test.skipIf(lacks('git'))(
  "the environment comes from the option, the variables, the branch, then the project's default",
  async () => {
    const place = world();
    const open = clone(place, 'a', { project: 'app', defaultEnv: 'dev', branches: { 'release/*': 'staging' } });
    const chosen = async (options?) => (await open(options)).env;
    expect(await chosen()).toBe('dev');
    await output('git', ['init', '--initial-branch=release/1', place.home.file('a')]);
    expect(await open()).toMatchObject({ env: 'staging', envReason: 'the git branch is release/1' });
    setVariables({ NODE_ENV: 'node' });
    expect(await chosen()).toBe('node');
    setVariables({ PASSWD_KEYRING_ENV: 'ours' });
    expect([await chosen(), await chosen({ env: 'asked' })]).toEqual(['ours', 'asked']);
  },
);

test('an empty secret does not meet a requirement', async () => {
  const { open, home } = world();
  home.write('.passwd-keyring.json', JSON.stringify({ project: 'app', required: ['DB'] }));
  const secrets = await open();
  await secrets.set('DB', '');
  expect(await secrets.check()).toEqual([{ name: 'DB', problem: 'missing', required: true }]);
  await expect(secrets.variables({}, {})).rejects.toThrow('DB');
});

test("an untrusted file cannot choose an environment's global secrets", async () => {
  const { open, home } = world();
  await (await open({ project: 'global', env: 'production' })).set('KEY', 'live');
  home.write('.passwd-keyring.json', JSON.stringify({ project: 'cloned', defaultEnv: 'production' }));
  expect(await codeOf(open({ project: undefined }))).toBe('DENIED');
  expect(await (await open({ project: undefined, env: 'production' })).get('KEY')).toBe('live');
});
