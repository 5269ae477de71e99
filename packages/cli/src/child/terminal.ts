// A pseudo-terminal, so that a program whose output we read still finds a terminal there.
import { spawnSync } from 'node:child_process';
import { closeSync, constants, openSync, writeSync } from 'node:fs';
import type { WriteStream } from 'node:tty';
import { attempt, findProgram } from '@passwd-keyring/files';
import { requireNative } from '@passwd-keyring/loader/native';
import type { Command } from './start.js';

export const PTY_PACKAGE = `@lydell/node-pty-${process.platform}-${process.arch}`;
const RETRY_MS = 5;

/** node-pty's binding. Its own `spawn` would give up descriptors, IPC and redirections, and can lose the last output. */
interface Binding {
  open(columns: number, rows: number): { master: number; slave: number; pty: string };
  resize(master: number, columns: number, rows: number): void;
}

export interface Pty {
  master: number;
  slave: number;
  path: string;
}

/** Of the same size as the real one, from now on. `undefined` where there can be none. */
export function openPty(real: WriteStream): Pty | undefined {
  try {
    const binding = requireNative<Binding>(`${PTY_PACKAGE}/pty.node`);
    const { master, slave: inheritable, pty: path } = binding.open(real.columns, real.rows);
    const slave = openSync(path, constants.O_RDWR | constants.O_NOCTTY);
    closeSync(inheritable);
    real.on('resize', () => {
      try {
        binding.resize(master, real.columns, real.rows);
      } catch {
        // The program has let go of it.
      }
    });
    return { master, slave, path };
  } catch {
    return undefined;
  }
}

/** The same command, in a session of its own whose terminal is the one on its standard input. */
export function inOwnSession({ program, args, options }: Command, { path }: Pty): Command {
  const setsid = process.platform === 'linux' && findProgram('setsid');
  if (setsid) return { program: setsid, args: ['-c', '--', program, ...args], options };
  // A session's leader takes the first terminal that it opens. This comes second, since dash drops oddly named variables.
  const script = ': <>"$0"; exec "$@"';
  return { program: '/bin/sh', args: ['-c', script, path, program, ...args], options: { ...options, detached: true } };
}

function stty(terminal: number, ...args: string[]): string {
  const program = findProgram('stty');
  return program ? String(spawnSync(program, args, { stdio: [terminal, 'pipe', 'ignore'] }).stdout).trim() : '';
}

/** From now on the pseudo-terminal edits lines, echoes and makes signals of keys. Returns what undoes that. */
export function passKeysTo({ master, slave }: Pty): () => void {
  const keyboard = process.stdin;
  stty(slave, stty(0, '-g'));
  keyboard.setRawMode(true);
  // Node's raw mode would still put a carriage return before each line feed.
  stty(0, '-opost');

  let retry: NodeJS.Timeout | undefined;
  function send(keys: Buffer): void {
    const written = attempt(() => attempt(() => writeSync(master, keys), 'EAGAIN') ?? 0, 'EIO', 'EBADF');
    if (written === undefined || written === keys.length) return void keyboard.resume();
    keyboard.pause();
    retry = setTimeout(send, RETRY_MS, keys.subarray(written));
  }
  // After a hang-up, the terminal fails every call.
  keyboard.on('data', send).on('error', () => {});
  return () => {
    clearTimeout(retry);
    keyboard.off('data', send).setRawMode(false).pause().unref();
  };
}
