// What `run --mask` does with a real program's output. search.test.ts has the forms and the cuts.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setVariables } from '@passwd-keyring/testing/fixtures';
import { lacks, run, waitFor } from '@passwd-keyring/testing/programs';
import { noTerminal, Terminal } from '@passwd-keyring/testing/terminal';
import { beforeEach, describe, expect, test } from 'vitest';
import { BIN, bareHome, cli, commandLine } from './set-up.js';

const masked = (script) => commandLine('run', '--mask', '--', 'bash', '-c', script);

beforeEach(() => {
  const home = bareHome();
  const file = home.write('secrets.env', 'KEY=sk-canary-1234\nPEM="one-canary\\ntwo-canary"\nodd.name=dotted-canary\n');
  home.write('.passwd-keyring.cfg', `force = env-file\nenv-file.file = ${file}\n`);
  setVariables({ NODE_ENV: undefined });
});

describe.skipIf(process.platform === 'win32')('through pipes', () => {
  test("each stream is masked and stays its own, and the status is the command's", async () => {
    const script = 'printf sk-can; sleep 0.1; echo ary-1234; echo "$PEM" > /dev/stderr; printf sk-c; exit 7';
    const { status, stdout, stderr } = await run('bash', ['-c', masked(script)]);
    expect(status).toBe(7);
    expect(stdout).toBe('[KEY]\nsk-c');
    expect(stderr).toMatch(/\[PEM\]\n$/);
  });

  test('two streams that go to one place keep their order', async () => {
    const { stdout } = await run('bash', ['-c', `${masked('for n in 1 2 3; do echo o$n; echo e$n >&2; done')} 2>&1`]);
    expect(stdout).toMatch(/o1\ne1\no2\ne2\no3\ne3\n$/);
  });

  test('a prompt with no line break shows at once', async () => {
    const child = spawn(process.execPath, [BIN, 'run', '--mask', '--', 'sh', '-c', 'printf "Name? "; read name']);
    expect(String(await once(child.stdout, 'data'))).toBe('Name? ');
    child.stdin.end('ann\n');
    expect(await once(child, 'close')).toEqual([0, null]);
  });

  test('a slow reader gets it all, and one that leaves ends the command', async () => {
    const script = `${masked('seq 30000')} | (sleep 2.5; wc -l); ${masked('exec yes')} | head -1; echo \${PIPESTATUS[0]}`;
    expect((await run('bash', ['-c', script])).stdout).toBe('30000\ny\n141\n');
  });

  test.skipIf(process.platform !== 'linux')('output that cannot be written is a failure', async () => {
    const failed = { status: 1, stderr: expect.stringContaining('could not all be written') };
    expect(await run('bash', ['-c', `${masked('echo hi')} > /dev/full`])).toMatchObject(failed);
    expect(await run('bash', ['-c', `ulimit -f 1; ${masked('seq 400; sleep 0.3')} > ~/out`])).toMatchObject(failed);
  });

  test('what the command left running does not hold it for ever', async () => {
    const { status, stdout } = await run('bash', ['-c', masked('while echo $KEY; do sleep 0.2; done & exit 3')]);
    expect(status).toBe(3);
    expect(stdout).toMatch(/^(\[KEY\]\n)+$/);
  });

  test("with no mkfifo, Node's own pipes serve", async () => {
    const words = ['run', '--mask', '--', process.execPath, '-p', 'console.error(process.env.KEY), process.env.KEY'];
    expect(await cli(...words, { env: { PATH: '/nowhere' } })).toMatchObject({
      stdout: '[KEY]\n',
      stderr: expect.stringMatching(/\[KEY\]\n$/),
    });
  });
});

describe.skipIf(noTerminal || lacks('python3'))('on a terminal', () => {
  test('the command has a terminal of its own, with colours, keys, Ctrl-C and its size', async () => {
    const program = `[ -t 0 -a -t 1 -a -t 2 ] && printf '\\033[31m%s\\033[0m\\n' "$KEY"; echo "$PEM" > /dev/tty; printenv odd.name
      read -rsn1 -p 'Key? ' key; echo "got $key"
      trap 'echo "size $(stty size)"' WINCH; trap 'echo interrupted; exit 9' INT; echo "outer $OUTER"
      while :; do sleep 0.05; done`;
    const terminal = new Terminal(`before=$(stty -g); OUTER=$(tty) ${masked(program)}; echo "status $?"
      [ "$before" = "$(stty -g)" ] && echo restored`);
    await terminal.answer('Key? ', 's');
    await waitFor('the real terminal', () => /outer \S+\r/.test(terminal.screen));
    await run('stty', ['-F', /outer (\S+)/.exec(terminal.screen)[1], 'rows', '31', 'cols', '97']);
    await terminal.answer('size 31 97', '\x03');
    await terminal.status();
    expect(terminal.screen).toContain('\x1b[31m[KEY]\x1b[0m\r\n[PEM]\r\n[odd.name]\r\nKey? got s\r\n');
    expect(terminal.screen).toContain('interrupted\r\nstatus 9\r\nrestored');
    expect(terminal.screen).not.toContain('canary');
  });

  test('a typed letter that could begin a secret is echoed, and the last of much output is shown', async () => {
    const terminal = new Terminal(masked('read -p "Word? " word; seq 20000'));
    await terminal.answer('Word? ', 's');
    await terminal.answer('s', '\r');
    expect(await terminal.status()).toBe(0);
    expect(terminal.screen).toMatch(/19999\r\n20000\r\n$/);
  });

  test('with its input from a pipe, its output still finds a terminal', async () => {
    const terminal = new Terminal(`echo piped | ${masked('[ -t 1 -a ! -t 0 ] && cat && echo $KEY')}`);
    await terminal.status();
    expect(terminal.screen).toMatch(/piped\r+\n\[KEY\]/);
  });

  test('without the optional package, it uses pipes and says so', async () => {
    const unloadable = 'NODE_OPTIONS=--no-addons';
    const terminal = new Terminal(`${unloadable} ${masked('[ -t 1 ] || echo "pipe $KEY"')}`);
    await terminal.status();
    expect(terminal.screen).toMatch(/without the optional package @lydell\/node-pty.*pipe \[KEY\]/s);
  });
});
