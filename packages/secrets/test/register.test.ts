import { existsSync, symlinkSync } from 'node:fs';
import { openSecrets, trustProject } from '@passwd-keyring/secrets';
import { setVariables, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { ROOT, run } from '@passwd-keyring/testing/programs';
import { expect, test } from 'vitest';

const REGISTER = '@passwd-keyring/secrets/register';

/** A project that has the secret KEY, and a way to print an expression there. */
async function setUp(declaration = {}) {
  const home = temporaryHome();
  home.write('.passwd-keyring.json', JSON.stringify({ project: 'app', secrets: { KEY: declaration } }));
  home.write('.passwd-keyring.cfg', 'force = env-file\nenv-file.file = ~/secrets.env');
  setVariables({ ...home.variables, NODE_ENV: undefined });
  symlinkSync(`${ROOT}node_modules`, home.file('node_modules'));
  trustProject(home.path);
  const secrets = await openSecrets({ cwd: home.path });
  await secrets.set('KEY', 'secret');
  await secrets.close();
  return (flags, expression, variables = {}) =>
    run(process.execPath, [...flags, '--print', expression], {
      cwd: home.path,
      env: { ...home.env, ...variables },
    });
}

test.each([REGISTER, `${ROOT}dist/secrets-register.cjs`])(
  'node --require %s sets the variables first',
  async (name) => {
    const print = await setUp();
    expect(await print(['--require', name], 'process.env.KEY')).toMatchObject({
      status: 0,
      stdout: 'secret\n',
      stderr: '',
    });
  },
);

test('it works from NODE_OPTIONS, which the app still has', async () => {
  const print = await setUp();
  const { stdout } = await print([], 'process.env.KEY + process.env.NODE_OPTIONS', { NODE_OPTIONS: `-r ${REGISTER}` });
  expect(stdout).toBe(`secret-r ${REGISTER}\n`);
});

test('it refuses to start the app as --import does', async () => {
  const print = await setUp();
  const broken = { MISSING: 'keyring://app/none/none' };
  const outcome = await print(['--require', REGISTER], '"started"', broken);
  expect(outcome).toMatchObject({ status: 1, stdout: '' });
  expect(outcome).toEqual(await print(['--import', REGISTER], '"started"', broken));
});

test.each(['--require', '--import'])(
  "with %s, a worker thread shares the app's file, and its exit leaves it",
  async (flag) => {
    const print = await setUp({ file: true });
    const worker = `new worker_threads.Worker(new URL('data:text/javascript,console.log(process.env.KEY)'))`;
    const app = `void ${worker}.on('exit', () => console.log(process.env.KEY, fs.existsSync(process.env.KEY)))`;
    const { stdout } = await print([], app, { NODE_OPTIONS: `${flag} ${REGISTER}` });
    const [inWorker, inApp] = stdout.split('\n').filter((line) => line.startsWith('/'));
    expect(inApp).toBe(`${inWorker} true`);
  },
);

test("a worker thread that has its own variables gets its own file, and its exit leaves the app's", async () => {
  const print = await setUp({ file: true });
  const options = `{ eval: true, env: { ...process.env, KEY: '', PASSWD_KEYRING_INJECTED: '' } }`;
  const app = `void new worker_threads.Worker('', ${options}).on('exit', () => console.log(fs.existsSync(process.env.KEY)))`;
  expect((await print([], app, { NODE_OPTIONS: `--require ${REGISTER}` })).stdout).toContain('true');
});

test('a secret that is a file lasts until the app exits', async () => {
  const print = await setUp({ file: true });
  const { stdout } = await print(['--require', REGISTER], `fs.readFileSync(process.env.KEY) + ' ' + process.env.KEY`);
  const [content, file] = stdout.trim().split(' ');
  expect(content).toBe('secret');
  expect(existsSync(file)).toBe(false);
});
