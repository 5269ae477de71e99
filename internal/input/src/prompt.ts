// Questions go to the terminal itself, so they work while standard input and output are pipes.

import { closeSync, constants, openSync, writeSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { KeyringError } from '@passwd-keyring/api';
import { inTurn } from '@passwd-keyring/api/internal';
import { isInBackground } from '@passwd-keyring/files';
import { chunksOf } from './stream.js';

const [INPUT, OUTPUT] = process.platform === 'win32' ? ['\\\\.\\CONIN$', '\\\\.\\CONOUT$'] : ['/dev/tty', '/dev/tty'];
/** Arrows and function keys, and the brackets round a paste. */
const ESCAPE_SEQUENCE = /\x1b(?:\[[\d;]*[@-~]|O.)?/g;

const QUIET_MS = 60;

export function hasTerminal(): boolean {
  try {
    closeSync(openSync(INPUT, 'r+'));
    // A background job that touches its terminal is stopped, and would hang.
    return !isInBackground();
  } catch {
    return false;
  }
}

/** Reads one line, which is hidden unless `echo` is set. The terminal is left as it was found, however this ends. */
export function askOnTerminal(
  question: string,
  options: { signal?: AbortSignal | undefined; echo?: boolean } = {},
): Promise<string> {
  // There is one terminal, so its questions take turns.
  return inTurn('terminal', () => ask(question, options.echo ?? false, options.signal));
}

/** Returns what stops it. */
function listen(
  input: Readable,
  on: { edit(keys: string): void; fail(error: unknown): void; end(): void },
): () => void {
  if (!process.versions.bun || process.platform === 'win32') {
    input.on('data', on.edit).on('error', on.fail).on('end', on.end);
    return () => {};
  }
  // Bun's stream leaves a read pending when it is destroyed, which would take the next line that is typed.
  const descriptor = openSync(INPUT, constants.O_RDONLY | constants.O_NONBLOCK);
  const controller = new AbortController();
  const decoder = new TextDecoder();
  async function poll(): Promise<void> {
    for await (const chunk of chunksOf(descriptor, controller)) on.edit(decoder.decode(chunk, { stream: true }));
  }
  poll().then(on.end, on.fail);
  return () => {
    controller.abort();
    closeSync(descriptor);
  };
}

async function ask(question: string, echo: boolean, signal: AbortSignal | undefined): Promise<string> {
  const { ReadStream } = await import('node:tty');
  // Node prints a process warning on the next tick, which would put it between the question and the answer.
  await new Promise((resolve) => process.nextTick(resolve));
  signal?.throwIfAborted();
  const from = openSync(INPUT, 'r+');
  const to = openSync(OUTPUT, 'r+');
  const input = new ReadStream(from).setRawMode(true).setEncoding('utf8');
  let abort = (): void => {};
  let stopReading = (): void => {};
  let line: string | typeof INTERRUPT;
  try {
    writeSync(to, question);
    line = await new Promise((resolve, reject) => {
      abort = () => reject(signal?.reason);
      signal?.addEventListener('abort', abort);
      const refuse = (message: string): void => reject(new KeyringError('DENIED', message));
      const edit = lineEditor({ show: (text) => echo && writeSync(to, text), finish: resolve, refuse });
      stopReading = listen(input, { edit, fail: reject, end: () => refuse('The terminal was closed.') });
    });
  } finally {
    signal?.removeEventListener('abort', abort);
    stopReading();
    input.setRawMode(false);
    // libuv reopens a terminal, and then closes only its own descriptor.
    const isReopened = (input as { _handle?: { fd?: number } })._handle?.fd !== from;
    const ownsCopy = isReopened && process.platform !== 'win32' && !process.versions.bun;
    input.destroy();
    if (ownsCopy) closeSync(from);
    writeSync(to, '\r\n');
    closeSync(to);
  }
  if (line !== INTERRUPT) return line;
  // In raw mode the terminal sends no signal for Ctrl-C.
  process.kill(process.pid, 'SIGINT');
  throw new KeyringError('ABORTED', 'The prompt was interrupted.');
}

const INTERRUPT: unique symbol = Symbol('Ctrl-C');

interface Listener {
  show(text: string): unknown;
  finish(line: string | typeof INTERRUPT): void;
  refuse(message: string): void;
}

/** After Enter it waits for quiet: the rest of a pasted key must not be left for the shell to run. */
function lineEditor({ show, finish, refuse }: Listener): (keys: string) => void {
  const line: string[] = [];
  /** What came after Enter. */
  let after: string | undefined;
  let quiet: NodeJS.Timeout | undefined;
  const erase = (count: number): unknown => show('\b \b'.repeat(line.splice(line.length - count).length));
  function settle(): void {
    const text = line.join('');
    if (after?.trim() && after.trim() !== text.trim())
      refuse('That was several lines, so nothing was changed. Send such text on standard input.');
    else if (/\ufffd/.test(text)) refuse('The terminal did not send UTF-8, so nothing was changed. Set its encoding.');
    else finish(text);
  }
  return (keys) => {
    for (const key of keys.replace(ESCAPE_SEQUENCE, '')) {
      if (key === '\x03') return finish(INTERRUPT);
      if (after !== undefined) after += key;
      else if (key === '\r' || key === '\n') after = '';
      else if (key === '\x04' && line.length === 0)
        return refuse('The prompt was cancelled. Try again, and answer it.');
      else if (key === '\x7f' || key === '\b') erase(Math.min(1, line.length));
      else if (key === '\x15') erase(line.length);
      else if (key === '\x17') erase([...(/\S*\s*$/.exec(line.join(''))?.[0] ?? '')].length);
      else if (key >= ' ' || key === '\t') show(line[line.push(key) - 1] ?? '');
    }
    clearTimeout(quiet);
    if (after !== undefined) quiet = setTimeout(settle, QUIET_MS);
  };
}
