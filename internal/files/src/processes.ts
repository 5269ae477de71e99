// What can be learnt of another process. Most of it comes from Linux's /proc, and is `undefined` elsewhere.
import { readFileSync, readlinkSync } from 'node:fs';
import { uptime } from 'node:os';
import { orUndefined } from './attempt.js';

/** The kernel gives a start time in these, whatever its own tick is. */
const MS_PER_TICK = 10;

interface Status {
  /** Its number, as the mounted /proc has it. */
  pid: number;
  name: string;
  isZombie: boolean;
  isStopped: boolean;
  /** It has a terminal, and another group of processes is in front there. */
  isInBackground: boolean;
  /** Of one that has ended, as `wait` will give it. */
  waitStatus: number;
  /** Milliseconds after the machine started. */
  startedAt: number;
}

function readStatus(pid: number | 'self'): Status | undefined {
  const text = orUndefined(() => readFileSync(`/proc/${pid}/stat`, 'utf8'));
  const [, number, name = '', rest] = /^(\d+) \((.*)\) (.*)/s.exec(text ?? '') ?? [];
  const fields = rest?.split(' ');
  if (!fields) return undefined;
  return {
    pid: Number(number),
    name,
    isZombie: fields[0] === 'Z',
    isStopped: fields[0] === 'T',
    isInBackground: fields[2] !== fields[5] && Number(fields[5]) > 0,
    waitStatus: Number(fields[49]),
    startedAt: Number(fields[19]) * MS_PER_TICK,
  };
}

/** A sandbox may have its own numbers and the host's /proc. Then that says nothing of them. */
let isProcOurs: boolean | undefined;

export function statusOf(pid: number): Status | undefined {
  isProcOurs ??= readStatus('self')?.pid === process.pid;
  return isProcOurs ? readStatus(pid) : undefined;
}

export function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
  // In a container, often nobody reaps the dead.
  return !statusOf(pid)?.isZombie;
}

/** The longest, in milliseconds, that a running process can have run. */
export function longestAgeOf(pid: number): number {
  if (pid === process.pid) return process.uptime() * 1000;
  return uptime() * 1000 - (statusOf(pid)?.startedAt ?? 0);
}

/** Whether this process is, or may be, a background job. Only Linux tells. */
export const isInBackground = (): boolean =>
  process.platform === 'linux' && (readStatus('self')?.isInBackground ?? true);

const bootId = (): string | undefined => orUndefined(() => readFileSync('/proc/sys/kernel/random/boot_id', 'utf8'));

function startByPs(pid: number): string {
  const { execFileSync } = process.getBuiltinModule('node:child_process');
  const env = { PATH: '/bin:/usr/bin', LC_ALL: 'C', TZ: 'UTC' };
  return execFileSync('ps', ['-o', 'lstart=', '-p', `${pid}`], { env, timeout: 5000, encoding: 'utf8' }).trim();
}

/** Text that no other process with this number has. `undefined` if none has the number now. Hooks store it. */
export function startOf(pid: number): string | undefined {
  // It has neither /proc nor ps.
  if (process.platform === 'win32') return undefined;
  if (process.platform !== 'linux') return orUndefined(() => startByPs(pid)) || undefined;
  const boot = bootId();
  const status = readStatus(pid);
  return boot && status && `${boot.trim()} ${status.startedAt / MS_PER_TICK}`;
}

/** Two processes that agree in this mean the same by a process number and a start time. */
export function pidSpace(): string | undefined {
  const boot = bootId();
  const [pids, time] = ['pid', 'time'].map((kind) => orUndefined(() => readlinkSync(`/proc/self/ns/${kind}`)));
  return boot && pids && statusOf(process.pid) ? [boot, pids, time].join() : undefined;
}
