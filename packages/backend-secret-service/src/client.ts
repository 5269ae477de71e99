import { type Call, KeyringError } from '@passwd-keyring/api';
import {
  Clients,
  type Connection,
  failedToStart,
  isBusError,
  isLeftOver,
  type Method,
  programOf,
  type WalletKeeper,
} from '@passwd-keyring/dbus';
import { about } from './about.js';
import { type KeyExchange, newKeyExchange } from './key-exchange.js';
import { Session } from './session.js';

export const BUS_NAME = 'org.freedesktop.secrets';
export const ROOT = '/org/freedesktop/secrets';
/** The object path that stands for "none". */
export const NONE = '/';

type Interface = 'Service' | 'Collection' | 'Item' | 'Prompt' | 'Session';
type Member = `${Interface}.${string}`;

export type Provider = 'gnome-keyring' | 'keepassxc' | 'kwallet' | 'unknown';

export const isSessionCollection = (path: string | undefined): boolean =>
  path?.endsWith('/collection/session') ?? false;

function method(destination: string, path: string, name: Member, signature = '', body: unknown[] = []): Method {
  const [kind, member = ''] = name.split('.');
  return { destination, path, interface: `org.freedesktop.Secret.${kind}`, member, signature, body };
}

/** One run of a provider, and our session with it. */
export class Client {
  readonly connection: Connection;
  /** Its unique name. After a restart, calls to it fail instead of reaching a daemon that lacks our session. */
  readonly owner: string;
  readonly session: Session;
  readonly program: string;
  /** Where it is `unknown`, every workaround takes its safe side. */
  readonly provider: Provider;

  constructor(connection: Connection, owner: string, session: Session, program = 'an unknown program') {
    this.connection = connection;
    this.owner = owner;
    this.session = session;
    this.program = program;
    this.provider = providerOf(program);
  }

  get walletKeeper(): WalletKeeper | undefined {
    return this.provider === 'kwallet' ? this : undefined;
  }

  async invoke<Body>(call: Call, path: string, name: Member, signature?: string, ...body: unknown[]): Promise<Body> {
    const reply = await this.connection.call<Body>(method(this.owner, path, name, signature, body), call.signal);
    call.progress();
    return reply.body;
  }

  tell(path: string, name: Member): void {
    this.connection.tell(method(this.owner, path, name));
  }

  async property<T>(call: Call, path: string, name: Member): Promise<T> {
    const value = await this.connection.property<T>(this.owner, path, `org.freedesktop.Secret.${name}`, call.signal);
    call.progress();
    return value;
  }

  async readAlias(call: Call, alias: string): Promise<string | undefined> {
    const [path] = await this.invoke<[string]>(call, ROOT, 'Service.ReadAlias', 's', alias);
    return path === NONE ? undefined : path;
  }

  /** Those that outlast the login. */
  async lastingCollections(call: Call): Promise<string[]> {
    const paths = await this.property<string[]>(call, ROOT, 'Service.Collections');
    return paths.filter((path) => !isSessionCollection(path));
  }
}

function providerOf(program: string): Provider {
  if (program === 'gnome-keyring-daemon') return 'gnome-keyring';
  if (program === 'keepassxc') return 'keepassxc';
  return /kwalletd|ksecretd/.test(program) ? 'kwallet' : 'unknown';
}

async function openSession(
  connection: Connection,
  owner: string,
  call: Call,
  keys?: Promise<KeyExchange>,
): Promise<Session> {
  const session = await Session.open(async (algorithm, input) => {
    const open = method(owner, ROOT, 'Service.OpenSession', 'sv', [algorithm, input]);
    return (await connection.call<[{ value: unknown }, string]>(open, call.signal)).body;
  }, keys);
  if (!session.wasPadded) return session;
  // Some providers, kwalletd for one, do not pad the shared secret. They would derive another key, and store garbage.
  connection.tell(method(owner, session.path, 'Session.Close'));
  return openSession(connection, owner, call);
}

/** For a failure of the first call, which is the one that has the bus start the provider. */
function explainStart(cause: unknown): never {
  if (failedToStart(cause) && (!isLeftOver(cause) || about.mayHaveBeenUsed?.())) {
    throw new KeyringError('STORE_FAILURE', `A Secret Service is installed, and did not start: ${cause.message}.`, {
      hint: 'Start it from the desktop session, or set forbid = secret-service.',
      cause,
    });
  }
  if (!failedToStart(cause) && !isBusError(cause, 'ServiceUnknown')) throw cause;
  throw new KeyringError('UNAVAILABLE', `Nothing serves ${BUS_NAME} on the session bus.`, {
    hint: "Start GNOME Keyring, or turn on KeePassXC's Secret Service.",
    cause,
  });
}

async function attach(connection: Connection, call: Call): Promise<Client> {
  // GNOME Keyring notes a new caller a moment after its first message, and crashes if that one is OpenSession and is
  // served first. So something harmless goes ahead.
  const ping = { destination: BUS_NAME, path: ROOT, interface: 'org.freedesktop.DBus.Peer', member: 'Ping' };
  const keys = newKeyExchange();
  keys.catch(() => {});
  const { sender: owner } = await connection.call(ping, call.signal).catch(explainStart);
  const [program, session] = await Promise.all([
    programOf(connection, owner, call.signal),
    openSession(connection, owner, call, keys),
  ]);
  return new Client(connection, owner, session, program);
}

/** One session serves every keyring of the process. */
export const clients: Clients<Client> = new Clients(attach);
