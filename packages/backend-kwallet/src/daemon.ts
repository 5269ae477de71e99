import { type Call, KeyringError } from '@passwd-keyring/api';
import {
  Clients,
  type Connection,
  failedToStart,
  isBusError,
  isLeftOver,
  type Method,
  runningNames,
  startableNames,
} from '@passwd-keyring/dbus';
import { WalletCollection } from './provider.js';
import { defaultWalletInSettings, hasWallets, isDisabledInSettings } from './settings.js';

const PLASMA_6 = 'org.kde.kwalletd6';
/** Plasma 6, 5 and 4. */
const NAMES = [PLASMA_6, 'org.kde.kwalletd5', 'org.kde.kwalletd'];

const addressOf = (name: string): Pick<Method, 'destination' | 'path' | 'interface'> => ({
  destination: name,
  path: `/modules/${name.slice('org.kde.'.length)}`,
  interface: 'org.kde.KWallet',
});

/** One run of the daemon. */
export class Daemon {
  readonly connection: Connection;
  readonly name: string;
  /** Its unique name. After a restart, calls to it fail instead of reaching a daemon that never gave our handle. */
  readonly owner: string;

  constructor(connection: Connection, name: string, owner: string) {
    this.connection = connection;
    this.name = name;
    this.owner = owner;
  }

  async invoke<T>(call: Call, member: string, signature = '', ...body: unknown[]): Promise<T> {
    const method = { ...addressOf(this.name), destination: this.owner, member, signature, body };
    const reply = await this.connection.call<[T]>(method, call.signal);
    call.progress();
    return reply.body[0];
  }

  tell(member: string, signature: string, ...body: unknown[]): void {
    this.connection.tell({ ...addressOf(this.name), destination: this.owner, member, signature, body });
  }

  /** The wallet that KDE keeps network passwords in. KWallet 6.30 cannot name one that has yet to be made. */
  async defaultWallet(call: Call): Promise<string> {
    try {
      return (await this.invoke<string>(call, 'networkWallet')) || defaultWalletInSettings();
    } catch (error) {
      if (!isBusError(error, 'Failed')) throw error;
      await this.checkEnabled(call);
      return defaultWalletInSettings();
    }
  }

  /** Only kwalletd6 can be a bridge. */
  async collectionOf(wallet: string, call: Call): Promise<WalletCollection | undefined> {
    return this.name === PLASMA_6 ? WalletCollection.behind(this, wallet, call) : undefined;
  }

  async isUnlocked(wallet: string, call: Call): Promise<boolean> {
    const collection = await this.collectionOf(wallet, call);
    return collection ? collection.opensWithoutPrompt(call) : this.invoke<boolean>(call, 'isOpen', 's', wallet);
  }

  /** The bridge says that it is not enabled when it has no provider, too. */
  async checkEnabled(call: Call): Promise<void> {
    if (await this.invoke<boolean>(call, 'isEnabled')) return;
    if (this.name !== PLASMA_6 || isDisabledInSettings()) throw disabledError();
    throw new KeyringError('STORE_FAILURE', 'kwalletd6 cannot reach ksecretd, which has the wallets.', {
      hint: 'Start ksecretd, or log in again.',
    });
  }
}

const disabledError = (): KeyringError =>
  new KeyringError('UNAVAILABLE', 'KWallet is disabled.', { hint: 'Turn it on under KDE Wallet in System Settings.' });

async function findName(connection: Connection, mayStart: boolean, { signal }: Call): Promise<string> {
  const among = (names: string[]): string | undefined => NAMES.find((name) => names.includes(name));
  const running = among(await runningNames(connection, signal));
  if (running) return running;
  if (!mayStart)
    throw new KeyringError('UNAVAILABLE', 'kwalletd is not running, and dontStartDaemon is set.', {
      hint: 'Start it first.',
    });
  if (isDisabledInSettings()) throw disabledError();
  const startable = among(await startableNames(connection, signal));
  if (startable) return startable;
  throw new KeyringError('UNAVAILABLE', 'There is no kwalletd on the session bus.', {
    hint: 'Install KWallet, or use another backend.',
  });
}

async function attach(connection: Connection, mayStart: boolean, call: Call): Promise<Daemon> {
  const name = await findName(connection, mayStart, call);
  try {
    const isEnabled = { ...addressOf(name), member: 'isEnabled', autoStart: mayStart };
    const { sender, body } = await connection.call<[boolean]>(isEnabled, call.signal);
    const daemon = new Daemon(connection, name, sender);
    if (!body[0]) await daemon.checkEnabled(call);
    return daemon;
  } catch (cause) {
    if (!failedToStart(cause) && !isBusError(cause, 'ServiceUnknown')) throw cause;
    // Many a machine has KWallet installed and unused. Where it is used, no other store may take its place.
    const isUsed = hasWallets() || (/kde/i.test(process.env.XDG_CURRENT_DESKTOP ?? '') && !isLeftOver(cause));
    throw new KeyringError(isUsed ? 'STORE_FAILURE' : 'UNAVAILABLE', `${name} did not start: ${cause.message}.`, {
      hint: 'Log in to the desktop, or set forbid = kwallet.',
      cause,
    });
  }
}

const startable = new Clients((connection, call) => attach(connection, true, call));
const running = new Clients((connection, call) => attach(connection, false, call));

export const daemons = (dontStartDaemon = false): Clients<Daemon> => (dontStartDaemon ? running : startable);
