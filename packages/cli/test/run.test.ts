// A program behaves under `run` as it does under `env`. Most of these try the two side by side.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { constants } from 'node:os';
import { setVariables } from '@passwd-keyring/testing/fixtures';
import { lacks, run, waitFor } from '@passwd-keyring/testing/programs';
import { noTerminal, Terminal } from '@passwd-keyring/testing/terminal';
import { beforeEach, describe, expect, test } from 'vitest';
import { BIN, bareHome, cli, commandLine, vaultHome } from './set-up.js';

const WRAPPERS = { env: ['env'], run: [process.execPath, BIN, 'run', '--'] };
const NAMES = Object.keys(constants.signals).filter((name) => !/IOT|POLL/.test(name));
const stateOf = (pid) => /\) (\S)/.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'))[1];

const here = () => process.env.HOME;
beforeEach(() => {
  bareHome();
  setVariables({ PASSWD_KEYRING_FORCE: 'memory', NODE_ENV: undefined });
});

/** What `observe` sees under each wrapper. It must be the same. */
async function sideBySide(observe) {
  const [asEnv, ours] = await Promise.all([observe(WRAPPERS.env), observe(WRAPPERS.run)]);
  expect(ours).toEqual(asEnv);
  return ours;
}

function start([program, ...args], options) {
  const child = spawn(program, args, { cwd: here(), ...options });
  child.printed = '';
  child.stdout?.on('data', (text) => {
    child.printed += text;
  });
  return child;
}

describe.skipIf(process.platform !== 'linux' || lacks('python3'))('signals', () => {
  test('each that can be caught reaches the program once', async () => {
    const caught = NAMES.filter((name) => !/KILL|STOP|CHLD/.test(name));
    const script = `import signal, sys
wanted = [signal.Signals[name] for name in sys.argv[1:]]
signal.pthread_sigmask(signal.SIG_BLOCK, wanted)
print('ready', flush=True)
for _ in wanted: print(signal.Signals(signal.sigtimedwait(wanted, 20).si_signo).name, flush=True)`;
    const seen = await sideBySide(async (wrapper) => {
      const child = start([...wrapper, 'python3', '-c', script, ...caught], { detached: true });
      const closed = once(child, 'close');
      await waitFor('the program', () => child.printed);
      for (const name of caught) {
        const before = child.printed;
        child.kill(name);
        await waitFor(name, () => child.printed !== before || child.exitCode !== null || child.signalCode);
      }
      return { end: await closed, lines: child.printed.trim().split('\n') };
    });
    expect(seen).toEqual({ end: [0, null], lines: ['ready', ...caught] });
  });

  test('death by any signal is passed on as that signal, and leaves no file of our memory', async () => {
    const fatal = NAMES.filter((name) => !/CHLD|CONT|STOP|TSTP|TT|URG|WINCH/.test(name));
    const numbers = [...fatal.map((name) => constants.signals[name]), 34, 64];
    // Python tells every signal, and Node does not.
    const script = `import resource, subprocess, sys
resource.setrlimit(resource.RLIMIT_CORE, (resource.getrlimit(resource.RLIMIT_CORE)[1],) * 2)
for number in ${JSON.stringify(numbers)}:
  print(subprocess.run(sys.argv[1:] + ['sh', '-c', f'ulimit -c 0; kill -{number} $$']).returncode)`;
    const printed = await sideBySide(async (wrapper) => {
      return (await run('python3', ['-c', script, ...wrapper], { cwd: here() })).stdout;
    });
    expect(printed.trim().split('\n').map(Number)).toEqual(numbers.map((number) => -number));
    expect(readdirSync(here()).filter((name) => name.startsWith('core'))).toEqual([]);
  });

  test('it stops when the program stops, and they go on together', async () => {
    await sideBySide(async (wrapper) => {
      // In a group of its own whose parent lives, since the kernel stops no other.
      const script = 'set -m; "$@" <&0 & echo $!; exec sleep 100';
      const shell = start(['bash', '-c', script, 'bash', ...wrapper, 'sh', '-c', 'echo $$; read line; echo went on']);
      await waitFor('the program', () => shell.printed.split('\n').length > 2);
      const pids = shell.printed.trim().split('\n').map(Number);
      process.kill(pids[0], 'SIGTSTP');
      await waitFor('both to stop', () => pids.every((pid) => stateOf(pid) === 'T'));
      process.kill(pids[0], 'SIGCONT');
      shell.stdin.write('\n');
      await waitFor('the end', () => shell.printed.endsWith('went on\n'));
      shell.kill();
    });
  });
});

describe('an IPC channel', () => {
  const forked = (wrapper, code, options) =>
    start([...wrapper, process.execPath, '-e', code], { stdio: ['ignore', 'pipe', 'inherit', 'ipc'], ...options });

  test.each([
    ['json', { list: [1, 'é'] }],
    ['advanced', new Map([[1n, new Date(0)]])],
  ])('carries %s messages, from the first to the last', async (serialization, message) => {
    const seen = await sideBySide(async (wrapper) => {
      const code = `process.once('message', (first) => {
        process.send(first);
        process.send('x'.repeat(1e6), () => process.exit(3));
      })`;
      const child = forked(wrapper, code, { serialization });
      const messages = [];
      child.on('message', (each) => messages.push(each.length ?? each)).send(message);
      return { end: await once(child, 'close'), messages };
    });
    expect(seen).toEqual({ end: [3, null], messages: [message, 1e6] });
  });

  test('carries a server, and tells the program when it is closed', async () => {
    const server = createServer().listen(0, '127.0.0.1');
    await once(server, 'listening');
    const seen = await sideBySide(async (wrapper) => {
      const code = `process.on('message', (_, server) => process.send(server.address().port));
        process.on('disconnect', () => process.exit(4))`;
      const child = forked(wrapper, code);
      child.send('here', server);
      const [port] = await once(child, 'message');
      child.disconnect();
      return { port, end: await once(child, 'exit') };
    });
    expect(seen).toEqual({ port: server.address().port, end: [4, null] });
    server.close();
  });

  test.skipIf(process.platform !== 'linux')('does not hide death by a real-time signal', async () => {
    const inner = ['sh', '-c', '"$@"; echo $?', 'sh', ...WRAPPERS.run];
    const child = forked(inner, 'setTimeout(() => process.kill(process.pid, 34), 100)');
    await once(child, 'close');
    expect(child.printed).toBe('162\n');
  });
});

test('a pipe ends when the program closes it', async () => {
  await sideBySide(async (wrapper) => {
    const child = start([...wrapper, 'sh', '-c', 'exec >&- 3>&-; read line'], { stdio: Array(4).fill('pipe') });
    let ended = 0;
    for (const stream of [child.stdout, child.stdio[3]]) stream.resume().on('end', () => ended++);
    await waitFor('both pipes to end', () => ended === 2);
    child.stdin.end('\n');
    return once(child, 'close');
  });
});

test.skipIf(noTerminal)('what the program makes of the terminal stays', async () => {
  const terminal = new Terminal(`${commandLine('run', '--', 'stty', 'intr', '^X')}; stty -a`);
  await terminal.status();
  expect(terminal.screen).toContain('intr = ^X');
});

test('arguments arrive as they were given, those that Node knows included', async () => {
  const args = ['', ' ', '--env-file', 'missing.env', '--inspect', '--', '-e', '$A', 'é\n', '*'];
  const printed = await sideBySide(async ([program, ...wrapper]) => {
    return (await run(program, [...wrapper, 'printf', '[%s]', ...args])).stdout;
  });
  expect(printed).toBe(args.map((each) => `[${each}]`).join(''));
});

test.each([
  ['tool', 127, 'run -- npx tool'],
  ['./crlf', 127, 'carriage return'],
  ['./crlf-by-env', 127, 'carriage return'],
  ['./other-interpreter', 127, 'script for /no/such/shell'],
  ['./not-executable', 126, 'chmod +x'],
  ['./node_modules', 126, 'not a file'],
  ['npm run dev', 127, 'separate words'],
  ['A=1', 127, 'put "env" before it'],
  ['', 127, 'no such program'],
])('%j cannot start: the status is %i, and the cause is told', async (program, status, cause) => {
  const home = bareHome();
  const scripts = {
    'node_modules/.bin/tool': '#!/bin/sh\n',
    crlf: '#!/bin/sh\r\n',
    'crlf-by-env': '#!/usr/bin/env sh\r\n',
    'other-interpreter': '#!/no/such/shell -e\n',
  };
  for (const [name, text] of Object.entries(scripts)) chmodSync(home.write(name, text), 0o755);
  home.write('not-executable', '#!/bin/sh\n');
  expect(await cli('run', '--', program, { cwd: here() })).toMatchObject({
    status,
    stderr: expect.stringContaining(cause),
  });
});

describe('inside another run', () => {
  const functions = `pk() { PASSWD_KEYRING_MASTER_PASSWORD=master ${commandLine()} "$@"; }
    show() { pk run "$@" -- sh -c 'echo "$DB,$DEV_ONLY"'; }; export -f pk show`;
  const inShell = (script) => run('bash', ['-ec', `${functions}\n${script}`], { cwd: here() });

  beforeEach(async () => {
    vaultHome();
    setVariables({ PASSWD_KEYRING_FORCE: undefined, PASSWD_KEYRING_PROJECT: 'shop' });
    await inShell(`printf 'DB=dev\nDEV_ONLY=dev' > dev.env; pk secret import dev.env --env dev
      echo live | pk secret set DB --env live; echo usual | pk secret set DB`);
  });

  test("the inner environment's values win and the outer's are gone, but the user's own stay", async () => {
    const { stdout } = await inShell(`pk run --env dev -- bash -c '
      show --env live; PASSWD_KEYRING_ENV=live show; DB=mine show --env live'`);
    expect(stdout).toBe('live,\nlive,\nmine,\n');
  });

  test('one that names no environment keeps the outer values, and says so', async () => {
    expect(await inShell('pk run --env live -- bash -c show')).toMatchObject({
      stdout: 'live,\n',
      stderr: expect.stringContaining('DB kept the value that an outer run gave it, for the environment live'),
    });
    const withVariable = await inShell('PASSWD_KEYRING_ENV=dev pk run --env live -- bash -c show');
    expect(withVariable).toMatchObject({ stdout: 'live,\n', stderr: '' });
  });
});
