import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { Home } from './home.js';
import { type CommandLine, kill, output, run, waitFor } from './programs.js';

export interface BusOptions {
  /** Where it listens. By default `$XDG_RUNTIME_DIR/bus`, as in a login session. */
  address?: (home: Home) => string;
  /** Bus names that it may start, with the command for each. By default nothing starts by itself. */
  services?: Record<string, string>;
  /** How many calls a client may have open. It is 128 on a bus with no limits set, and 50,000 in a desktop's session. */
  openCalls?: number;
}

/** A private session bus in a temporary home. */
export class Bus {
  readonly home: Home = new Home();
  readonly address: string;
  #daemon: ChildProcess | undefined;

  constructor({
    address = (home) => `unix:path=${home.file('run/bus')}`,
    services = {},
    openCalls = 128,
  }: BusOptions = {}) {
    this.address = address(this.home);
    for (const [name, command] of Object.entries(services)) this.offer(name, command);
    this.home.write(
      'bus.conf',
      `<busconfig><type>session</type><listen>unix:tmpdir=/tmp</listen><servicedir>${this.home.file('services')}</servicedir>
      <policy context="default"><allow send_destination="*" eavesdrop="true"/><allow eavesdrop="true"/><allow own="*"/></policy>
      <limit name="max_connections_per_user">100000</limit><limit name="max_completed_connections">100000</limit>
      <limit name="max_replies_per_connection">${openCalls}</limit></busconfig>`,
    );
  }

  /** What a program needs in order to find this bus and home. */
  get variables(): Record<string, string> {
    return { ...this.home.variables, DBUS_SESSION_BUS_ADDRESS: this.address };
  }

  get env(): NodeJS.ProcessEnv {
    return { ...this.home.env, ...this.variables };
  }

  /** It prints something once it is listening. */
  protected commandLine(): CommandLine {
    const config = `--config-file=${this.home.file('bus.conf')}`;
    return ['dbus-daemon', '--nofork', '--print-address', config, `--address=${this.address}`];
  }

  async start(): Promise<this> {
    rmSync(this.home.file('run/bus'), { force: true });
    const [program, ...args] = this.commandLine();
    const daemon = spawn(program, args, { env: this.env, stdio: ['ignore', 'pipe', 'ignore'] });
    this.#daemon = daemon;
    await Promise.race([once(daemon.stdout, 'data'), once(daemon, 'exit')]);
    if (daemon.exitCode !== null) throw new Error('The bus did not start');
    return this;
  }

  /** Calls a method with `dbus-send`, and returns the reply as that prints it. */
  send(destination: string, path: string, method: string, ...args: string[]): Promise<string> {
    const all = ['--session', '--print-reply=literal', `--dest=${destination}`, path, method, ...args];
    return output('dbus-send', all, { env: this.env });
  }

  async has(name: string): Promise<boolean> {
    const reply = await this.send('org.freedesktop.DBus', '/', 'org.freedesktop.DBus.NameHasOwner', `string:${name}`);
    return reply.includes('true');
  }

  async pidOf(name: string): Promise<number> {
    const method = 'org.freedesktop.DBus.GetConnectionUnixProcessID';
    return Number((await this.send('org.freedesktop.DBus', '/', method, `string:${name}`)).split(' ').at(-1));
  }

  /** Has the bus start this command at the first call to the name. */
  offer(name: string, command: string): void {
    this.home.write(`services/${name}.service`, `[D-BUS Service]\nName=${name}\nExec=${command}\n`);
  }

  waitFor(name: string, present = true): Promise<void> {
    return waitFor(`${name} to ${present ? 'join' : 'leave'} the bus`, async () => (await this.has(name)) === present);
  }

  /** Runs a client of this bus, such as `secret-tool`. */
  run(program: string, args: string[], input?: string | Uint8Array): ReturnType<typeof run> {
    return run(program, args, { env: this.env, input });
  }

  /** Starts recording all traffic. The result stops that, and returns the raw bytes. */
  async record(): Promise<() => Promise<Buffer>> {
    const monitor = spawn('dbus-monitor', ['--session', '--binary'], { env: this.env });
    const chunks: Buffer[] = [];
    monitor.stdout.on('data', (chunk: Buffer) => chunks.push(chunk));
    const mark = (name: string): Promise<void> =>
      waitFor('dbus-monitor', async () => !(await this.has(name)) && Buffer.concat(chunks).includes(name));
    await mark('recording.starts');
    return async () => {
      await mark('recording.ends');
      await kill(monitor);
      return Buffer.concat(chunks);
    };
  }

  kill(): Promise<void> {
    return kill(this.#daemon);
  }

  signal(signal: NodeJS.Signals): void {
    this.#daemon?.kill(signal);
  }

  async stop(): Promise<void> {
    await this.kill();
    this.home.remove();
  }
}
