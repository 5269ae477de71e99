import { spawn } from 'node:child_process';
import { programFile } from '@passwd-keyring/loader';
import type { Options } from './target.js';

export type Step =
  | ['setPassword', user: string, password: string, realm: string]
  | ['getPassword' | 'clearPassword', user: string, realm: string]
  | ['save' | 'close']
  /** Adds one to the entry's number, with `updatePassword`. The second is killed inside its `change`. */
  | ['count' | 'die in an update', user: string, realm: string];

/** What another process is to do. */
export interface Script {
  backend: string;
  options: Options;
  steps: Step[];
  /** How it ends: by running out of work, the same without awaiting its calls, or killed after the last one. */
  ending: 'exit' | 'exit without awaiting' | 'kill';
}

export const RESULTS_MARK = 'passwd-keyring-conformance:';

/** Resolves to each step's result. The script goes by standard input, since the options may hold a secret. */
export function runScript(script: Script, signal: AbortSignal, env?: NodeJS.ProcessEnv): Promise<unknown[]> {
  return new Promise((resolve, reject) => {
    const program = programFile('child');
    // Loaders are passed on, so that a backend in TypeScript loads there as it did here.
    const loaders = process.execArgv.flatMap((flag, at, all) =>
      flag === '--import' ? [flag, all[at + 1] ?? ''] : flag.startsWith('--import=') ? [flag] : [],
    );
    const child = spawn(process.execPath, [...loaders, program], { env, signal, killSignal: 'SIGKILL' });
    let output = '';
    let errors = '';
    child.stdout.setEncoding('utf8').on('data', (text: string) => {
      output += text;
    });
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      errors += text;
    });
    child.stdin.on('error', reject).end(JSON.stringify(script));
    child.on('error', reject).on('close', (status) => {
      const line = output.split('\n').find((text) => text.startsWith(RESULTS_MARK));
      if (line && (status === 0 || script.ending === 'kill')) {
        const results: { value?: unknown }[] = JSON.parse(line.slice(RESULTS_MARK.length));
        resolve(results.map(({ value }) => value));
      } else {
        const reason = errors.trim() || 'it exited before its calls had finished';
        reject(new Error(`another process failed (status ${status}): ${reason}`));
      }
    });
  });
}
