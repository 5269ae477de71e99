// What can be learnt of another process. Most of it comes from Linux's /proc, and is `undefined` elsewhere.
import { readFileSync, readlinkSync } from 'node:fs';
import { uptime } from 'node:os';

/** The kernel gives a start time in these, whatever its own tick is. */
const MS_PER_TICK = 10;

interface Status {
  /** Its number, as the mounted /proc has it. */
  pid: number;
  name: string;
  isZombie: boolean;
  isStopped: boolean;
  /** Of one that has ended, as `wait` will give it. */
  waitStatus: number;
  /** Milliseconds after the machine started. */
  startedAt: number;
}

function ifReadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function readStatus(pid: number | 'self'): Status | undefined {
  const text = ifReadable(() => readFileSync(`/proc/${pid}/stat`, 'utf8'));
  const [, number, name = '', rest] = /^(\d+) \((.*)\) (.*)/s.exec(text ?? '') ?? [];
  const fields = rest?.split(' ');
  if (!fields) return undefined;
  return {
    pid: Number(number),
    name,
    isZombie: fields[0] === 'Z',
    isStopped: fields[0] === 'T',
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

/** Two processes that agree in this mean the same by a process number and a start time. */
export function pidSpace(): string | undefined {
  const boot = ifReadable(() => readFileSync('/proc/sys/kernel/random/boot_id', 'utf8'));
  const [pids, time] = ['pid', 'time'].map((kind) => ifReadable(() => readlinkSync(`/proc/self/ns/${kind}`)));
  return boot && pids && statusOf(process.pid) ? [boot, pids, time].join() : undefined;
}
