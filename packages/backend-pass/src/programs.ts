import { spawn } from 'node:child_process';
import { KeyringError } from '@passwd-keyring/api';
import { readUntil } from '@passwd-keyring/input';

const LARGEST_OUTPUT = 16 * 1024 * 1024;
const LONGEST_STDERR = 64 * 1024;

export interface Outcome {
  status: number | null;
  output: Buffer;
  stderr: string;
}

interface RunOptions {
  input?: Buffer | undefined;
  env?: NodeJS.ProcessEnv;
  signal?: AbortSignal;
  /** Gets all of its standard error so far. */
  onStderr?(stderr: string): void;
}

export async function runProgram(program: string, args: string[], options: RunOptions = {}): Promise<Outcome> {
  const { input, env, signal, onStderr } = options;
  const child = spawn(program, args, { env, signal, windowsHide: true });
  let stderr = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    stderr = (stderr + text).slice(-LONGEST_STDERR);
    onStderr?.(stderr);
  });
  child.stdin.on('error', () => {}).end(input);
  const ending = new Promise<number | null>((resolve, reject) => child.on('close', resolve).on('error', reject));
  const [output, status] = await Promise.all([readUntil(child.stdout, LARGEST_OUTPUT), ending]);
  if (output.length > LARGEST_OUTPUT)
    throw new KeyringError('TOO_LARGE', 'This entry is past the 16 MiB that one may have.');
  return { status, output, stderr };
}
