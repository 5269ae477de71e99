import { spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { readAudit } from '@passwd-keyring/secrets';
import { atLocalHour, forThisTest, setVariables } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { serve } from '@passwd-keyring/testing/loopback';
import { kill, output, waitFor } from '@passwd-keyring/testing/programs';
import { noTerminal, Terminal } from '@passwd-keyring/testing/terminal';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { BIN, cli, commandLine } from './set-up.js';

const CANARY = 'canary-5f3a';

describe.skipIf(noGnomeKeyring)('on GNOME Keyring', () => {
  let home: import('@passwd-keyring/testing/home').Home;
  /** No command here may show the canary. */
  async function pk(...args) {
    const options = typeof args.at(-1) === 'object' ? args.pop() : {};
    const outcome = await cli(...args, { cwd: home.path, ...options });
    expect(outcome.stdout + outcome.stderr + JSON.stringify(readAudit())).not.toContain(CANARY);
    return outcome;
  }
  const set = (name, ...more) => pk('secret', 'set', name, ...more, { input: CANARY });
  const stored = (name) => output('secret-tool', ['lookup', 'group', 'app', 'realm', 'default', 'user', name]);
  const projectFile = (fields) => home.write('.passwd-keyring.json', JSON.stringify({ project: 'app', ...fields }));
  const hooksEnded = (count) => waitFor('the hooks', () => readAudit({ action: 'hook' }).length >= count);

  function start(...args) {
    const child = spawn(process.execPath, [BIN, ...args], { cwd: home.path });
    onTestFinished(() => kill(child));
    let said = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (said += text));
    return (pattern) => waitFor(String(pattern), () => pattern.test(said)).then(() => said);
  }

  beforeEach(async () => {
    home = (await forThisTest(startGnomeKeyring())).bus.home;
    atLocalHour(12);
    projectFile({});
    setVariables({ NODE_ENV: undefined });
  });

  test('health exits 1 for a failure, and for a warning only with --strict', async () => {
    await set('KEY');
    expect(await pk('secret', 'health', '--strict')).toMatchObject({ status: 0, stdout: '' });
    const [read] = readAudit();
    home.write(
      '.local/state/passwd-keyring/audit.1.jsonl',
      `${JSON.stringify({ ...read, action: 'read' })}\n`.repeat(30),
    );
    expect(await pk('secret', 'health')).toMatchObject({ status: 0, stdout: expect.stringMatching(/^burst\tKEY\t/) });
    expect((await pk('secret', 'health', '--strict')).status).toBe(1);
    await set('OLD', '--ttl', '0.001s');
    projectFile({ required: ['ABSENT'] });
    const { status, stdout } = await pk('secret', 'health', '--json');
    expect([status, JSON.parse(stdout).findings.map(({ problem }) => problem)]).toEqual([
      1,
      ['missing', 'expired', 'burst'],
    ]);
  });

  test('validate exits 1 for an invalid key and 3 for no answer, and sends nothing without consent', async () => {
    const { origin, requests } = await serve(({ url }, response) =>
      response.writeHead(Number(url.slice(1))).end(CANARY),
    );
    await set('KEY');
    const statusAt = async (status) => (await pk('secret', 'validate', 'KEY', '--url', `${origin}/${status}`)).status;
    expect([await statusAt(200), await statusAt(401), await statusAt(503)]).toEqual([0, 1, 3]);
    for (const args of [[], ['KEY', '--all'], ['--all', '--url', origin]])
      expect((await pk('secret', 'validate', ...args)).status).toBe(2);

    projectFile({ validate: { KEY: { url: `${origin}/204` } } });
    expect(await pk('secret', 'validate', '--all')).toMatchObject({
      status: 3,
      stderr: expect.stringContaining('--allow NAME=URL'),
    });
    expect(
      (await pk('secret', 'validate', '--all', '--allow', `KEY=${origin}`, '--allow', `OTHER=${origin}/204`)).status,
    ).toBe(3);
    expect(requests).toHaveLength(3);
    await pk('secret', 'validate', '--all', '--allow', `KEY=${origin}/204`);
    expect(await pk('secret', 'validate', '--all')).toMatchObject({
      status: 0,
      stdout: 'valid\tKEY\thttp\tHTTP 204\n',
    });
    expect(requests.map(({ headers }) => headers.authorization)).toEqual(Array(5).fill(`Bearer ${CANARY}`));
  });

  test.skipIf(noTerminal)('on a terminal, validate asks for consent', async () => {
    const { origin, requests } = await serve();
    await set('KEY');
    projectFile({ validate: { KEY: { url: origin } } });
    for (const [keys, status, sent] of [
      ['\r', 3, 0],
      ['y\r', 0, 1],
    ]) {
      const terminal = new Terminal(`cd ${home.path}; ${commandLine('secret', 'validate', 'KEY')}`);
      await terminal.answer(`to ${origin}/. Allow`, keys);
      expect([await terminal.status(), requests.length]).toEqual([status, sent]);
    }
  });

  test('hooks are added, listed, tested, turned off and removed', async () => {
    expect((await pk('hook', 'add', 'note', '--name', 'DB_*', '--exec', 'cat >> heard; echo said')).stdout).toBe(
      'note\n',
    );
    expect(await pk('hook', 'test', 'note')).toMatchObject({ status: 0, stderr: expect.stringContaining('said\n') });
    await pk('hook', 'disable', 'note');
    expect((await pk('hook', 'list')).stdout).toBe('note\tdisabled\tname=DB_*\tcat >> heard; echo said\n');
    await set('DB_UNHEARD');
    await pk('hook', 'enable', 'note');
    await set('DB_URL');
    await hooksEnded(2);
    expect(readFileSync(home.file('heard'), 'utf8').match(/"name":"[^"]*"|canary/g)).toEqual([
      '"name":"DB_*"',
      '"name":"DB_URL"',
    ]);
    expect([(await pk('hook', 'remove', 'note')).status, (await pk('hook', 'remove', 'note')).status]).toEqual([0, 1]);
    await pk('hook', 'add', 'bad', '--exec', 'false');
    expect((await pk('hook', 'test', 'bad')).status).toBe(3);
  });

  test('the command ends while its hook still runs, and a hook that writes does not set itself off', async () => {
    const write = commandLine('secret', 'generate', 'SECOND', '--overwrite');
    await pk('hook', 'add', '--timeout', '100s', '--exec', `until [ -e go ]; do sleep 0.1; done; ${write}`);
    await pk('hook', 'add', '--name', 'SECOND', '--exec', 'true');
    expect((await set('FIRST')).status).toBe(0);
    expect(readAudit({ action: 'hook' })).toEqual([]);
    home.write('go', '');
    await hooksEnded(2);
    await pk('secret', 'list');
    expect(
      readAudit()
        .map(({ action, name, outcome }) => `${action} ${name} ${outcome}`)
        .sort(),
    ).toEqual(['hook FIRST done', 'hook SECOND done', 'write FIRST done', 'write SECOND done']);
  });

  test('rotate needs a format, reaches links, and can be undone', async () => {
    await set('KEY');
    await pk('secret', 'link', 'KEY', 'COPY');
    expect([(await pk('secret', 'rotate', 'KEY')).status, await stored('KEY')]).toEqual([2, CANARY]);
    await pk('secret', 'update', 'KEY', '--rotation-format', 'hex', '--rotation-prefix', 'k_');
    expect((await pk('secret', 'inspect', 'KEY')).stdout).toContain('rotation: hex, k_\n');
    await pk('secret', 'rotate', 'KEY');
    expect(await stored('COPY')).toMatch(/^k_[\da-f]{64}$/);
    await pk('secret', 'rotate', 'KEY', '--undo');
    expect(await stored('COPY')).toBe(CANARY);
  });

  test('watch rotates only with --auto-rotate, and only what has a format', async () => {
    await set('ISSUED', '--ttl', '0.001s');
    await set('OURS', '--ttl', '0.001s', '--rotation-format', 'uuid');
    expect([(await pk('watch', '--once')).status, await stored('OURS')]).toEqual([1, CANARY]);
    expect((await pk('watch', '--once', '--auto-rotate')).stderr).toContain('Rotated "OURS"');
    expect([await stored('ISSUED'), await stored('OURS')]).toEqual([CANARY, expect.stringMatching(/^[\da-f-]{36}$/)]);
  });

  test('watch goes on, and tells each change once', async () => {
    await pk('secret', 'trust');
    const until = start('watch', '--interval', '0.05s');
    await until(/healthy/);
    await set('KEY', '--ttl', '0.001s');
    await until(/expired\tKEY/);
    await pk('secret', 'clear', 'KEY');
    expect((await until(/expired[\s\S]*healthy/)).match(/healthy|expired/g)).toEqual(['healthy', 'expired', 'healthy']);
  });

  test('watch follows the project to another store', async () => {
    setVariables({ PASSWD_KEYRING_MASTER_PASSWORD: 'master' });
    await set('KEY');
    const until = start('watch', '--interval', '0.05s');
    await until(/healthy/);
    await pk('migrate', '--group', 'app', '--from', 'secret-service', '--to', 'pwsafe3', '--switch');
    await set('KEY', '--ttl', '0.001s');
    expect(await until(/expired/)).toContain('expired\tKEY');
  });

  test('status prints its address, and gives the browser one that works once', async () => {
    await set('KEY');
    const browser = home.write(
      'browser',
      `#!/bin/sh\necho "$1" > ${home.file('opening')}; mv ${home.file('opening')} ${home.file('opened')}`,
    );
    await output('chmod', ['+x', browser]);
    setVariables({ BROWSER: browser });
    const [url] = /http\S+/.exec(await start('status')(/Ctrl-C/));
    await waitFor('the browser', () => existsSync(home.file('opened')));
    const opened = readFileSync(home.file('opened'), 'utf8').trim();
    expect([(await fetch(opened)).url, (await fetch(opened)).status]).toEqual([url, 403]);
  });
});
