import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readdirSync, rmSync, statSync, utimesSync } from 'node:fs';
import { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { askAgent, ON_KEY } from '@passwd-keyring/agent';
import { getKeyring } from '@passwd-keyring/auto';
import * as keePass from '@passwd-keyring/backend-keepass/vault';
import * as passwordSafe from '@passwd-keyring/backend-pwsafe3/vault';
import { failureOf, setVariables } from '@passwd-keyring/testing/fixtures';
import { kill } from '@passwd-keyring/testing/programs';
import { noTerminal } from '@passwd-keyring/testing/terminal';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { BIN, cli, onTerminal, vaultHome } from './set-up.js';

async function start() {
  const home = vaultHome();
  setVariables({ NODE_ENV: undefined });
  const { pid } = JSON.parse((await cli('agent', 'start', '--json')).stdout);
  onTestFinished(() => cli('agent', 'stop', { env: home.variables }));
  return { home, pid, folder: home.file('run/passwd-keyring') };
}
const statusOf = async (...args) => (await cli(...args)).status;

test('it starts once, behind a private socket, and starts again after a kill', async () => {
  const { pid, folder } = await start();
  expect(JSON.parse((await cli('agent', 'start', '--json')).stdout).pid).toBe(pid);
  expect(readdirSync(folder)).toEqual(['agent', 'agent.pid']);
  expect(statSync(folder).mode & 0o777).toBe(0o700);
  expect(statSync(`${folder}/agent`).mode & 0o777).toBe(0o600);
  chmodSync(folder, 0o755);
  expect(await statusOf('agent', 'status')).toBe(3);
  chmodSync(folder, 0o700);
  process.kill(pid, 'SIGKILL');
  expect(await statusOf('agent', 'status')).toBe(1);
  expect(await statusOf('agent', 'start')).toBe(0);
  expect(await statusOf('agent', 'stop')).toBe(0);
  expect(await statusOf('agent', 'status')).toBe(1);
});

test('one that is frozen is named with the cure, and a read that gave up on it uses nothing up', async () => {
  const { pid } = await start();
  const id = (await cli('once', 'create', { input: 'canary' })).stdout.trim();
  process.kill(pid, 'SIGSTOP');
  const failure = await failureOf(askAgent('take', { space: 'once', id }, 100)).finally(() =>
    process.kill(pid, 'SIGCONT'),
  );
  expect.soft(failure).toMatchObject({ code: 'TIMEOUT', message: expect.stringContaining(`"kill -CONT ${pid}"`) });
  expect.soft(failure.message).not.toContain('raise timeout');
  expect((await cli('once', 'read', id)).stdout).toBe('canary\n');
});

test('a frozen one is not named by the pid file of an earlier one', async () => {
  const { pid, folder } = await start();
  utimesSync(`${folder}/agent.pid`, 0, 0);
  process.kill(pid, 'SIGSTOP');
  const failure = await failureOf(askAgent('status', {}, 100)).finally(() => process.kill(pid, 'SIGCONT'));
  expect(failure.message).not.toContain(`kill -CONT ${pid}`);
});

test('unlock serves the right master password to any script, until lock or its time', async () => {
  await start();
  await cli('set', 'ann', 'site', { input: 'p' });
  setVariables({ PASSWD_KEYRING_MASTER_PASSWORD: undefined });
  const read = async () => (await getKeyring({ interactive: false })).getPassword('ann', 'site');
  expect(await statusOf('unlock', { input: 'wrong' })).toBe(3);
  expect((await failureOf(read())).code).toBe('LOCKED');
  expect(await statusOf('unlock', { input: 'master' })).toBe(0);
  expect(await read()).toBe('p');
  await cli('lock');
  expect((await failureOf(read())).code).toBe('LOCKED');

  // It is unlocked first, so only the short time can lock it. An unlock that did nothing would leave it open.
  await cli('unlock', { input: 'master' });
  expect(await read()).toBe('p');
  expect(await statusOf('unlock', '--ttl', '0.1s', { input: 'master' })).toBe(0);
  await sleep(150);
  expect((await failureOf(read())).code).toBe('LOCKED');
});

test.skipIf(noTerminal)('unlock ends when nobody answers, on a terminal or a pipe', async () => {
  const home = vaultHome();
  await cli('set', 'ann', 'site', { input: 'p' });
  home.write('.passwd-keyring.cfg', 'prompt_timeout = 300\n');
  const fromPipe = spawn(process.execPath, [BIN, 'unlock']);
  onTestFinished(() => kill(fromPipe));
  const [terminalStatus, [pipeStatus, pipeSignal]] = await Promise.all([
    onTerminal('unlock').status(),
    once(fromPipe, 'exit'),
  ]);
  expect({ terminalStatus, pipeStatus, pipeSignal }).toEqual({ terminalStatus: 3, pipeStatus: 3, pipeSignal: null });
});

test('lock forgets a vault that is gone', async () => {
  const { home } = await start();
  await cli('set', 'ann', 'site', { input: 'p' });
  await cli('unlock', { input: 'master' });
  rmSync(home.file('passwd-keyring.pwsafe3'));
  expect((await cli('lock', home.file('passwd-keyring.pwsafe3'))).stderr).toBe('Locked 1 vault file.\n');
});

test('a one-time value is read only so often, even at once, and can be destroyed', async () => {
  await start();
  const create = async (...args) => (await cli('once', 'create', ...args, { input: 'canary' })).stdout.trim();
  const [twice, other] = [await create('--reads', '2'), await create()];
  expect((await cli('once', 'list')).stdout).toMatch(new RegExp(`^${twice}\\t(?!.*canary)`, 's'));
  const reads = await Promise.all([1, 2, 3, 4].map(() => cli('once', 'read', twice)));
  expect(reads.map(({ stdout }) => stdout).sort()).toEqual(['', '', 'canary\n', 'canary\n']);
  expect(await statusOf('once', 'destroy', other)).toBe(0);
  expect(await statusOf('once', 'read', other)).toBe(1);
});

test('the cache serves reads only once it is warmed, and our writes invalidate it', async () => {
  await start();
  const locked = { env: { PASSWD_KEYRING_MASTER_PASSWORD: '' } };
  const cached = async () => (await cli('secret', 'get', 'A', { ...locked })).stdout;
  await cli('secret', 'set', 'A', { input: '1' });
  expect((await cli('secret', 'get', 'A')).stdout).toBe('1\n');
  expect(await cached()).toBe('');
  for (const write of [
    ['secret', 'set', 'A'],
    ['set', 'A', 'default', '--group', 'global'],
    ['cache', 'clear'],
  ]) {
    await cli('cache', 'warm');
    expect(await cached()).toBe('1\n');
    expect((await cli('cache', 'status')).stdout).toContain('global\tdefault\tpwsafe3');
    await cli(...write, { input: '1' });
    expect(await cached()).toBe('');
  }
});

describe.each([
  ['pwsafe3', passwordSafe, { iterations: 2048 }],
  ['keepass', keePass, { kdfIterations: 1, kdfMemory: 1 }],
])('the derived key of a %s vault', (backend, { createVault, openVault }, cost) => {
  async function unlocked() {
    const { home } = await start();
    setVariables({ PASSWD_KEYRING_MASTER_PASSWORD: undefined });
    const file = home.file('vault');
    const vault = await createVault({ file, masterPassword: 'master', ...cost });
    await cli('unlock', file, { input: 'master' });
    /** The key that opens it now, and what the agent has for that. */
    async function keys(masterPassword = 'master') {
      let key: unknown;
      await openVault({ file, masterPassword, [ON_KEY]: (derived) => (key = derived) });
      return { key, held: () => askAgent('takeKey', { id: file, digest: key.digest }) };
    }
    return {
      file,
      vault,
      keys,
      list: (options) => getKeyring({ force: backend, file, ...options }).then((ring) => ring.list()),
    };
  }

  test('is held from unlock until lock, and a script derives none', async () => {
    const { file, keys, list } = await unlocked();
    const { key, held } = await keys();
    await cli('unlock', file, { input: 'master' });
    expect(await held()).toBe(key.value);
    expect(JSON.stringify(await askAgent('list', { space: 'vault' }))).not.toContain(key.value);
    expect(await list()).toEqual([]);
    expect((await failureOf(list({ masterPassword: 'wrong' }))).code).toBe('BAD_MASTER_PASSWORD');

    // The right key under a wrong password's digest shows that the held key is the one that is used.
    const digest = await digestAskedBy(() => list({ masterPassword: 'wrong' }));
    await askAgent('putKey', { id: file, key: { ...key, digest } });
    expect(await list({ masterPassword: 'wrong' })).toEqual([]);

    await cli('lock');
    await keys();
    expect(await held()).toBeNull();
  });

  test('is derived again, and held, after the vault has a new salt', async () => {
    const { vault, keys, list } = await unlocked();
    const before = await keys();
    await vault.changeMasterPassword('master');
    expect(await list()).toEqual([]);
    expect(await before.held()).toBeNull();
    const after = await keys();
    expect(await after.held()).toBe(after.key.value);
  });
});

async function digestAskedBy(failing) {
  const write = vi.spyOn(Socket.prototype, 'write');
  await failureOf(failing());
  const [request] = write.mock.calls.find(([text]) => String(text).includes('takeKey'));
  return JSON.parse(request)[1].digest;
}
