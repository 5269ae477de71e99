import { readdirSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { temporaryHome } from '@passwd-keyring/testing/fixtures';
import { ROOT, run, runNode } from '@passwd-keyring/testing/programs';
import { expect, test } from 'vitest';

const command = (...args) => run(process.execPath, ['conformance/bin/passwd-keyring-conformance.js', ...args]);
const BROKEN = './conformance/test/fixtures/broken-backend.js';

test('the command passes the example backend, and leaves no entry behind', async () => {
  const folder = temporaryHome().file('store');
  const { status, stdout } = await command('./examples/folder-backend.js', '--options', JSON.stringify({ folder }));
  expect(stdout).toMatch(/\n\d+ passed, 0 failed, 3 skipped\n$/);
  expect([status, readdirSync(folder)]).toEqual([0, []]);
});

test('a failure exits 1, and names the rule and the input', async () => {
  const options = JSON.stringify({ folder: temporaryHome().path, fault: 'stops at NUL' });
  const { status, stdout } = await command(BROKEN, '--options', options, '--only', 'password holds NUL');
  expect(stdout).toContain('Broken rule: a password holds NUL');
  expect(stdout).toContain("expected '\\x00', got ''");
  expect(status).toBe(1);
});

test.each([
  [[], 'Name one module'],
  [['./nothing.js'], 'Cannot find the module'],
  [['@passwd-keyring/api'], 'no backend as its default export'],
  [[BROKEN, '--options', '{oops'], 'must be a JSON object'],
  [[BROKEN, '--only', 'no such case'], 'No case has'],
])('wrong usage %j exits 2', async (args, message) => {
  expect(await command(...args)).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
});

test('a package that is only for import is found by its name', async () => {
  const home = temporaryHome();
  home.write(
    'node_modules/mine/package.json',
    '{ "name": "mine", "type": "module", "exports": { "import": "./main.js" } }',
  );
  home.write(
    'node_modules/mine/main.js',
    `export { default } from '${pathToFileURL(`${ROOT}examples/folder-backend.js`)}';`,
  );
  const args = [
    `${ROOT}conformance/bin/passwd-keyring-conformance.js`,
    'mine',
    '--only',
    'basics',
    '--options',
    '{"folder":"s"}',
  ];
  expect((await run(process.execPath, args, { cwd: home.path })).stdout).toContain('7 passed');
});

test.skipIf(process.features.typescript)('a TypeScript file that Node cannot load gets the cure', async () => {
  expect(await command(temporaryHome().write('mine.ts', 'export default 1 as number;'))).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--import tsx'),
  });
});

test('one bad option is one failure', async () => {
  const { status, stdout } = await command('./examples/folder-backend.js', '--options', '{"folder":7}');
  expect(stdout).toMatch(/^FAIL .*\n.*folder must be a path.*\n\n0 passed, 1 failed/);
  expect(status).toBe(1);
});

test('a backend of an earlier release is told that it skipped the cases for updates', async () => {
  const options = JSON.stringify({ folder: temporaryHome().path, fault: 'has no updatePassword' });
  expect((await command(BROKEN, '--options', options, '--only', 'updates:')).stdout).toMatch(
    /have no updatePassword.*\n\n0 passed, 0 failed, 8 skipped/,
  );
});

test('the node:test adapter reports passes and exemptions', async () => {
  const { status, stdout } = await runNode(`
    import { testConformance } from '@passwd-keyring/conformance/node-test';
    testConformance({ backend: '@passwd-keyring/backend-memory' });`);
  expect(stdout).toMatch(/ pass [1-9]\d\n.* fail 0\n.*\n.* skipped 10\n/);
  expect(status).toBe(0);
});
