import { createHash } from 'node:crypto';
import { appendFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import type { Home } from '@passwd-keyring/testing/home';
import {
  type Command,
  cli,
  interleave,
  nodeScript,
  printRatios,
  printTarget,
  ROUNDS,
  timed,
  wholeProcess,
} from './measure.js';

interface Place {
  home: Home;
  env: NodeJS.ProcessEnv;
}

const SLOW_ROUNDS = Math.min(ROUNDS, 9);
const MEGABYTE = 1_000_000;

const ratio = (times: Record<string, number>, of: string, to: string): number =>
  (times[of] ?? Number.NaN) / (times[to] ?? Number.NaN);

const digestOf = (seed: string): string => createHash('sha256').update(seed).digest('base64url');

/** Keys, URLs and passwords, of which the shortest is as short as can be masked. */
function valuesFor(count: number): string[] {
  const kinds = [
    (random: string): string => `sk_live_${random}`,
    (random: string): string => `postgres://app:${random.slice(0, 16)}@db.example.com/app`,
    (random: string, at: number): string => random.slice(0, 4 + at),
  ];
  return Array.from({ length: count }, (_, at) => kinds[at % kinds.length]?.(digestOf(`value ${at}`), at) ?? '');
}

/** Returns the `.env` file that the project `pCOUNT` was imported from. */
function makeProject({ home, env }: Place, count: number): string {
  const lines = valuesFor(count).map((value, at) => `S${at}=${value}\n`);
  const file = home.write(`${count}.env`, lines.join(''));
  timed(cli('secret', 'import', file, '--project', `p${count}`), env);
  return file;
}

/** Lines like a server's, none the same as another. */
function logOf(bytes: number, seed: string): string {
  const lines: string[] = [];
  for (let length = 0; length < bytes; length += lines.at(-1)?.length ?? 0) {
    const id = digestOf(`${seed} ${length}`);
    lines.push(`${new Date(length).toISOString()} INFO request ${id} GET https://example.com/items/${length} 200\n`);
  }
  return lines.join('').slice(0, bytes);
}

function dotenvx(...args: string[]): Command {
  const manifest = createRequire(import.meta.url).resolve('@dotenvx/dotenvx/package.json');
  const { bin } = createRequire(import.meta.url)(manifest);
  return [process.execPath, join(dirname(manifest), bin.dotenvx), ...args];
}

async function benchStart(place: Place, store: string): Promise<void> {
  const { env } = place;
  makeProject(place, 1);
  const file = makeProject(place, 20);
  const printing = ['--', 'printenv', 'S0'];
  const [first = ''] = valuesFor(1);
  const times = await interleave({
    '1 secret': wholeProcess(cli('run', '--project', 'p1', ...printing), env, first),
    '20 secrets': wholeProcess(cli('run', '--project', 'p20', ...printing), env, first),
    'dotenvx, 20 in plain text': wholeProcess(dotenvx('run', '--quiet', '-f', file, ...printing), env, first),
  });
  printRatios(`passwd-keyring run, on ${store}`, times, '1 secret');
  printTarget('× one secret', ratio(times, '20 secrets', '1 secret'), 1.2);
  printTarget('× dotenvx', ratio(times, '20 secrets', 'dotenvx, 20 in plain text'), 0.7);
}

/** The time is the whole process's, start-up included. */
async function benchMask({ home, env }: Place): Promise<void> {
  const [secret = ''] = valuesFor(1);
  const piece = `${logOf(10 * MEGABYTE - secret.length, 'log')}${secret}`;
  const log = home.write('big.log', '');
  for (let count = 0; count < 20; count++) appendFileSync(log, piece);

  const counted = (command: Command): Command => ['sh', '-c', '"$@" | wc -c', 'sh', ...command];
  const masking = (...command: string[]): Command => cli('run', '--mask', '--project', 'p50', '--', ...command);
  const plain = nodeScript(`import { spawn } from 'node:child_process';
    spawn('cat', [${JSON.stringify(log)}]).stdout.pipe(process.stdout);`);
  const maskedLength = 20 * (piece.length - secret.length + '[S0]'.length);
  const contenders = {
    'a plain Node pipe': wholeProcess(counted(plain), env, String(20 * piece.length)),
    'run --mask': wholeProcess(counted(masking('cat', log)), env, String(maskedLength)),
  };
  const times = await interleave(contenders, SLOW_ROUNDS);
  printRatios('200 MB of output, with 50 secrets', times, 'a plain Node pipe');
  printTarget('× a plain pipe', ratio(times, 'run --mask', 'a plain Node pipe'), 3);

  for (const copies of [1, 5]) {
    const script = `for n in $(seq ${copies}); do cat "$0"; done; echo; grep VmHWM /proc/$PPID/status`;
    const { output } = timed(['sh', '-c', '"$@" | tail -1', 'sh', ...masking('sh', '-c', script, log)], env);
    console.log(`Most memory after ${200 * copies} MB: ${Math.round(Number(/\d+/.exec(output)) / 1024)} MB.`);
  }
}

async function benchScan({ home, env }: Place): Promise<void> {
  const values = valuesFor(50);
  for (let at = 0; at < 10_000; at++) home.write(`tree/${at % 100}/${at}.txt`, logOf(4096, `file ${at}`));
  home.write('tree/leak.txt', values[0] ?? '');
  const empty = dirname(home.write('empty/empty.txt', ''));
  const list = home.write('values.txt', values.join('\n'));
  const found = (command: Command): Command => ['sh', '-c', '"$@" | wc -l', 'sh', ...command];
  const scan = (folder: string): Command => found(cli('secret', 'scan', folder, '--project', 'p50'));
  const contenders = {
    'grep -rFf': wholeProcess(found(['grep', '-rFf', list, home.file('tree')]), env, '1'),
    'our start-up': wholeProcess(scan(empty), env, '0'),
    'secret scan': wholeProcess(scan(home.file('tree')), env, '1'),
  };
  const times = await interleave(contenders, SLOW_ROUNDS);
  printRatios('10,000 files of 4 KB, with 50 secrets', times, 'grep -rFf');
  const allowed = 2 * (times['grep -rFf'] ?? 0) + (times['our start-up'] ?? 0);
  printTarget('ms, which is twice grep and our start-up', times['secret scan'] ?? Number.NaN, allowed);
}

export async function benchRun(): Promise<void> {
  const daemon = await startGnomeKeyring();
  const on = (backend: string): Place => ({
    home: daemon.bus.home,
    env: { ...daemon.bus.env, PASSWD_KEYRING_FORCE: backend, PASSWD_KEYRING_MASTER_PASSWORD: 'master' },
  });
  try {
    for (const backend of ['secret-service', 'pwsafe3']) await benchStart(on(backend), backend);
    makeProject(on('secret-service'), 50);
    await benchMask(on('secret-service'));
    await benchScan(on('secret-service'));
  } finally {
    await daemon.stop();
  }
}
