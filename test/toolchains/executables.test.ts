// examples/acme.js as one executable, built by the recipes in the docs, and moved away from all else.
import { cpSync, mkdirSync, readdirSync, readFileSync, renameSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { forThisTest, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { noGorilla, readWithGorilla } from '@passwd-keyring/testing/gorilla';
import { examplesIn } from '@passwd-keyring/testing/guide';
import { Home } from '@passwd-keyring/testing/home';
import { keepassxc, noKeePassTools } from '@passwd-keyring/testing/keepass';
import { output, ROOT, run } from '@passwd-keyring/testing/programs';
import { noTerminal, Terminal } from '@passwd-keyring/testing/terminal';
import { noWine, unpacked, Wine, windowsPath } from '@passwd-keyring/testing/wine';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { BUN, installed, noToolchains } from './tools.js';

const PAGE = 'docs/tool-authors.md';
const [BUN_RECIPE, NODE_RECIPE] = examplesIn(PAGE, 'sh');
const [SEA_CONFIG] = examplesIn(PAGE, 'json');
const SOURCE = readFileSync(join(ROOT, 'examples/acme.js'), 'utf8');
const VAULTS = '.local/share/passwd-keyring/vaults';
const QUICK_KEYS = 'pwsafe3.iterations = 2048\nkeepass.kdf_memory = 8\nkeepass.kdf_iterations = 1';

const manifestOf = (name) => createRequire(import.meta.url)(`${name}/package.json`);
const forLinux = (text) =>
  text.replaceAll('win32-x64-msvc', `linux-${process.arch}-gnu`).replaceAll('acme.exe', 'acme');

const work = new Home();
afterAll(() => work.remove());

/** An author's project, with the package and the natives of one system installed. */
function projectOf(name, source, natives) {
  const folder = dirname(work.write(`${name}-project/acme.js`, source));
  for (const [path, target] of Object.entries({
    ...natives,
    '.bin/postject': installed('postject/dist/cli.js'),
    '.bin/esbuild': join(ROOT, 'node_modules/.bin/esbuild'),
    '.bin/bun': BUN,
    'passwd-keyring': ROOT,
  })) {
    mkdirSync(dirname(join(folder, 'node_modules', path)), { recursive: true });
    symlinkSync(target, join(folder, 'node_modules', path));
  }
  const env = { ...work.env, DO_NOT_TRACK: '1', PATH: `${join(folder, 'node_modules/.bin')}:${process.env.PATH}` };
  return {
    folder,
    write: (file, text) => work.write(`${name}-project/${file}`, text),
    shell: (script) => output('bash', ['-ec', script], { cwd: folder, env }),
    ship(file) {
      mkdirSync(work.file(name));
      renameSync(join(folder, file), work.file(`${name}/${file}`));
      return work.file(`${name}/${file}`);
    },
  };
}

describe.skipIf(noToolchains || noGnomeKeyring || noTerminal || noGorilla || noKeePassTools)('on Linux', () => {
  /** Two tools: Node builds acme, and Bun builds zenith. */
  const programs: Record<string, string> = {};
  const variableOf = (tool) => `${tool.toUpperCase()}_MASTER_PASSWORD`;
  const use = (tool, env, args, input?) => run(programs[tool], args, { env, input, cwd: env.HOME });
  const serverIn = (home) => ({ ...home.env, DBUS_SESSION_BUS_ADDRESS: 'disabled:' });

  beforeAll(async () => {
    const names = ['@napi-rs/keyring', '@node-rs/argon2'].map((name) => `${name}-linux-${process.arch}-gnu`);
    const natives = Object.fromEntries(names.map((name) => [name, join(ROOT, 'node_modules', name)]));
    const byNode = projectOf('acme', SOURCE, natives);
    const byBun = projectOf('zenith', SOURCE.replace("'acme'", "'zenith'"), natives);
    byNode.write('sea.json', forLinux(SEA_CONFIG));
    await Promise.all([byNode.shell(forLinux(NODE_RECIPE)), byBun.shell(BUN_RECIPE)]);
    Object.assign(programs, { acme: byNode.ship('acme'), zenith: byBun.ship('acme') });
  });

  async function expectNotToMeet(env) {
    expect(await use('acme', env, ['login', 'ann'], 'tok_a')).toMatchObject({ status: 0, stderr: '' });
    expect((await use('zenith', env, ['whoami'])).stderr).toBe('zenith: Not logged in. Run "zenith login NAME".\n');
    expect(await use('zenith', env, ['login', 'bob'], 'tok_z')).toMatchObject({ status: 0, stderr: '' });
    expect((await use('acme', env, ['whoami'])).stdout).toBe('ann\n');
    expect((await use('acme', env, ['logout'])).stdout).toBe('Logged out.\n');
    expect((await use('acme', env, ['whoami'])).status).toBe(1);
    expect((await use('zenith', env, ['whoami'])).stdout).toBe('bob\n');
  }

  test("on a desktop, two tools use the system's store, and do not meet", async () => {
    const { bus } = await forThisTest(startGnomeKeyring());
    await expectNotToMeet(bus.env);
    expect((await bus.run('secret-tool', ['lookup', 'group', 'zenith', 'user', 'bob'])).stdout).toBe('tok_z');
  });

  test('on a server with no terminal, each has a vault and a variable of its own', async () => {
    const home = temporaryHome();
    home.write('.passwd-keyring.cfg', QUICK_KEYS);
    const env = serverIn(home);
    expect((await use('acme', env, ['login', 'ann'], 'tok_a')).stderr).toContain('Set ACME_MASTER_PASSWORD to it');
    await expectNotToMeet({ ...env, ACME_MASTER_PASSWORD: 'a', ZENITH_MASTER_PASSWORD: 'z' });
    expect(await readWithGorilla(home.file(`${VAULTS}/group-zenith.psafe3`), 'z')).toMatchObject([{ 6: 'tok_z' }]);
  });

  describe.each(['acme', 'zenith'])('%s', (tool) => {
    test('on a server with a terminal, explains, and then asks once in a run', async () => {
      const env = serverIn(temporaryHome());
      const terminal = new Terminal(`${programs[tool]} login ann && ${programs[tool]} whoami`, { env });
      await terminal.answer('Token: ', 'tok_a\r');
      for (const prompt of ['new vault', 'Repeat it', 'Master password for']) await terminal.answer(prompt, 'm\r');
      expect(await terminal.status()).toBe(0);
      expect(terminal.screen).toMatch(/no system keyring.*Logged in as ann.*\sann\s+$/s);
    });

    test('opens a KeePass file with the native code that it unpacks', async () => {
      const home = temporaryHome();
      home.write('.passwd-keyring.cfg', `force = keepass\n${QUICK_KEYS}`);
      const env = { ...serverIn(home), [variableOf(tool)]: 'm' };
      expect(await use(tool, env, ['login', 'ann'], 'tok_a')).toMatchObject({ status: 0, stderr: '' });
      expect(readdirSync(home.file('.local/state/passwd-keyring/native'))).toEqual([expect.stringMatching(/^argon2-/)]);
      const database = { file: home.file(`${VAULTS}/group-${tool}.kdbx`), masterPassword: 'm' };
      expect(await keepassxc('export', database, '--format', 'csv')).toContain('"tok_a"');
    });
  });
});

// Bun itself needs DiscardVirtualMemory, which Wine 8 lacks. So this is Node's executable alone.
describe.skipIf(noToolchains || noWine)('under Wine', () => {
  /** Wine's programs get no input here, so the token is built in. The search is what needs Koffi. */
  const source = `import keytar from 'passwd-keyring/keytar';
    if (process.argv[2] === 'whoami') keytar.findCredentials('none').then(console.error);
    ${SOURCE.replace('await text(process.stdin)', "'tok_a'")}`;
  let wine: Wine;
  let program: string;
  const ourFolder = (name) =>
    readdirSync(wine.home.file(`prefix/drive_c/users/${userInfo().username}/AppData/Local/passwd-keyring/${name}`));

  beforeAll(async () => {
    wine = new Wine();
    const koffi = '@koromix/koffi-win32-x64';
    const versions = {
      '@napi-rs/keyring-win32-x64-msvc': manifestOf('@napi-rs/keyring').version,
      '@node-rs/argon2-win32-x64-msvc': manifestOf('@node-rs/argon2').version,
      [koffi]: manifestOf(ROOT).optionalDependencies[koffi],
    };
    const natives = {};
    for (const [name, version] of Object.entries(versions)) natives[name] = await unpacked(`${name}@${version}`);
    const project = projectOf('windows', source, natives);
    const koffiAsset = `"koffi.node": "node_modules/${koffi}/win32_x64/koffi.node",`;
    project.write('sea.json', SEA_CONFIG.replace('"assets": {', `$& ${koffiAsset}`));
    // The recipe's third line copies the Node that runs it, which here is not Windows's.
    const [bundle, blob, , inject] = NODE_RECIPE.split('\n');
    cpSync(installed('../../node-windows/node.exe'), join(project.folder, 'acme.exe'));
    await Promise.all([wine.start(), project.shell([bundle, blob, inject].join('\n'))]);
    program = project.ship('acme.exe');
  });
  afterAll(() => wine?.stop());

  test('it reaches Credential Manager, with the native code that it unpacks', async () => {
    expect(await wine.run(program, ['login', 'ann'])).toMatchObject({ status: 0, stderr: '' });
    expect(await wine.run(program, ['whoami'])).toMatchObject({ stdout: 'ann\n', stderr: '[]\n' });
    expect(ourFolder('native').map((name) => name.split('-')[0])).toEqual(['keyring', 'koffi']);
    expect(ourFolder('')).not.toContain('vaults');
  });

  test.each([
    ['pwsafe3', 'group-acme.psafe3'],
    ['keepass', 'group-acme.kdbx'],
  ])('it reaches a %s file', async (backend, file) => {
    const config = wine.home.write('config', `[group:acme]\nforce = ${backend}\n${QUICK_KEYS}`);
    Object.assign(wine.home.variables, { PASSWD_KEYRING_CONFIG: windowsPath(config), ACME_MASTER_PASSWORD: 'm' });
    expect((await wine.run(program, ['login', backend])).stderr).not.toContain('did not load');
    expect((await wine.run(program, ['whoami'])).stdout).toBe(`${backend}\n`);
    expect(ourFolder('vaults')).toContain(file);
  });
});
