// dbus-broker, the bus of Fedora and Arch. It starts every service through systemd, which cannot run here.
import { Bus } from './bus.js';
import { type CommandLine, lacks } from './programs.js';
import { noSandbox } from './sandbox.js';

export const noBroker: boolean = noSandbox || lacks('dbus-broker-launch', 'dbus-send', 'python3');

/** It is handed its socket, and needs a journal to log to. That one is in a /run of its own, and nobody reads it. */
const LAUNCH = `
import os, socket, sys
bus, journal = socket.socket(socket.AF_UNIX), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
bus.bind(sys.argv[1]); bus.listen()
journal.bind('/run/systemd/journal/socket'); journal.set_inheritable(True)
os.dup2(bus.fileno(), 3); os.set_inheritable(3, True)
os.environ.update(LISTEN_FDS='1', LISTEN_PID=str(os.getpid()))
print('listening', flush=True)
os.execvp(sys.argv[2], sys.argv[2:])`;

export class Broker extends Bus {
  protected override commandLine(): CommandLine {
    const { home } = this;
    const view = ['--die-with-parent', '--dev-bind', '/', '/', '--tmpfs', '/run', '--dir', '/run/systemd/journal'];
    const broker = ['dbus-broker-launch', '--scope=user', `--config-file=${home.file('bus.conf')}`];
    return ['bwrap', ...view, 'python3', '-c', LAUNCH, home.file('run/bus'), ...broker];
  }
}
