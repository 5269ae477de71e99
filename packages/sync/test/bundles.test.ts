// A tool that is shipped alone, where no file of ours is there to start a thread from.
import { copyFileSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { temporaryHome } from '@passwd-keyring/testing/fixtures';
import { output, ROOT } from '@passwd-keyring/testing/programs';
import { build } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { BUN, DENO, installed, JEST, noToolchains } from '../../../test/toolchains/tools.js';

const NODE = process.execPath;
const JOB = `const vault = { force: 'pwsafe3', file: 'v.psafe3', masterPassword: 'm', iterations: 2048 };
  const ring = getKeyringSync(vault);
  ring.setPassword('ann', 'secret', 'site');
  let error;
  try { getKeyringSync({ ...vault, masterPassword: 'wrong' }).list(); } catch (thrown) { error = thrown; }
  process.env.PASSWD_KEYRING_FORCE = 'memory';
  console.log(ring.getPassword('ann', 'site'), error instanceof KeyringError && error.code, getKeyringSync().backend);`;
const PRINTED = 'secret BAD_MASTER_PASSWORD memory\n';
const REQUIRE = `const { getKeyringSync, KeyringError } = require('passwd-keyring/sync');`;

/** A project with the root package, and a folder outside it to ship to. */
function setUp() {
  const home = temporaryHome();
  for (const folder of ['project/node_modules', 'shipped']) mkdirSync(home.file(folder), { recursive: true });
  symlinkSync(ROOT, home.file('project/node_modules/passwd-keyring'));
  home.write('project/package.json', '{}');
  const apps = {
    import: home.write('project/app.mjs', `import { getKeyringSync, KeyringError } from 'passwd-keyring/sync'; ${JOB}`),
    require: home.write('project/app.cjs', REQUIRE + JOB),
  };
  const env = { ...home.env, DO_NOT_TRACK: '1', DENO_NO_UPDATE_CHECK: '1' };
  const runThere = (program, ...args) => output(program, args, { cwd: home.file('shipped'), env });
  async function bundle(from, format) {
    const outfile = home.file(`shipped/app.${format === 'esm' ? 'mjs' : 'cjs'}`);
    const options = { entryPoints: [apps[from]], bundle: true, minify: true, platform: 'node', format, outfile };
    await build({ ...options, logLevel: 'error' });
    return outfile;
  }
  return { home, apps, runThere, bundle };
}

test('from CommonJS', async () => {
  const { apps, runThere } = setUp();
  expect(await runThere(NODE, apps.require)).toBe(PRINTED);
});

test.each([
  ['import', 'esm'],
  ['import', 'cjs'],
  ['require', 'esm'],
])('bundled by esbuild, from %s to %s', async (from, format) => {
  const { runThere, bundle } = setUp();
  expect(await runThere(NODE, await bundle(from, format))).toBe(PRINTED);
});

describe.skipIf(noToolchains)('with other tools', () => {
  test('in an executable from bun build --compile', async () => {
    const { home, apps, runThere } = setUp();
    await runThere(BUN, 'build', '--compile', apps.import, '--outfile', 'tool');
    expect(await runThere(home.file('shipped/tool'))).toBe(PRINTED);
  });

  test("in Node's own single executable", async () => {
    const { home, runThere, bundle } = setUp();
    const [tool, main] = [home.file('shipped/tool'), await bundle('import', 'cjs')];
    const config = home.write('sea.json', JSON.stringify({ main, output: home.file('sea.blob') }));
    await runThere(NODE, '--experimental-sea-config', config);
    copyFileSync(NODE, tool);
    const fuse = ['--sentinel-fuse', 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2'];
    await runThere(NODE, installed('postject/dist/cli.js'), tool, 'NODE_SEA_BLOB', home.file('sea.blob'), ...fuse);
    rmSync(main);
    expect(await runThere(tool)).toBe(PRINTED);
  });

  test('under Deno', async () => {
    const { runThere, bundle } = setUp();
    expect(await runThere(DENO, 'run', '--allow-all', await bundle('import', 'esm'))).toBe(PRINTED);
  });

  test("under Jest, whose process.env is a test's own", async () => {
    const { home, runThere } = setUp();
    home.write('project/app.test.js', `${REQUIRE} test('the job', () => { ${JOB} });`);
    const config = JSON.stringify({ rootDir: home.file('project'), transform: {}, cacheDirectory: home.file('cache') });
    expect(await runThere(NODE, JEST, '--config', config)).toContain(PRINTED);
  });
});
