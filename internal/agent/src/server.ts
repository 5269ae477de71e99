// The agent's own process, and how a command starts it and hands it a one-time value.

import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { dirname } from 'node:path';
import { KeyringError } from '@passwd-keyring/api';
import { attempt } from '@passwd-keyring/files';
import { askAgent } from './index.js';
import { type Calls, checkPrivate, type DerivedKey, type Held, pidFileOf, type Space, socketPath } from './protocol.js';

const LONGEST_REQUEST = 32 * 1024 * 1024;
const SWEEP_MS = 1000;

function holdings(stop: () => void): Calls & { sweep(): void } {
  const spaces: Record<Space, Map<string, Held & { value: string; key?: DerivedKey; guard?: string | undefined }>> = {
    vault: new Map(),
    once: new Map(),
    cache: new Map(),
  };
  let epoch = 0;
  return {
    // By the clock and not by timers, which stand still while the machine sleeps.
    sweep() {
      for (const space of Object.values(spaces)) {
        for (const [id, { expiresAt, guard }] of space) {
          if (!(expiresAt > Date.now()) || (guard && !existsSync(guard))) space.delete(id);
        }
      }
    },
    put({ space, id, value, ttl, reads, guard, epoch: seen = epoch }) {
      if (seen === epoch) spaces[space].set(id, { id, value, reads, guard, expiresAt: Date.now() + ttl });
      return seen === epoch;
    },
    take({ space, id, before = Number.POSITIVE_INFINITY }) {
      if (Date.now() > before) throw new Error('The caller has given up');
      const held = spaces[space].get(id);
      if (held?.reads !== undefined && --held.reads <= 0) spaces[space].delete(id);
      return held?.value ?? null;
    },
    putKey({ id, key }) {
      const held = spaces.vault.get(id);
      if (held) held.key = key;
      return held !== undefined;
    },
    takeKey({ id, digest }) {
      const key = spaces.vault.get(id)?.key;
      return key?.digest === digest ? key.value : null;
    },
    list: ({ space }) => [...spaces[space].values()].map(({ value, key, guard, ...held }) => held),
    remove({ space, id }) {
      if (space === 'cache') epoch++;
      return (id === undefined ? [...spaces[space].keys()] : [id]).filter((each) => spaces[space].delete(each)).length;
    },
    status: () => ({
      pid: process.pid,
      epoch,
      held: { vault: spaces.vault.size, once: spaces.once.size, cache: spaces.cache.size },
    }),
    stop() {
      stop();
      return null;
    },
  };
}

function answer(socket: Socket, calls: ReturnType<typeof holdings>): void {
  let line = '';
  socket.setEncoding('utf8').setTimeout(5000, () => socket.destroy());
  socket
    .on('error', () => {})
    .on('data', (text: string) => {
      line += text;
      if (line.length > LONGEST_REQUEST) socket.destroy();
      if (!text.endsWith('\n')) return;
      try {
        const [name, request] = JSON.parse(line) as [keyof Calls, never];
        calls.sweep();
        socket.end(JSON.stringify(calls[name](request)));
      } catch {
        socket.destroy();
      }
    });
}

/** Makes this process the agent, unless one is running. Resolves to whether it did. It writes no secret to disk. */
export async function serveAgent(): Promise<boolean> {
  if (process.platform === 'win32')
    throw new KeyringError(
      'UNAVAILABLE',
      'The agent does not run on Windows, where Node cannot make a private socket.',
    );
  const path = socketPath();
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  checkPrivate(path);
  if (await askAgent('status', {})) return false;
  rmSync(path, { force: true });

  const calls = holdings(() => server.close());
  const server = createServer((socket) => answer(socket, calls));
  await once(server.listen(path), 'listening');
  chmodSync(path, 0o600);
  // A full disk must not keep the agent from starting.
  attempt(() => writeFileSync(pidFileOf(path), `${process.pid}\n`), 'ENOSPC');
  const { ino } = statSync(path);
  setInterval(() => {
    calls.sweep();
    // With its socket gone, as at logout, nobody could use or stop it.
    if (server.listening && statSync(path, { throwIfNoEntry: false })?.ino !== ino) process.exit(0);
  }, SWEEP_MS).unref();
  return true;
}

/**
 * Starts Node on `args`, a program that calls `serveAgent` and then writes to standard error, unless an agent is running.
 * It gets none of our environment but where its socket goes, since that may hold secrets.
 */
export async function startAgent(args: string[]): Promise<void> {
  if (await askAgent('status', {})) return;
  const { XDG_RUNTIME_DIR, TMPDIR, NODE_OPTIONS } = process.env;
  const child = spawn(process.execPath, args, {
    cwd: '/',
    // Under Yarn's Plug'n'Play, the program can be found only by the loader that this names.
    env: { XDG_RUNTIME_DIR, TMPDIR, ...(process.versions.pnp && { NODE_OPTIONS }) },
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const signal = AbortSignal.timeout(10_000);
  const [said] = await Promise.race([once(child.stderr, 'data', { signal }), once(child, 'close', { signal })]).catch(
    () => [],
  );
  child.stderr.destroy();
  child.unref();
  if (await askAgent('status', {})) return;
  const why = String(said ?? '')
    .replace(/^error: /, '')
    .trim();
  throw new KeyringError('UNAVAILABLE', `The agent did not start. ${why}`, { backend: 'agent' });
}

/** Has the running agent hold a one-time value. Resolves to the id by which it is read. */
export async function holdOnce(value: string, limits: { ttl: number; reads: number; id?: string }): Promise<string> {
  const { ttl, reads, id = randomBytes(16).toString('hex') } = limits;
  if (await askAgent('put', { space: 'once', id, value, ttl, reads })) return id;
  throw new KeyringError('UNAVAILABLE', 'The agent has stopped, and holds nothing.', {
    hint: 'Try again.',
    backend: 'agent',
  });
}
