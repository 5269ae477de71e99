// Questions for the bus itself: who is on it, and what they announce.
import {
  BUS as ADDRESS,
  BusError,
  type Connection,
  isBusError,
  isGone,
  type Method,
  type Signal,
} from './connection.js';

const BUS = ADDRESS.destination;

const busMethod = (member: string, argument?: string): Method => ({
  ...ADDRESS,
  member,
  ...(argument !== undefined && { signature: 's', body: [argument] }),
});

export async function runningNames(connection: Connection, signal: AbortSignal): Promise<string[]> {
  return (await connection.call<[string[]]>(busMethod('ListNames'), signal)).body[0];
}

export async function startableNames(connection: Connection, signal: AbortSignal): Promise<string[]> {
  return (await connection.call<[string[]]>(busMethod('ListActivatableNames'), signal)).body[0];
}

/** The number of the process that owns a bus name, if one does. In a sandbox it is that of another namespace. */
export async function pidOf(connection: Connection, name: string, signal: AbortSignal): Promise<number | undefined> {
  try {
    return (await connection.call<[number]>(busMethod('GetConnectionUnixProcessID', name), signal)).body[0];
  } catch (error) {
    if (isBusError(error, 'NameHasNoOwner', 'UnixProcessIdUnknown')) return undefined;
    throw error;
  }
}

/** The unique name of the program that has a name now, if one does. */
export async function ownerOf(connection: Connection, name: string, signal: AbortSignal): Promise<string | undefined> {
  try {
    return (await connection.call<[string]>(busMethod('GetNameOwner', name), signal)).body[0];
  } catch (error) {
    if (isBusError(error, 'NameHasNoOwner', 'ServiceUnknown')) return undefined;
    throw error;
  }
}

/**
 * Whether the bus has a program for the name that was called, which did not come up. dbus-daemon says why, or passes on
 * systemd's error. dbus-broker says only `NameHasNoOwner`. For a name that nothing provides, both say `ServiceUnknown`.
 */
export const failedToStart = (error: unknown): error is BusError =>
  isBusError(error, 'NameHasNoOwner', 'TimedOut') || /\.Error\.Spawn\.|\.systemd1\./.test(Object(error).type);

/** Whether that is because the program was removed or switched off, while its service file stayed. */
export const isLeftOver = ({ message }: BusError): boolean =>
  /No such file.*ExecFailed|NoSuchUnit|UnitMasked|unknown unit|unit is masked/.test(message);

/**
 * Subscribes to a signal of one peer, runs `trigger`, and waits for the signal. Fails if the peer leaves first.
 * `sender` must be a unique name.
 */
export async function awaitSignal(
  connection: Connection,
  wanted: Omit<Signal, 'body'> & { trigger(): Promise<unknown> },
  signal: AbortSignal,
): Promise<unknown[]> {
  const { sender, path, member } = wanted;
  const rules = [
    `type='signal',sender='${sender}',path='${path}',member='${member}'`,
    `type='signal',sender='${BUS}',member='NameOwnerChanged',arg0='${sender}'`,
  ];
  let stop = (): void => {};
  try {
    return await new Promise((resolve, reject) => {
      const abort = (): void => reject(signal.reason);
      const unlisten = connection.listen((event) => {
        if (event instanceof BusError) reject(event);
        else if (event.sender === sender && event.path === path && event.member === member) resolve(event.body);
        else if (event.sender === BUS && event.member === 'NameOwnerChanged' && event.body[0] === sender) {
          reject(new BusError(`${BUS}.Error.NoReply`, 'The store left the bus while it was prompting'));
        }
      });
      signal.addEventListener('abort', abort);
      stop = () => {
        unlisten();
        signal.removeEventListener('abort', abort);
      };
      const subscriptions = rules.map((rule) => connection.call(busMethod('AddMatch', rule), signal));
      Promise.all([...subscriptions, wanted.trigger()]).catch(reject);
    });
  } finally {
    stop();
    for (const rule of rules) connection.tell(busMethod('RemoveMatch', rule));
  }
}

// Which program is behind a bus name. /proc cannot tell: in a sandbox it shows no process, or the wrong one.

/** An object that only one program has, and what its description says. */
const SIGNS: { path: string; programIn(description: string): string | undefined }[] = [
  {
    path: '/org/gnome/keyring/daemon',
    programIn: (text) => (text.includes('"org.gnome.keyring.Daemon"') ? 'gnome-keyring-daemon' : undefined),
  },
  { path: '/org/kde', programIn: (text) => /<node name="(kwalletd\d*|ksecretd)"/.exec(text)?.[1] },
  { path: '/keepassxc', programIn: (text) => (text.includes('"org.keepassxc.') ? 'keepassxc' : undefined) },
];

/** `gnome-keyring-daemon`, `kwalletd5`, `kwalletd6`, `ksecretd` or `keepassxc`. Any other is `undefined`. */
export async function programOf(
  connection: Connection,
  name: string,
  signal: AbortSignal,
): Promise<string | undefined> {
  const introspect = { interface: 'org.freedesktop.DBus.Introspectable', member: 'Introspect', autoStart: false };
  for (const { path, programIn } of SIGNS) {
    try {
      const { body } = await connection.call<[string]>({ ...introspect, destination: name, path }, signal);
      const program = programIn(String(body[0]));
      if (program) return program;
    } catch (error) {
      if (!(error instanceof BusError) || isGone(error)) throw error;
    }
  }
  return undefined;
}
