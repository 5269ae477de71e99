// The ways to break and to stall our stores, for the conformance suite.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import type { Daemon } from './daemon.js';

type Fault = (options: Record<string, unknown>) => (() => unknown) | Promise<() => unknown>;

interface Faults {
  breakStore: Fault;
  stallStore: Fault;
}

export const faultsOfDaemon = (daemon: () => Daemon): Faults & { restart(): Promise<void> } => ({
  restart: () => daemon().restart(),
  async breakStore() {
    await daemon().kill();
    return () => daemon().start();
  },
  stallStore() {
    daemon().signal('SIGSTOP');
    return () => daemon().signal('SIGCONT');
  },
});

export const faultsOfFile = (lockFileOf: (file: string) => string = (file) => `${file}.plk`): Faults => ({
  breakStore({ file }) {
    const sound = readFileSync(String(file));
    writeFileSync(String(file), 'Something else "altogether\n');
    return () => writeFileSync(String(file), sound);
  },
  stallStore({ file }) {
    const lockFile = lockFileOf(String(file));
    writeFileSync(lockFile, 'ann@another-host:4121');
    return () => rmSync(lockFile);
  },
});
