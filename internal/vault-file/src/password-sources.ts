// The ways to get a master password without asking on the terminal.

import { statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { KeyringError } from '@passwd-keyring/api';
import { processWide } from '@passwd-keyring/api/internal';
import { codeOf, expandHome, systemShell } from '@passwd-keyring/files';
import {
  decodeText,
  guessedEncodingOf,
  HANDED_DOWN,
  readLimited,
  readUntil,
  withoutFinalNewline,
} from '@passwd-keyring/input';

const LONGEST = 64 * 1024;

/** A master password that a source gave. */
export interface Supplied {
  password: string;
  /** Why it may not be what its owner would type. */
  flaw?: string | undefined;
  /** The variable or the credential that gave it. */
  origin?: string;
}

/** What a pipe that was handed down gave is kept, since it cannot be read again. */
const fromPipes = processWide('pipes', () => new Map<string, Promise<Supplied>>());

export const fromText = (password: string, origin: string): Supplied => ({
  password,
  flaw: /[\r\n]/.test(password) ? `${origin} has a line break in the password, or a blank line after it` : undefined,
});

function passwordIn(bytes: Buffer, origin: string): Supplied {
  const password = withoutFinalNewline(decodeText(bytes));
  const guessed = guessedEncodingOf(bytes);
  return guessed
    ? { password, flaw: `${origin} is not UTF-8, and was read as ${guessed}` }
    : fromText(password, origin);
}

async function readOutput(stream: Readable): Promise<Supplied> {
  const bytes = await readUntil(stream, LONGEST);
  if (bytes.length > LONGEST) throw new Error('it gave over 64 KiB');
  return passwordIn(bytes, "masterPasswordCommand's output");
}

function readOnce(path: string, read: () => Promise<Supplied>): Promise<Supplied> {
  const stats = HANDED_DOWN.test(path) ? statSync(path) : undefined;
  if (!stats?.isFIFO()) return read();
  const id = `${stats.dev}:${stats.ino}`;
  const reading = fromPipes.get(id) ?? read();
  fromPipes.set(id, reading);
  reading.catch(() => fromPipes.delete(id));
  return reading;
}

export async function fromFile(path: string, origin: string, signal: AbortSignal): Promise<Supplied> {
  try {
    return await readOnce(path, async () => passwordIn(await readLimited(expandHome(path), LONGEST, signal), path));
  } catch (cause) {
    const why = codeOf((cause as Error).cause) || (codeOf(cause) === 'TOO_LARGE' ? 'it is over 64 KiB' : codeOf(cause));
    throw new KeyringError('CONFIG', `Could not read the master password from ${path} (${why}).`, {
      hint: `Correct ${origin}.`,
      cause,
    });
  }
}

/** No message quotes the command, which may be `echo` and the password. */
export async function fromCommand(command: string, signal: AbortSignal): Promise<Supplied> {
  if (command.includes('\0')) throw new KeyringError('INVALID_ARGUMENT', 'masterPasswordCommand has a NUL in it.');
  const { spawn } = await import('node:child_process');
  // Standard input is the script's own data. A command that asks opens the terminal.
  const child = spawn(command, { shell: systemShell() ?? true, stdio: ['ignore', 'pipe', 'pipe'], windowsHide: true });
  // Passed on and not inherited, so that what the command leaves running does not hold our own stderr open.
  child.stderr.on('data', (chunk: Buffer) => process.stderr.write(chunk));
  const stop = (): void => {
    child.kill('SIGKILL');
    child.stdout.destroy();
  };
  signal.addEventListener('abort', stop);
  try {
    const ending = new Promise((resolve, reject) => {
      child.on('exit', (status, killedBy) => resolve(status ?? killedBy));
      child.on('error', (error: NodeJS.ErrnoException) => reject(new Error(error.code)));
    });
    const [supplied, status] = await Promise.all([readOutput(child.stdout), ending]);
    if (status !== 0) throw new Error(`it ended with ${status}`);
    return supplied;
  } catch (error) {
    stop();
    throw new KeyringError('LOCKED', `masterPasswordCommand failed: ${(error as Error).message}.`, {
      hint: 'Run it by hand to see why.',
    });
  } finally {
    signal.removeEventListener('abort', stop);
    (child.stderr as Readable & { unref(): void }).unref();
  }
}

export async function fromFunction(supply: () => unknown): Promise<string | undefined> {
  let password: unknown;
  try {
    password = await supply();
  } catch (cause) {
    if (cause instanceof KeyringError) throw cause;
    throw new KeyringError('LOCKED', 'The masterPassword function threw.', { hint: 'See the cause.', cause });
  }
  if (password === undefined || typeof password === 'string') return password;
  throw new KeyringError('INVALID_ARGUMENT', 'The masterPassword function must return a string, or undefined to pass.');
}
