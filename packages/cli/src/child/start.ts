// Starts a program, and learns how it really ended.
import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { Worker } from 'node:worker_threads';
import { statusOf } from '@passwd-keyring/files';
import type { Descriptors } from './inheritance.js';

export type Ending = { status: number } | { signal: number };

export interface Command {
  program: string;
  args: string[];
  options: Omit<SpawnOptions, 'stdio'> & Descriptors;
}

export interface Child extends Partial<Pick<ChildProcess, 'stdout' | 'stderr'>> {
  pid: number;
  ended: Promise<Ending>;
}

/** Rejects with the system's error if the program cannot be started. */
export type Start = (command: Command) => Promise<Child>;

const FIRST_REAL_TIME_SIGNAL = 32;

/** Node takes death by a signal that has no name for status 0. Until the process is reaped, /proc has the truth. */
function endingOf(status: number | null, name: NodeJS.Signals | null, waitStatus = 0): Ending {
  if (name) return { signal: constants.signals[name] };
  const signal = waitStatus & 0x7f;
  return status === 0 && signal >= FIRST_REAL_TIME_SIGNAL ? { signal } : { status: status ?? 1 };
}

/** An event loop reaps its child before any script hears of it. So this thread stands still until the gate opens. */
const PARENT_THREAD = `
  const { parentPort, workerData: gate } = require('node:worker_threads');
  const { spawn } = require('node:child_process');
  const fail = ({ code }) => parentPort.postMessage({ code });
  parentPort.once('message', ({ program, args, options }) => {
    try {
      const child = spawn(program, args, options).on('error', fail).on('exit', (...end) => parentPort.postMessage(end));
      if (child.pid === undefined) return;
      parentPort.postMessage({ pid: child.pid });
      Atomics.wait(gate, 0, 0);
    } catch (error) {
      fail(error);
    }
  });`;

function startingInThread(): Start {
  const gate = new Int32Array(new SharedArrayBuffer(4));
  const thread = new Worker(PARENT_THREAD, {
    eval: true,
    workerData: gate,
    env: {},
    execArgv: [],
    stdout: true,
    stderr: true,
  });
  thread.unref();

  function whenEnded(pid: number): Promise<Ending> {
    let waitStatus: number | undefined;
    function look(): void {
      const status = statusOf(pid);
      if (status && !status.isZombie) return;
      waitStatus ??= status?.waitStatus;
      Atomics.store(gate, 0, 1);
      Atomics.notify(gate, 0);
    }
    const exit = once(thread, 'message');
    process.on('SIGCHLD', look);
    look();
    return exit.then(([[status, name]]) => endingOf(status, name, waitStatus));
  }

  return async (command) => {
    // A stream cannot come from another thread.
    if (command.options.stdio.includes('pipe')) return startHere(command);
    thread.ref();
    thread.postMessage(command);
    const [{ pid, code }] = await once(thread, 'message');
    if (pid === undefined) throw Object.assign(new Error(code), { code });
    return { pid, ended: whenEnded(pid) };
  };
}

/** Node has already taken our own channel, so the messages are carried across. */
function relayMessages(child: ChildProcess): void {
  // Node closes a socket that it has sent on, but a server would go on listening here.
  const closing = (handle: unknown) => (): unknown => (handle as { close?(): void } | undefined)?.close?.();
  process.on('message', (message, handle) => child.send(message as object, handle as never, closing(handle)));
  child.on('message', (message, handle) => process.send?.(message, handle, {}, closing(handle)));
  process.once('disconnect', () => child.connected && child.disconnect());
  if (!process.connected) child.disconnect();
}

/** Resolves once what was sent to our parent has left. */
async function closeChannel(): Promise<void> {
  if (!process.connected) return;
  // Node drops a message of this kind on arrival. It is written after all the others.
  await new Promise((sent) => process.send?.({ cmd: 'NODE_PASSWD_KEYRING_END' }, undefined, {}, sent));
  if (process.connected) process.disconnect();
}

const startHere: Start = async ({ program, args, options }) => {
  // Windows cannot start a `.cmd` shim without a shell, and cross-spawn knows how to quote for that.
  const spawner = process.platform === 'win32' ? ((await import('cross-spawn')).default as typeof spawn) : spawn;
  const child = spawner(program, args, options);
  await once(child, 'spawn');
  const pid = child.pid as number;
  let waitStatus: number | undefined;
  if (child.connected) relayMessages(child);
  // A process that dies closes its channel before it can be reaped.
  child.once('disconnect', () => {
    waitStatus = statusOf(pid)?.waitStatus;
    void closeChannel();
  });
  const ended = once(child, 'exit').then(async ([status, name]) => {
    await closeChannel();
    return endingOf(status, name, waitStatus);
  });
  return { pid, ended, stdout: child.stdout, stderr: child.stderr };
};

/** Call it early: the thread gets ready while the store is read. */
export function prepareToStart(): Start {
  const isPlainNode = !('bun' in process.versions || 'deno' in process.versions);
  return isPlainNode && statusOf(process.pid) && !process.send ? startingInThread() : startHere;
}
