import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { forThisTest, setVariables } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { lacks, output, ROOT, run } from '@passwd-keyring/testing/programs';
import { noTerminal, Terminal } from '@passwd-keyring/testing/terminal';
import { parse } from 'dotenv';
import { beforeEach, describe, expect, test } from 'vitest';
import { BIN, cli, commandLine, vaultHome } from './set-up.js';

beforeEach(() => setVariables({ NODE_ENV: undefined }));
const set = (name, input, ...more) => cli('secret', 'set', name, ...more, { input });
const printing = (code) => ['--', process.execPath, '-p', code];

test.skipIf(noGnomeKeyring).each(['GNOME Keyring', 'a vault file'])(
  'three commands replace a .env file, on %s',
  async (store) => {
    const home = store === 'a vault file' ? vaultHome() : (await forThisTest(startGnomeKeyring())).bus.home;
    home.write('app/.env', Buffer.from('\ufeffAPI_KEY="żółw\\n2"\r\n', 'utf16le'));
    home.write('app/package.json', JSON.stringify({ scripts: { dev: 'printenv API_KEY' } }));
    const commands = `passwd-keyring secret init my-app
      passwd-keyring secret import .env && rm .env
      passwd-keyring run -- npm run dev`;
    const stdout = await output('bash', ['-ec', `passwd-keyring() { ${commandLine()} "$@"; }\n${commands}`], {
      cwd: home.file('app'),
    });
    expect([stdout, existsSync(home.file('app/.env'))]).toEqual([expect.stringMatching(/żółw\n2\n$/), false]);
  },
);

describe('run', () => {
  test('passes on the status and the arguments, and not the master password', async () => {
    vaultHome();
    await Promise.all([set('A', '1'), set('B', '2')]);
    const code =
      'process.exitCode = 7; [process.env.A, process.env.B, process.env.PASSWD_KEYRING_MASTER_PASSWORD, process.argv[1]].join()';
    expect(await cli('run', '--only', 'A', ...printing(code), '--', '--json')).toMatchObject({
      status: 7,
      stdout: '1,,,--json\n',
    });
    expect((await cli('run', '--', 'no-such-program')).status).toBe(127);
  });

  test.each(['SIGTERM', 'SIGINT'])('passes on %s, and dies of what the child died of', async (signal) => {
    vaultHome();
    const code = `process.once('${signal}', () => process.kill(process.pid, 'SIGHUP')); setInterval(() => {}, 1000); 'ready'`;
    const child = spawn(process.execPath, [BIN, 'run', ...printing(code)], { detached: true });
    await once(child.stdout, 'data');
    child.kill(signal);
    expect(await once(child, 'exit')).toEqual([null, 'SIGHUP']);
  });

  test.skipIf(noTerminal)('asks once for the master password, and hands over the terminal and one Ctrl-C', async () => {
    vaultHome();
    await set('A', '1', '--project', 'app');
    setVariables({ PASSWD_KEYRING_MASTER_PASSWORD: undefined });
    const code = `let n = 0; process.on('SIGINT', () => n++ || setTimeout(() => process.exit(40 + n), 300)); setInterval(() => {}, 1000); 'tty ' + process.stdin.isTTY`;
    const terminal = new Terminal(`exec ${commandLine('run', '--project', 'app', ...printing(code))}`);
    await terminal.answer('Master password', 'master\r');
    await terminal.answer('tty true', '\x03');
    expect(await terminal.status()).toBe(41);
  });

  test('refuses to start without a required secret, as does register, and check names it', async () => {
    const home = vaultHome();
    home.write('app/.passwd-keyring.json', '{ "project": "app", "required": ["A"] }');
    const cwd = home.file('app');
    const register = () =>
      run(process.execPath, ['--import', `${ROOT}packages/secrets/dist/register.js`, '-p', 'process.env.A'], { cwd });
    for (const outcome of [await cli('run', ...printing('1'), { cwd }), await register()])
      expect(outcome).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining(': A.') });
    expect(await cli('secret', 'check', { cwd })).toMatchObject({ status: 1, stdout: 'missing\tA\n' });
    await cli('secret', 'set', 'A', { cwd, input: 'set' });
    expect([(await cli('secret', 'check', { cwd })).status, (await register()).stdout]).toEqual([0, 'set\n']);
  });
});

test('import takes its flags, never blanks a secret, and stores nothing from a file with a bad line', async () => {
  const home = vaultHome();
  await Promise.all([set('A', 'old'), set('C', 'kept')]);
  const importing = async (text, ...flags) =>
    (await cli('secret', 'import', home.write('.env', text), ...flags)).stdout;
  expect(await cli('secret', 'import', home.write('.env', 'B=1\noops'))).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('.env:2'),
  });
  expect(await importing('A=new\nB=1\nC=', '--dry-run')).toBe('replaced\tA\nadded\tB\nskipped\tC\n');
  expect(await importing('A=new\nB=1\nD=2', '--skip-existing', '--only', 'A,B')).toBe('skipped\tA\nadded\tB\n');
  expect(JSON.parse((await cli('secret', 'export', '--json')).stdout)).toEqual({ A: 'old', B: '1', C: 'kept' });
});

test('an export reads back exactly, runs nothing in a shell, and is private', async () => {
  const home = vaultHome();
  const [value, file] = [`it's "$(touch ${home.file('ran')})" #\nnext`, home.file('out')];
  await set('A', value);
  await cli('secret', 'export', '--format', 'shell', '-o', file);
  expect([await output('sh', ['-c', `. ${file}; printf %s "$A"`]), statSync(file).mode & 0o777]).toEqual([
    value,
    0o600,
  ]);
  expect((await cli('secret', 'export', '-o', file)).status).toBe(2);
  const refused = await cli('secret', 'export', '-o', file, '--overwrite');
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining('--syntax dotenv') });
  await cli('secret', 'export', '-o', file, '--overwrite', '--syntax', 'dotenv');
  await run('bash', ['-c', `. ${file}`]);
  expect([parse(readFileSync(file)), existsSync(home.file('ran'))]).toEqual([{ A: value }, false]);
  expect((await cli('secret', 'import', file)).stdout).toBe('same\tA\n');
});

test('bytes, generated values and the audit log go through the command', async () => {
  vaultHome();
  await set('BIN', Buffer.from([255, 10]), '--bytes');
  expect(JSON.parse((await cli('secret', 'get', 'BIN', '--json')).stdout).base64).toBe('/wo=');
  expect(await cli('secret', 'export', '--format', 'shell')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('Left out: BIN'),
  });
  expect((await cli('secret', 'export', '--only', 'BIN')).status).toBe(2);
  const generate = async () =>
    (await cli('secret', 'generate', 'KEY', '--format', 'api-key', '--prefix', 'sk_')).status;
  expect([await generate(), await generate(), (await cli('secret', 'get', 'KEY')).stdout]).toEqual([
    0,
    2,
    expect.stringMatching(/^sk_\w{40}\n$/),
  ]);
  expect((await cli('audit', '--name', 'KEY')).stdout).toMatch(
    /^\S+\twrite\tglobal\tdefault\tKEY\tdone\n\S+\tread\t.*\n$/,
  );
});

describe.skipIf(lacks('age', 'age-keygen'))('with age', () => {
  test('a secret shared with a key opens in age, and in another project, with its lifetime', async () => {
    const home = vaultHome();
    const [key, bundle] = [home.write('key', await output('age-keygen', [])), home.file('a.age')];
    await set('A', 'shared', '--ttl', '1d');
    await cli('secret', 'share', 'A', '-r', (await output('age-keygen', ['-y', key])).trim(), '-o', bundle);
    expect(JSON.parse(await output('age', ['-d', '-i', key, bundle])).entries[0].password).toBe('shared');

    const receive = (file, identity = key) => cli('secret', 'receive', file, '-i', identity, '--project', 'b');
    const refusals = [
      await receive(bundle, home.write('other', await output('age-keygen', []))),
      await receive(home.write('cut.age', readFileSync(bundle).subarray(0, -1))),
    ];
    expect(refusals.map(({ status, stderr }) => `${status} ${stderr}`)).toEqual([
      expect.stringMatching(/^3 .*Wrong key/),
      expect.stringMatching(/^3 .*damaged/),
    ]);
    expect((await receive(bundle)).stdout).toBe('added\tA\n');
    expect(JSON.parse((await cli('secret', 'inspect', 'A', '--project', 'b', '--json')).stdout)).toMatchObject({
      project: 'b',
      expiresAt: expect.any(String),
    });
  });

  test.skipIf(noTerminal)(
    'a backup with a passphrase opens in age, and restores every environment, or nothing',
    async () => {
      const bundle = vaultHome().file('a.age');
      await Promise.all([set('A', '1', '--project', 'app'), set('A', '2', '--project', 'app', '--env', 'prod')]);
      await cli('backup', '--project', 'app', '-o', bundle, { input: 'open sesame\n' });
      const terminal = new Terminal(`age -d ${bundle} | cat`);
      await terminal.answer('passphrase', 'open sesame\r');
      expect([await terminal.status(), terminal.screen]).toEqual([0, expect.stringContaining('"kind":"backup"')]);

      const copy = readFileSync(bundle);
      const file = vaultHome().write('a.age', copy);
      expect([
        (await cli('restore', file, { input: 'wrong' })).status,
        (await cli('list', '--group', 'app')).stdout,
      ]).toEqual([3, '']);
      expect((await cli('restore', file, { input: 'open sesame' })).stdout).toBe('added\tA\tdefault\nadded\tA\tprod\n');
      expect((await cli('secret', 'get', 'A', '--project', 'app', '--env', 'prod')).stdout).toBe('2\n');
    },
  );
});

test('an imported placeholder does not hide an inherited secret', async () => {
  const file = vaultHome().write('a.env', 'DB=\n');
  await set('DB', 'real');
  expect((await cli('secret', 'import', file, '--env', 'live')).status).toBe(0);
  expect((await cli('secret', 'get', 'DB', '--env', 'live')).stdout).toMatch(/^real/);
});

test('an overwrite that cannot be written leaves the old file', async () => {
  const file = vaultHome().write('a.env', 'old');
  await set('A', '1');
  const command = `${commandLine()} secret export -o ${file} --overwrite`;
  expect((await run('bash', ['-c', `trap '' XFSZ; ulimit -f 0; ${command}`])).stderr).toContain('Could not write');
  expect(readFileSync(file, 'utf8')).toBe('old');
  await output('bash', ['-c', command]);
  expect([parse(readFileSync(file)), statSync(file).mode & 0o777]).toEqual([{ A: '1' }, 0o600]);
});

test('the cache tells apart two configs that have the same relative path', async () => {
  const home = vaultHome();
  const inFolder = (folder, words) =>
    output('bash', ['-c', `${commandLine()} ${words} --config k.cfg`], { cwd: home.file(folder) });
  for (const folder of ['p', 'q'])
    home.write(
      `${folder}/k.cfg`,
      `force = env-file\nenv-file.file = ${home.write(`${folder}/a.env`, `X=${folder}`)}\n`,
    );
  try {
    await inFolder('p', 'cache warm');
    expect(await inFolder('q', 'secret get X')).toMatch(/^q/);
  } finally {
    await cli('agent', 'stop');
  }
});

test('import warns that a reference is stored as text, and backup that it leaves out the global secrets', async () => {
  const home = vaultHome();
  const here = { cwd: home.path, env: { PASSWD_KEYRING_PASSPHRASE: 'p' } };
  const imported = await cli('secret', 'import', home.write('.env', 'A=keyring://g/r/u\n'), here);
  await cli('set', 'ann', 'site', { input: 'p' });
  expect([imported.stderr, (await cli('backup', '-o', 'b.age', here)).stderr]).toEqual([
    expect.stringContaining('A is stored as text'),
    expect.stringContaining('leaves out the global secrets'),
  ]);
});
