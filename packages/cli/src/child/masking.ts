// Puts us between a program and where its output goes, to replace each secret in it by its name.
import { execFileSync } from 'node:child_process';
import { constants, createWriteStream, fstatSync, mkdtempSync, openSync, readSync, rmSync } from 'node:fs';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { ReadStream } from 'node:tty';
import { attempt, codeOf, findProgram } from '@passwd-keyring/files';
import { hasTerminal } from '@passwd-keyring/input';
import type { NamedValue } from '@passwd-keyring/secrets/front-end';
import { Masker, Search, SHORTEST } from '../leaks/search.js';
import { warn } from '../output.js';
import { isRunnable } from './not-started.js';
import type { Child, Command } from './start.js';
import { inOwnSession, openPty, PTY_PACKAGE, type Pty, passKeysTo } from './terminal.js';

/** Nearly any letter could begin some form of a secret. Held back, a typed one would not echo, nor an escape code end. */
const ON_A_TERMINAL = { releases: 3, afterMs: 25 };
/** How long we go on for what the program left running, such as a `tee` or a daemon. */
const LINGER_MS = 1000;
/** More than a pipe or a terminal holds. */
const MOST_LEFT = 1024 * 1024;

/** What the program writes to, in place of one or both of our streams. */
interface Channel {
  target: NodeJS.WriteStream & { fd: number };
  /** With none, Node makes a pipe of its own. */
  ends: { ours: number; theirs: number } | undefined;
  pty?: Pty;
}

export interface Masking {
  command: Command;
  /** Whether keys go to the program through us, so that no signal comes from them. */
  passesKeys: boolean;
  /** Resolves once the child has ended and its output is out: to the system's error, if some of that was lost. */
  relay(child: Child): Promise<string | undefined>;
}

/** Node's own pipes are sockets, on which `echo > /dev/stderr` fails. */
function openFifo(): Channel['ends'] {
  const mkfifo = process.platform !== 'win32' && findProgram('mkfifo');
  const folder = mkfifo && attempt(() => mkdtempSync(join(tmpdir(), 'passwd-keyring-')), 'EROFS', 'EACCES', 'ENOENT');
  if (!mkfifo || !folder) return undefined;
  try {
    const path = join(folder, 'output');
    execFileSync(mkfifo, [path], { stdio: 'ignore' });
    return { ours: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), theirs: openSync(path, 'w') };
  } catch {
    return undefined;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function openChannel(target: NodeJS.WriteStream & { fd: number }): Channel {
  const pty = target.isTTY ? openPty(target) : undefined;
  return pty ? { target, pty, ends: { ours: pty.master, theirs: pty.slave } } : { target, ends: openFifo() };
}

/** As after `2>&1`. Then one channel keeps the two in order. */
function isSameFile(one: number, other: number): boolean {
  const [a, b] = [fstatSync(one), fstatSync(other)];
  return a.isCharacterDevice() && b.isCharacterDevice() ? a.rdev === b.rdev : a.dev === b.dev && a.ino === b.ino;
}

/** What the source has not handed over yet. Node also takes a terminal's hang-up for its end while data is left. */
function* leftIn(source: Readable, descriptor: number | undefined): Generator<Buffer> {
  for (let chunk = source.read(); chunk; chunk = source.read()) yield chunk;
  for (let total = 0; descriptor !== undefined && !source.destroyed && total < MOST_LEFT; ) {
    const buffer = Buffer.allocUnsafe(64 * 1024);
    const length = attempt(() => readSync(descriptor, buffer), 'EAGAIN', 'EIO');
    if (!length) return;
    total += length;
    yield buffer.subarray(0, length);
  }
}

function readerOf({ ends, pty }: Channel): Readable | undefined {
  if (!ends) return undefined;
  // Half open, so that the descriptor is still there for `leftIn`.
  return pty ? new ReadStream(ends.ours, { allowHalfOpen: true }) : new Socket({ fd: ends.ours, writable: false });
}

/** Node's own stream takes a short write to a file for a whole one. */
const writerOf = ({ fd }: Channel['target']): Writable =>
  fstatSync(fd).isFile() ? createWriteStream('', { fd, autoClose: false }) : fd === 1 ? process.stdout : process.stderr;

async function pump(
  source: Readable,
  channel: Channel,
  masker: Masker,
  ended: Promise<unknown>,
): Promise<string | undefined> {
  const target = writerOf(channel.target);
  let idle: NodeJS.Timeout | undefined;
  let failure: string | undefined;
  function show(chunk: Buffer): void {
    if (!target.write(masker.write(chunk))) source.pause();
    if (!channel.target.isTTY) return;
    clearTimeout(idle);
    idle = setTimeout(() => target.write(masker.releaseUpTo(ON_A_TERMINAL.releases)), ON_A_TERMINAL.afterMs);
  }
  /** The program then finds its own output closed. A reader that leaves, as `head` does, has lost nothing. */
  function fail(error: unknown): void {
    if (!['EPIPE', 'ERR_STREAM_DESTROYED'].includes(codeOf(error))) failure ??= codeOf(error);
    source.destroy();
  }
  target.removeAllListeners('error').on('error', fail);
  target.on('drain', () => source.resume());
  source.on('data', show);

  const closed = new Promise((resolve) => source.on('end', resolve).on('error', resolve).on('close', resolve));
  let linger: NodeJS.Timeout | undefined;
  await ended;
  await new Promise((resolve) => {
    linger = setTimeout(resolve, LINGER_MS);
    void closed.then(resolve);
  });
  clearTimeout(linger);
  clearTimeout(idle);
  source.off('data', show).pause();
  for (const chunk of leftIn(source, channel.ends?.ours)) target.write(masker.write(chunk));
  source.destroy();
  // A stream that has failed never calls back.
  const error = target.errored ?? (await new Promise<unknown>((resolve) => target.write(masker.end(), resolve)));
  if (error) fail(error);
  return failure;
}

export function maskOutputOf(given: Command, sensitive: NamedValue[]): Masking {
  const search = new Search(sensitive);
  if (search.tooShort.length > 0)
    warn(`Not masked, since it is shorter than ${SHORTEST} bytes: ${search.tooShort.join(', ')}.`);
  const output = openChannel(process.stdout);
  const errors = output.ends && isSameFile(1, 2) ? output : openChannel(process.stderr);
  const channels = [...new Set([output, errors])];
  if (channels.some(({ target, pty }) => target.isTTY && !pty)) {
    const why = process.platform === 'win32' ? 'on Windows' : `without the optional package ${PTY_PACKAGE}`;
    warn(`The command's output is masked through a pipe, and not a terminal, ${why}.`);
  }

  const stdio = [...given.options.stdio];
  stdio[1] = output.ends?.theirs ?? 'pipe';
  stdio[2] = errors.ends?.theirs ?? 'pipe';
  // The binding leaves our end open across `exec`. A child that had it would never be told of a hang-up.
  for (const { pty } of channels) if (pty) stdio[pty.master] = openSync('/dev/null', 'r');
  const keysGoTo = process.stdin.isTTY && hasTerminal() && isRunnable(given.program) ? output.pty : undefined;
  if (keysGoTo) stdio[0] = keysGoTo.slave;
  const command = { ...given, options: { ...given.options, stdio: Array.from(stdio, (each) => each ?? 'ignore') } };
  const restoreTerminal = keysGoTo ? passKeysTo(keysGoTo) : (): void => {};

  return {
    command: keysGoTo ? inOwnSession(command, keysGoTo) : command,
    passesKeys: keysGoTo !== undefined,
    async relay({ stdout, stderr, ended }) {
      const pumps = channels.map((channel) => {
        const source = readerOf(channel) ?? (channel === output ? stdout : stderr);
        return source && pump(source, channel, new Masker(search), ended);
      });
      return (await Promise.all(pumps).finally(restoreTerminal)).find(Boolean) ?? undefined;
    },
  };
}
