import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { forThisTest } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { kill, output, ROOT, run, runNode, waitFor } from '@passwd-keyring/testing/programs';
import {
  copyPublishedFiles,
  Project,
  PUBLIC_FOLDERS,
  packRoot,
  publishDependencies,
  RUNTIME_DEPENDENCIES,
  readJson,
  republish,
} from '@passwd-keyring/testing/published';
import { Registry } from '@passwd-keyring/testing/registry';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { installed, noToolchains } from './toolchains/tools.js';

const MANIFESTS = PUBLIC_FOLDERS.map((folder) => readJson(ROOT, folder, 'package.json'));
const BACKENDS = PUBLIC_FOLDERS.map((folder) => basename(folder)).filter((name) => name.startsWith('backend-'));
const ENTRIES = MANIFESTS.flatMap(({ name, exports }) => Object.keys(exports).map((path) => name + path.slice(1)));
const PUBLIC = ENTRIES.filter((entry) => !/\/(internal|front-end|package\.json)$/.test(entry));
const LOADABLE = PUBLIC.filter((entry) => !/vitest|\.json|register/.test(entry));
const inRoot = (entry) => entry.replace('@passwd-keyring/', 'passwd-keyring/');

const VAULT = `{ file: 'v.psafe3', masterPassword: 'm', iterations: 2048 }`;
const ROUND_TRIP = `.then(async (ring) => {
  await ring.setPassword('ann', 'secret', 'site');
  console.log(ring.backend, await ring.getPassword('ann', 'site'));
});`;

let registry: Registry;
let rootTarball: string;

const tarballOf = (name) => registry.home.file(`tarballs/passwd-keyring-${name}-${MANIFESTS[0].version}.tgz`);
const allTarballs = () => PUBLIC_FOLDERS.map((folder) => tarballOf(basename(folder)));
const projectWith = (...specs) => new Project(registry).install(...specs);

beforeAll(async () => {
  registry = await new Registry().start();
  const folder = registry.home.file('tarballs');
  mkdirSync(folder);
  await registry.npm(
    ['pack', '--workspace', 'packages', '--workspace', 'conformance', '--pack-destination', folder],
    ROOT,
  );
  rootTarball = await packRoot(registry);
  await publishDependencies(registry);
});
afterAll(() => registry?.stop());

describe('one tarball', () => {
  test('is all that auto needs, by import, by require() and in a bundle', async () => {
    const project = await projectWith(tarballOf('auto'));
    const source = `import { getKeyring } from '@passwd-keyring/auto'; getKeyring(${VAULT})${ROUND_TRIP}`;
    expect(await project.node('a.mjs', source)).toBe('pwsafe3 secret\n');
    expect(await project.node('a.cjs', `require('@passwd-keyring/auto').getKeyring(${VAULT})${ROUND_TRIP}`)).toBe(
      'pwsafe3 secret\n',
    );
    expect(readdirSync(project.file('node_modules/@passwd-keyring'))).toEqual(['auto']);

    const outfile = project.file('bundle.cjs');
    await build({ entryPoints: [project.file('a.mjs')], bundle: true, platform: 'node', outfile, logLevel: 'error' });
    expect(await output(process.execPath, [outfile], { cwd: project.folder })).toBe('pwsafe3 secret\n');
  });

  test.each(BACKENDS)('is all that %s needs', async (name) => {
    const project = await projectWith(tarballOf(name));
    const source = `console.log('backend-' + require('@passwd-keyring/${name}').default.id)`;
    expect(await project.node('a.cjs', source)).toBe(`${name}\n`);
  });
});

describe.skipIf(noToolchains || noGnomeKeyring)('keytar, through overrides', () => {
  test('serves a real package with no change, by require() and by import, and keytar reads what it stored', async () => {
    await forThisTest(startGnomeKeyring());
    // Its account broker's binaries are large, and are not used here.
    for (const name of ['msal-common', 'msal-node-runtime', 'msal-node-extensions']) {
      await republish(registry, installed(`@azure/${name}`), /dist\/(linux|macos|windows)$/);
    }
    const project = new Project(registry);
    project.write('package.json', JSON.stringify({ overrides: { keytar: `file:${tarballOf('keytar')}` } }));
    await project.install('@azure/msal-node-extensions');
    const use = `LibSecretPersistence.create('cache.json', 'msal', 'ann').then(async (cache) => {
      await cache.save((await cache.load()) + ' and more');
      console.log(await cache.verifyPersistence());
    });`;
    const keytar = (call) => runNode(`import keytar from '@github/keytar'; console.log(await keytar.${call});`);
    await keytar(`setPassword('msal', 'ann', 'tokens')`);
    expect([
      await project.node('a.cjs', `const { LibSecretPersistence } = require('@azure/msal-node-extensions'); ${use}`),
      await project.node('a.mjs', `import { LibSecretPersistence } from '@azure/msal-node-extensions'; ${use}`),
      (await keytar(`getPassword('msal', 'ann')`)).stdout,
    ]).toEqual(['true\n', 'true\n', 'tokens and more and more\n']);
  });

  test('has the five functions as named imports, with types', async () => {
    const project = await projectWith(`keytar@file:${tarballOf('keytar')}`);
    const source = `import keytar, { deletePassword, findCredentials, findPassword, getPassword, setPassword } from 'keytar';
      const found: () => Promise<string | null> = () => keytar.getPassword('a', 'b');
      // @ts-expect-error
      const wrong = () => setPassword('a', 'b', 1);`;
    const files = ['a.mts', 'a.cts'].map((name) => project.write(name, source));
    const checked = await run(
      join(ROOT, 'node_modules/.bin/tsc'),
      ['--noEmit', '--strict', '--module', 'nodenext', ...files],
      { cwd: project.folder },
    );
    expect(checked).toMatchObject({ status: 0, stdout: '' });
  });
});

test('conformance passes the example backend', async () => {
  const project = await projectWith(tarballOf('api'), tarballOf('conformance'));
  const example = readFileSync(join(ROOT, 'examples/folder-backend.js'), 'utf8');
  project.write('my-store.mjs', example.replaceAll('passwd-keyring/', '@passwd-keyring/'));
  const printed = await project.bin('passwd-keyring-conformance', './my-store.mjs', '--options', '{"folder":"store"}');
  expect(printed).toContain(' 0 failed, 3 skipped');
});

async function typeErrorsIn(project: Project, files: string[]): Promise<string> {
  const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--types', 'node'];
  const args = [...flags, '--typeRoots', join(ROOT, 'node_modules/@types'), ...files];
  const { stdout, stderr } = await run(join(ROOT, 'node_modules/.bin/tsc'), args, { cwd: project.folder });
  return stdout + stderr;
}

describe('all the tarballs together', () => {
  let project: Project;
  beforeAll(async () => {
    project = await projectWith(rootTarball, ...allTarballs());
  });

  test('have the same names in a package and in its subpath, by import and by require()', async () => {
    const pairs = LOADABLE.map((entry) => [entry, inRoot(entry)]);
    const source = `const namesOf = (module) => Object.keys(module).sort().join();
      Promise.all(${JSON.stringify(pairs)}.map(async ([one, other]) =>
        [await import(one), require(one), await import(other), require(other)].map(namesOf),
      )).then((names) => console.log(JSON.stringify(names)));`;
    const names = JSON.parse(await project.node('names.cjs', source));
    expect(names).toHaveLength(LOADABLE.length);
    expect(names.filter((four) => new Set(four).size > 1 || four[0] === '')).toEqual([]);
  });

  test('agree in one process on errors, on memory and on whose turn it is at a vault', async () => {
    const source = `import { createRequire } from 'node:module';
      const require = createRequire(import.meta.url);
      const names = ['passwd-keyring', '@passwd-keyring/auto'];
      const copies = [...(await Promise.all(names.map((name) => import(name)))), ...names.map(require)];
      const errors = await Promise.all(copies.map(({ getKeyring }) => getKeyring({ force: 'none' }).catch((error) => error)));
      async function countAfterEachWrites(options) {
        const rings = await Promise.all(copies.map(({ getKeyring }) => getKeyring(options)));
        await Promise.all(rings.map((ring, at) => ring.setPassword('user ' + at, 'secret', 'site')));
        return Promise.all(rings.map(async (ring) => (await ring.list()).length));
      }
      console.log(JSON.stringify({
        classes: new Set(copies.map(({ KeyringError }) => KeyringError)).size,
        errors: copies.every(({ KeyringError }) => errors.every((error) => error instanceof KeyringError)),
        others: copies.some(({ KeyringError }) => new Error() instanceof KeyringError),
        memory: await countAfterEachWrites({ force: 'memory' }),
        vault: await countAfterEachWrites({ ...${VAULT}, force: 'pwsafe3' }),
      }));`;
    expect(JSON.parse(await project.node('copies.mjs', source))).toEqual({
      classes: 4,
      errors: true,
      others: false,
      memory: [4, 4, 4, 4],
      vault: [4, 4, 4, 4],
    });
  });

  test('have one type for each class, by import and by require(), without its internal members', async () => {
    const classes = ['passwd-keyring/', '@passwd-keyring/'].flatMap((prefix) =>
      Object.entries({ secrets: 'Secrets', api: 'KeyringError' }).map(([name, type]) => [prefix + name, type]),
    );
    const files = classes.flatMap(([module, type], at) => [
      project.write(`made-${at}.cts`, `import type { ${type} } from '${module}'; export declare const made: ${type};`),
      project.write(
        `taken-${at}.mts`,
        `import type { ${type} } from '${module}';
        import { made } from './made-${at}.cjs';
        export const taken: ${type} = made;
        export const hasSymbols: Extract<keyof ${type}, symbol> extends typeof Symbol.asyncDispose ? false : true = false;`,
      ),
    ]);
    expect(await typeErrorsIn(project, files)).toBe('');
  });

  test('declare no value that they do not export', async () => {
    const checks = await Promise.all(
      LOADABLE.map(async (entry) => {
        const names = Object.keys(await import(entry)).map((name) => `${name}: 0`);
        return [entry, inRoot(entry)].map((module) => `({ ${names} }) satisfies Values<typeof import('${module}')>;`);
      }),
    );
    const source = `type Values<Module> = Record<keyof Module, 0>;\n${checks.flat().join('\n')}`;
    expect(await typeErrorsIn(project, [project.write('values.mts', source)])).toBe('');
  });

  test('look for a package from a bundle that made an ES module of a require()', async () => {
    const source = `require('passwd-keyring').getKeyring({ force: 'none' }).catch((error) => console.log(error.code));`;
    const outfile = project.file('required.mjs');
    const entryPoints = [project.write('required.cjs', source)];
    await build({ entryPoints, bundle: true, platform: 'node', format: 'esm', outfile, logLevel: 'error' });
    expect(await output(process.execPath, [outfile])).toBe('CONFIG\n');
  });

  test('give the separate command', async () => {
    const command = project.file('node_modules/@passwd-keyring/cli/bin/passwd-keyring.js');
    expect(await output(process.execPath, [command, 'doctor', '--backend', 'memory'])).toContain('memory: taken');
  });
});

describe('the root package', () => {
  let project: Project;
  beforeAll(async () => {
    project = await projectWith(rootTarball);
  });

  test('needs none of the others, and has a subpath for all that they export', () => {
    expect(existsSync(project.file('node_modules/@passwd-keyring'))).toBe(false);
    const subpaths = Object.keys(readJson(ROOT, 'package.json').exports).map(
      (path) => `passwd-keyring${path.slice(1)}`,
    );
    expect(subpaths).toEqual(expect.arrayContaining(PUBLIC.map(inRoot)));
  });

  test('has the MCP server', async () => {
    const params = { protocolVersion: '2025-06-18', capabilities: {}, clientInfo: { name: 'test', version: '1' } };
    const server = spawn(project.file('node_modules/.bin/passwd-keyring-mcp'), ['--project', 'shop'], {
      cwd: project.folder,
    });
    onTestFinished(() => kill(server));
    server.stdin.write(`${JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'initialize', params })}\n`);
    expect(JSON.parse(await once(server.stdout, 'data')).result.serverInfo.name).toBe('passwd-keyring');
  });

  test('has the process that runs hooks, so its command does not wait for one', async () => {
    const command = (...args) => project.bin('passwd-keyring', ...args);
    const config = project.write('config', `force = env-file\nenv-file.file = ${project.file('secrets.env')}`);
    await command('hook', 'add', '--timeout', '100s', '--exec', 'until [ -e go ]; do sleep 0.1; done');
    await command('secret', 'generate', 'KEY', '--config', config);
    project.write('go', '');
    await waitFor('the hook', async () => /done/.test(await command('audit', '--action', 'hook')));
  });

  test('installs from git, locally and globally', async () => {
    // The real set-up script, with a build that is already done: the registry has none of the build's tools.
    const clone = new Project(registry);
    const { workspaces, devDependencies, scripts, ...manifest } = readJson(ROOT, 'package.json');
    copyPublishedFiles(clone.folder);
    cpSync(join(ROOT, 'scripts'), clone.file('scripts'), { recursive: true });
    for (const folder of PUBLIC_FOLDERS) clone.write(`${folder}/package.json`, '{}');
    clone.write('package.json', JSON.stringify({ ...manifest, scripts: { prepare: scripts.prepare, build: 'true' } }));
    await registry.npm(['install', '--package-lock-only', '--ignore-scripts'], clone.folder);
    const commit =
      'git init -q && git add . && git -c user.name=test -c user.email=test@example.invalid commit -qm test';
    await output('sh', ['-c', commit], { cwd: clone.folder });

    const local = await projectWith(`git+file://${clone.folder}`);
    expect(await local.bin('passwd-keyring', 'doctor', '--backend', 'memory')).toContain('memory: taken');
    await registry.npm(['install', '--global', '--prefix', local.file('global'), `git+file://${clone.folder}`]);
    const command = local.file('global/bin/passwd-keyring');
    rmSync(local.file('node_modules'), { recursive: true });
    expect(await output(command, ['doctor', '--backend', 'memory'])).toContain('memory: taken');
  });

  test('is clean under publint and arethetypeswrong', () => expectClean(rootTarball));
});

async function expectClean(tarball) {
  const tool = (name, ...args) => run(join(ROOT, 'node_modules/.bin', name), [tarball, ...args], { env: registry.env });
  const [publint, types] = await Promise.all([tool('publint', '--strict'), tool('attw', '--no-definitely-typed')]);
  expect([publint.stdout, types.stdout]).toEqual([
    expect.stringContaining('All good'),
    expect.stringContaining('No problems found'),
  ]);
}

test.each(MANIFESTS)(
  '$name has its README, and is clean under publint and arethetypeswrong',
  async ({ name, engines }) => {
    const tarball = tarballOf(basename(name));
    expect(await output('tar', ['tzf', tarball])).toContain('package/README.md');
    expect(engines).toEqual({ node: '>=20.19' });
    await expectClean(tarball);
  },
);

test('no runtime dependency has an install script', () => {
  expect(RUNTIME_DEPENDENCIES.length).toBeGreaterThan(0);
  expect(RUNTIME_DEPENDENCIES.filter(([, { hasInstallScript }]) => hasInstallScript)).toEqual([]);
});
