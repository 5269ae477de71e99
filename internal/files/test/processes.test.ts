import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { startOf } from '../src/processes.js';

test.runIf(process.platform === 'linux')("a process's start has the form that hooks have stored", () => {
  // The name of this shell's parent may have spaces, so the fields are counted after it.
  const script = `echo $(cat /proc/sys/kernel/random/boot_id) $(sed 's/.*) //' /proc/$PPID/stat | cut -d ' ' -f 20)`;
  expect(startOf(process.pid)).toBe(execFileSync('sh', ['-c', script], { encoding: 'utf8' }).trim());
});
