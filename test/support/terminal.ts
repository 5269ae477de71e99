import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { lacks, ROOT, type RunOptions, waitFor } from './programs.js';

export const noTerminal: boolean = process.platform !== 'linux' || lacks('script');

export const shellQuote = (...words: string[]): string =>
  words.map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(' ');

/** A shell command in a real pseudo-terminal, made by util-linux's `script`. */
export class Terminal {
  screen = '';
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #closed: Promise<unknown[]>;
  #seen = 0;

  constructor(command: string, { env = process.env, cwd = ROOT }: RunOptions = {}) {
    const args = ['--quiet', '--return', '--flush', '--echo=always', '--command', command, '/dev/null'];
    this.#child = spawn('script', args, { cwd, env: { TERM: 'xterm', ...env, SHELL: '/bin/bash' } });
    this.#child.stdout.setEncoding('utf8').on('data', (text: string) => {
      this.screen += text;
    });
    this.#closed = once(this.#child, 'close');
  }

  /** Waits for `prompt` to appear once more, then types. */
  async answer(prompt: string, keys: string | Uint8Array): Promise<void> {
    await waitFor(`the prompt "${prompt}"`, () => {
      if (this.screen.includes(prompt, this.#seen)) return true;
      if (this.#child.exitCode !== null) throw new Error(`It ended without asking "${prompt}":\n${this.screen}`);
      return false;
    });
    this.#seen = this.screen.indexOf(prompt, this.#seen) + prompt.length;
    this.#child.stdin.write(keys);
  }

  /** Types the same at every prompt, however many there are. */
  answerAll(prompt: RegExp, keys: string): void {
    this.#child.stdout.on('data', () => {
      if (!prompt.test(this.screen.slice(this.#seen))) return;
      this.#seen = this.screen.length;
      this.#child.stdin.write(keys);
    });
  }

  async status(): Promise<number> {
    return (await this.#closed)[0] as number;
  }
}
