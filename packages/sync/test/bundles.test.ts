// A tool that is shipped alone, where no file of ours is there to start a thread from.
import { copyFileSync, mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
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
/** Its key needs native code, which an executable has to unpack. */
const KEEPASS = `const keepass = { force: 'keepass', file: 'v.kdbx', masterPassword: 'm', kdfMemory: 8, kdfIterations: 1 };
  getKeyringSync({ ...keepass, create: true }).setPassword('ann', 'secret', 'site');`;
const PRINTED = 'secret BAD_MASTER_PASSWORD memory\n';
const REQUIRE = `const { getKeyringSync, KeyringError } = require('passwd-keyring/sync');`;

/** A project with the root package, and a folder outside it to ship to. */
function setUp(job = JOB) {
  const home = temporaryHome();
  for (const folder of ['project/node_modules', 'shipped']) mkdirSync(home.file(folder), { recursive: true });
  symlinkSync(ROOT, home.file('project/node_modules/passwd-keyring'));
  home.write('project/package.json', '{}');
  const apps = {
    import: home.write('project/app.mjs', `import { getKeyringSync, KeyringError } from 'passwd-keyring/sync'; ${job}`),
    require: home.write('project/app.cjs', REQUIRE + job),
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
  const unpackedIn = (home) => readdirSync(home.file('.local/state/passwd-keyring/native'));
  const argon2 = () => createRequire(import.meta.url).resolve(`@node-rs/argon2-linux-${process.arch}-gnu`);

  test('in an executable from bun build --compile', async () => {
    const { home, apps, runThere } = setUp(KEEPASS + JOB);
    await runThere(BUN, 'build', '--compile', apps.import, argon2(), '--outfile', 'tool');
    expect(await runThere(home.file('shipped/tool'))).toBe(PRINTED);
    expect(unpackedIn(home)).toEqual([expect.stringMatching(/^argon2-/)]);
  });

  test("in Node's own single executable", async () => {
    const { home, runThere, bundle } = setUp(KEEPASS + JOB);
    const [tool, main] = [home.file('shipped/tool'), await bundle('import', 'cjs')];
    const config = home.write(
      'sea.json',
      JSON.stringify({ main, output: home.file('sea.blob'), assets: { 'argon2.node': argon2() } }),
    );
    await runThere(NODE, '--experimental-sea-config', config);
    copyFileSync(NODE, tool);
    const fuse = ['--sentinel-fuse', 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2'];
    await runThere(NODE, installed('postject/dist/cli.js'), tool, 'NODE_SEA_BLOB', home.file('sea.blob'), ...fuse);
    rmSync(main);
    expect(await runThere(tool)).toBe(PRINTED);
    expect(unpackedIn(home)).toEqual([expect.stringMatching(/^argon2-/)]);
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
