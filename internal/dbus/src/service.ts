import { type Call, KeyringError, singleFlight } from '@passwd-keyring/api';
import { type Connection, isBusError, isGone } from './connection.js';
import { type Lease, leaseSessionBus } from './lease.js';

/** Makes a client of one run of a daemon, or throws `UNAVAILABLE`. Calls from it go to that run's unique name. */
export type Attach<Client> = (connection: Connection, call: Call) => Promise<Client>;

/** Keeps one client for each connection, and makes a new one when its daemon has gone. */
export class Clients<Client> {
  readonly #attach: Attach<Client>;
  readonly #slots = new WeakMap<Connection, { client?: Client; attach(call: Call): Promise<Client> }>();

  constructor(attach: Attach<Client>) {
    this.#attach = attach;
  }

  async use<T>(connection: Connection, call: Call, work: (client: Client) => Promise<T>): Promise<T> {
    const slot = this.#slots.get(connection) ?? { attach: singleFlight((joint) => this.#attach(connection, joint)) };
    this.#slots.set(connection, slot);
    const client = slot.client ?? (await slot.attach(call));
    slot.client = client;
    try {
      return await work(client);
    } catch (error) {
      if ((isGone(error) || isBusError(error, 'NoSession')) && slot.client === client) slot.client = undefined;
      throw error;
    }
  }
}

/** A keyring's hold on a daemon, which outlasts restarts of the daemon and of the bus. */
export class Service<Client> {
  readonly #lease: Lease = leaseSessionBus();
  readonly #clients: Clients<Client>;

  constructor(clients: Clients<Client>) {
    this.#clients = clients;
  }

  /** Like `use`, for the first call: a failure lets go of the bus. */
  async open<T>(call: Call, work: (client: Client) => Promise<T>): Promise<T> {
    try {
      return await this.#run(call, work);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** `work` must be safe to repeat: it runs once more if the daemon or the bus turns out to have gone. */
  async use<T>(call: Call, work: (client: Client) => Promise<T>): Promise<T> {
    try {
      return await this.#run(call, work);
    } catch (error) {
      throw isGone(error) || (error instanceof KeyringError && error.code === 'UNAVAILABLE') ? wentAway(error) : error;
    }
  }

  async #run<T>(call: Call, work: (client: Client) => Promise<T>): Promise<T> {
    const attempt = async (): Promise<T> => this.#clients.use(await this.#lease.connect(call), call, work);
    try {
      return await attempt().catch((first: unknown) => {
        if (!isGone(first) && !isBusError(first, 'NoSession')) throw first;
        return attempt().catch((second: unknown) => {
          throw second instanceof KeyringError && second.code === 'UNAVAILABLE' ? wentAway(first) : second;
        });
      });
    } catch (cause) {
      if (!isBusError(cause, 'AccessDenied')) throw cause;
      throw new KeyringError('DENIED', `${cause.message}.`, {
        hint: 'Allow this program in the store or its sandbox.',
        cause,
      });
    }
  }

  close(): void {
    this.#lease.release();
  }
}

/** A store that was here a moment ago is broken, not absent: no other backend may quietly take its place. */
function wentAway(cause: unknown): KeyringError {
  return new KeyringError('STORE_FAILURE', 'The store went away.', {
    hint: 'Start it, or log in again, and retry.',
    cause,
  });
}
