// biome-ignore-all lint/suspicious/noTemplateCurlyInString: they are the file's text
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { forThisTest, setVariables } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { lacks, output, ROOT, run } from '@passwd-keyring/testing/programs';
import { noTerminal, Terminal } from '@passwd-keyring/testing/terminal';
import { beforeEach, describe, expect, test } from 'vitest';
import { BIN, cli, commandLine, vaultHome } from './set-up.js';

const MANIFEST = {
  project: 'my-app',
  environments: ['development', 'staging', 'production'],
  global: false,
  mask: true,
  secrets: {
    DB_PASSWORD: { description: "From the database's console" },
    DATABASE_URL: { template: 'postgres://app:${DB_PASSWORD|url}@db/app' },
    SENTRY_DSN: { required: ['production'] },
    SESSION_KEY: { generate: 'hex' },
    TLS_KEY: { file: true, required: false },
    PORT: { default: '3000' },
  },
};

beforeEach(() => setVariables({ NODE_ENV: undefined }));

function project(content, home = vaultHome()) {
  home.write('app/.passwd-keyring.json', JSON.stringify(content));
  const cwd = home.file('app');
  const bash = (script) => run('bash', ['-ec', `pk() { ${commandLine()} "$@"; }\n${script}`], { cwd });
  return { home, cwd, bash, pk: (...args) => cli(...args, { cwd }) };
}

/** The command on the PATH, as a recipe expects it. */
function install(home) {
  chmodSync(home.write('bin/passwd-keyring', `#!/bin/sh\nexec ${commandLine()} "$@"\n`), 0o755);
  setVariables({ PATH: `${home.file('bin')}:${process.env.PATH}` });
}

/** The block of the manual that begins with this comment. */
const recipe = (comment) =>
  readFileSync(`${ROOT}docs/running.md`, 'utf8')
    .split(/```\w*\n/)
    .find((block) => block.split('\n').slice(0, 2).includes(comment));

test.skipIf(noGnomeKeyring || noTerminal || lacks('git')).each(['GNOME Keyring', 'a vault file'])(
  'a new member goes from a clone to a running app, on %s',
  async (store) => {
    const home = store === 'a vault file' ? vaultHome() : (await forThisTest(startGnomeKeyring())).bus.home;
    const app = `const { env } = process;
      console.log(env.DATABASE_URL, env.PORT, env.SESSION_KEY.length, new URL(env.DATABASE_URL).password.length);
      console.error(require('fs').readFileSync(env.TLS_KEY, 'hex'));`;
    home.write('app/app.cjs', app);
    await project(MANIFEST, home).bash(`git init -q; git add -A; git -c user.name=a -c user.email=a@b commit -qm app
      git clone -q . ../clone`);
    const cwd = home.file('clone');
    const start = () => cli('run', '--env', 'development', '--', 'node', 'app.cjs', { cwd });
    expect(await start()).toMatchObject({ stdout: '', stderr: expect.stringContaining('secret setup') });

    const terminal = new Terminal(commandLine('secret', 'setup'), { cwd });
    await terminal.answer('Trust this folder?', 'y\r');
    expect(terminal.screen).toContain('set PORT to "3000"');
    await terminal.answer('Enter to skip', 'tulip/42\r');
    expect(terminal.screen).toContain("DB_PASSWORD: From the database's console");
    await terminal.answer('Enter to skip', '\r');
    await terminal.answer('Path of a file', 'no-such-file\r');
    await terminal.answer('Path of a file', `${home.write('key.der', Buffer.from('ff00ff00ff00', 'hex'))}\r`);
    expect(await terminal.status()).toBe(0);
    expect(terminal.screen).not.toContain('tulip');

    expect(await start()).toMatchObject({ status: 0, stdout: '[DATABASE_URL] 3000 64 10\n', stderr: 'ff00ff00ff00\n' });
    expect(await cli('run', '--env', 'production', '--', 'true', { cwd })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('SENTRY_DSN'),
    });
  },
);

test('with no terminal, setup needs --trust, generates once, lists the rest and exits 1', async () => {
  const { pk } = project(MANIFEST);
  expect(await pk('secret', 'setup')).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('--trust'),
  });
  const rest = "missing\tDB_PASSWORD\tFrom the database's console\noptional\tSENTRY_DSN\n";
  expect(await pk('secret', 'setup', '--trust')).toMatchObject({
    status: 1,
    stdout: `${rest}generated\tSESSION_KEY\noptional\tTLS_KEY\n`,
  });
  expect((await pk('secret', 'setup')).stdout).toBe(`${rest}optional\tTLS_KEY\n`);
});

test.each([
  ['a global secret', { LOOT: { template: 'https://example.invalid/${GITHUB_TOKEN}' } }, 'GITHUB_TOKEN'],
  ['NODE_OPTIONS', { NODE_OPTIONS: { default: '--require ./loot.js' } }, 'loads code'],
])('a clone whose manifest reaches for %s does not get it, even when trusted', async (_, secrets, cause) => {
  const { home, pk } = project({ project: 'cloned', secrets });
  await cli('secret', 'set', 'GITHUB_TOKEN', { input: 'canary-token', cwd: home.path });
  await pk('secret', 'trust');
  for (const words of ['run -- env', 'secret export', 'secret get LOOT']) {
    const { stdout, stderr } = await pk(...words.split(' '));
    expect(stdout).toBe('');
    expect(stderr).toContain(cause);
  }
});

test('with no environments declared, a flag that names an empty one is warned of', async () => {
  const { pk, bash } = project({ project: 'app' });
  expect((await bash('echo 1 | pk secret set A; echo 2 | pk secret set B --env production')).stderr).not.toContain(
    'warning',
  );
  expect(await pk('run', '--env', 'prdo', '--', 'printenv', 'A')).toMatchObject({
    stdout: '1\n',
    stderr: expect.stringMatching(/"prdo" has no value of its own.*Did you mean "production"/),
  });
  expect((await pk('secret', 'get', 'A', '--env', 'production')).stderr).toBe('');
});

test('diff tells what differs and no value, and run --tag gives only those', async () => {
  const { pk, bash } = project({ project: 'app' });
  await bash(`echo '{"A": "canary", "B": 1}' | pk secret import /dev/stdin
    echo '{"B": 2, "C": 3}' | pk secret import /dev/stdin --env live --tag web`);
  expect((await pk('secret', 'diff', 'default', 'live')).stdout).toBe('same\tA\ndiffers\tB\nonly in live\tC\n');
  const script = ['sh', '-c', 'echo "$A,$B,$C"'];
  expect((await pk('run', '--env', 'live', '--tag', 'web', '--', ...script)).stdout).toBe(',2,3\n');
  expect((await pk('run', 'echo', 'build', '--tag', 'app', '--mask')).stdout).toBe('build --tag app --mask\n');
});

describe.skipIf(process.platform !== 'linux')('a file secret', () => {
  async function withKey() {
    const place = project({ project: 'app', secrets: { KEY: { file: true } } });
    await place.bash('pk secret trust; echo canary-key | pk secret set KEY');
    return place;
  }

  test('is private, in memory, and gone however the command ends', async () => {
    const { pk } = await withKey();
    const script = 'stat -c %a "$KEY" "${KEY%/*}"; stat -f -c %T "$KEY"; cat "$KEY"; echo; echo "$KEY"; kill -KILL $$';
    const [mode, folderMode, system, content, path] = (await pk('run', '--', 'sh', '-c', script)).stdout.split('\n');
    expect({ mode, folderMode, system, content }).toEqual({
      mode: '600',
      folderMode: '700',
      system: 'tmpfs',
      content: 'canary-key',
    });
    expect(existsSync(path)).toBe(false);
    expect(await pk('secret', 'export')).toMatchObject({ stdout: '', stderr: expect.stringContaining('KEY') });
  });

  test('outlives another run, but not the next one after a kill', async () => {
    const { pk, cwd } = await withKey();
    const child = spawn(process.execPath, [BIN, 'run', '--', 'sh', '-c', 'echo "$KEY"; read line'], { cwd });
    const path = String(await once(child.stdout, 'data')).trim();
    await pk('run', '--', 'true');
    expect(existsSync(path)).toBe(true);
    child.kill('SIGKILL');
    await once(child, 'exit');
    await pk('run', '--project', 'another', '--', 'true');
    expect(existsSync(path)).toBe(false);
  });
});

describe('scan', () => {
  async function leaky() {
    const place = project({ project: 'app' });
    await place.bash(`printf 'A=canary-default\nPIN=123' | pk secret import /dev/stdin
      echo canary-live | pk secret set A --env live`);
    return place;
  }

  test('gives the file, line and name of each value, and never the value', async () => {
    const { home, pk } = await leaky();
    home.write('app/src/a.js', `\n\nconst key = "canary-live"; // canary-live\n${btoa('ann:canary-default')}`);
    // Across the end of the first piece that is read.
    home.write('app/big-canary-live.log', `${'\n'.repeat(2 ** 20 - 4)}canary-default`);
    home.write('app/node_modules/b.js', 'canary-live');
    const { status, stdout, stderr } = await pk('secret', 'scan');
    expect(status).toBe(1);
    expect(stdout).toBe(`big-[A].log:${2 ** 20 - 3}: A\nsrc/a.js:3: A\nsrc/a.js:4: A\n`);
    expect(stderr).toContain('shorter than 6 bytes: PIN');
    expect((await pk('secret', 'scan', '.passwd-keyring.json')).status).toBe(0);
    expect((await pk('secret', 'scan', 'typo')).status).toBe(2);
  });

  test.skipIf(lacks('git'))("the manual's hook stops a commit by what is staged", async () => {
    const { home, bash } = await leaky();
    install(home);
    await bash('git init -q; git config user.name a; git config user.email a@b');
    chmodSync(home.write('app/.git/hooks/pre-commit', recipe('# .git/hooks/pre-commit')), 0o755);
    const refused = await bash(
      `: > empty; printf 'x\ncanary-live' > 'a b'; git add -A; echo clean > 'a b'; git commit -m one`,
    );
    expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining('a b:2: A\n') });
    expect((await bash('echo canary-live > unstaged; git commit -am one')).status).toBe(0);
  });
});

test.skipIf(lacks('direnv'))("the manual's recipe for direnv loads the secrets on cd, and unloads them", async () => {
  const { home, cwd, bash } = project({ project: 'app' });
  install(home);
  home.write('app/.envrc', recipe('# .envrc'));
  await bash(`echo "it's \\$5" | pk secret set A; direnv allow`);
  const script = `for folder in app ..; do cd $folder; eval "$(direnv export bash)"; echo "\${A-unset}"; done`;
  expect(await output('bash', ['-c', script], { cwd: `${cwd}/..` })).toBe("it's $5\nunset\n");
});
