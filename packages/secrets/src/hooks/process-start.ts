import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/** The field of /proc/PID/stat that has the start time, counted from the one after the name. */
const START_TIME = 19;

/** Text that no other process with this number has. `undefined` if none has the number now. */
export function startOf(pid: number): string | undefined {
  // It has neither /proc nor ps.
  if (process.platform === 'win32') return undefined;
  try {
    if (process.platform !== 'linux') {
      const env = { PATH: '/bin:/usr/bin', LC_ALL: 'C', TZ: 'UTC' };
      return (
        execFileSync('ps', ['-o', 'lstart=', '-p', `${pid}`], { env, timeout: 5000 })
          .toString()
          .trim() || undefined
      );
    }
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
    return `${boot} ${stat.slice(stat.lastIndexOf(')') + 2).split(' ')[START_TIME]}`;
  } catch {
    return undefined;
  }
}
