// Bubblewrap, for two jobs: hiding a store from its client, and running the stores of a newer Debian.
import { spawn, spawnSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { MARK, NEWER_DEBIAN } from '../install/newer-debian.js';
import type { Bus } from './bus.js';
import type { Home } from './home.js';
import { type CommandLine, kill, waitFor } from './programs.js';

/** Whether to skip. Never in CI: there the tests run, and fail. */
function skips(suites: string, reason: string | undefined): boolean {
  if (process.env.CI || reason === undefined) return false;
  console.warn(`Skipping the suites ${suites}: ${reason}.`);
  return true;
}

function whyNoBubblewrap(): string | undefined {
  const { error, status, stderr } = spawnSync('bwrap', ['--dev-bind', '/', '/', '--unshare-pid', 'true']);
  if (error) return 'bubblewrap is not installed';
  return status === 0 ? undefined : `bubblewrap cannot run here (${String(stderr).trim()})`;
}

const bubblewrapProblem = whyNoBubblewrap();

export const noSandbox: boolean = skips(
  'in a sandbox',
  bubblewrapProblem ?? (spawnSync('xdg-dbus-proxy', ['--version']).error && 'xdg-dbus-proxy is not installed'),
);

export const noNewerDebian: boolean = skips(
  "on today's desktops",
  bubblewrapProblem ?? (existsSync(MARK) ? undefined : 'their stores are not unpacked. On Debian, npm test does that'),
);

export function inNewerDebian(home: Home, ...command: CommandLine): CommandLine {
  const system = ['--ro-bind', NEWER_DEBIAN, '/', '--dev', '/dev', '--proc', '/proc', '--tmpfs', '/tmp'];
  const screens = ['--ro-bind-try', '/tmp/.X11-unix', '/tmp/.X11-unix'];
  return ['bwrap', '--die-with-parent', ...system, ...screens, '--bind', home.path, home.path, ...command];
}

/** Flatpak's view: no other process is to be seen, and the bus shows only the stores. */
export class Sandbox {
  readonly #socket: string;
  readonly stop: () => Promise<void>;

  static async start(bus: Bus): Promise<Sandbox> {
    const socket = bus.home.file('run/sandbox-bus');
    const names = ['org.freedesktop.secrets', 'org.kde.kwalletd5', 'org.kde.kwalletd6'];
    const args = [bus.address, socket, '--filter', ...names.map((name) => `--talk=${name}`)];
    const proxy = spawn('xdg-dbus-proxy', args, { stdio: 'ignore' });
    await waitFor('xdg-dbus-proxy', () => existsSync(socket));
    return new Sandbox(socket, async () => {
      await kill(proxy);
      rmSync(socket, { force: true });
    });
  }

  private constructor(socket: string, stop: () => Promise<void>) {
    this.#socket = socket;
    this.stop = stop;
  }

  /** The arguments for `bwrap` that run a command inside. */
  arguments(...command: string[]): string[] {
    const isolation = ['--dev-bind', '/', '/', '--unshare-pid', '--proc', '/proc', '--die-with-parent'];
    return [...isolation, '--setenv', 'DBUS_SESSION_BUS_ADDRESS', `unix:path=${this.#socket}`, ...command];
  }
}
