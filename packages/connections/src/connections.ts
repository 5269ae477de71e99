import type { CallOptions, Keyring } from '@passwd-keyring/api';
import { accountOf, Catalogue, type Target } from './catalogue.js';
import type { Answer, ConnectionType, Context, Grant } from './contract.js';
import { inTime } from './deadline.js';
import { Disconnector } from './disconnect.js';
import { failure } from './errors.js';
import type { ApiKeyService, BasicService, BearerService } from './fixed.js';
import type { OAuth1Service } from './oauth1/type.js';
import type { OAuth2Service } from './oauth2/service.js';
import { type Connection, connectionOf, Records, storedFor, warnOfScopes } from './records.js';
import { REQUESTS_AT_MOST, Refresher } from './refresh.js';
import { send } from './send.js';
import * as steps from './steps.js';

export type BuiltInService = OAuth2Service | OAuth1Service | BasicService | BearerService | ApiKeyService;

type ServiceOf<Type> = Type extends { request(service: infer Own, ...rest: never[]): unknown } ? Own : never;

export interface ConnectionsOptions<Types extends readonly ConnectionType[] = []> {
  services: readonly (BuiltInService | ServiceOf<Types[number]>)[];
  /** Types of your own. */
  types?: Types | undefined;
  /** For a server to answer, in milliseconds. By default 30,000. */
  timeout?: number | undefined;
  /** For a person to finish connecting. By default 600,000. */
  promptTimeout?: number | undefined;
}

export interface AccountOptions extends CallOptions {
  /** Any name, to keep several at one service apart. By default `default`. */
  account?: string | undefined;
}

function checkTimeout(timeout: number): number {
  if (typeof timeout === 'number' && timeout > 0) return timeout;
  throw failure('INVALID_ARGUMENT', 'A timeout must be a number of milliseconds above 0.');
}

/** A keyring's connections to some services. It holds nothing open, so there is nothing to close. */
export class Connections {
  readonly #catalogue: Catalogue;
  readonly #records: Records;
  readonly #refresher: Refresher;
  readonly #disconnector: Disconnector;
  readonly #timeout: number;
  readonly #promptTimeout: number;

  constructor(ring: Keyring, options: ConnectionsOptions<readonly ConnectionType[]>) {
    const { services, types = [], timeout = 30_000, promptTimeout = 600_000 } = options;
    this.#catalogue = new Catalogue(services, types);
    this.#timeout = checkTimeout(timeout);
    this.#promptTimeout = checkTimeout(promptTimeout);
    this.#records = new Records(ring, REQUESTS_AT_MOST * timeout + 30_000);
    this.#refresher = new Refresher(this.#records, timeout);
    this.#disconnector = new Disconnector(this.#catalogue, this.#records, this.#refresher, timeout);
  }

  /** `request` and `verify`, through the browser or the terminal. A connection that is there stays until this succeeds. */
  async connect(id: string, options: AccountOptions & steps.Person = {}): Promise<Connection> {
    const target = this.#catalogue.target(id, options.account);
    return this.#establish(target, options.signal, (context) => steps.bothSteps(target, options, context));
  }

  /** Begins connecting, and tells what the person has to do. `redirectUri` is a host's own, in place of the service's. */
  async request(
    id: string,
    options: AccountOptions & { redirectUri?: string | undefined } = {},
  ): Promise<steps.Pending> {
    const target = this.#catalogue.target(id, options.account);
    return this.#inTime(target, options.signal, (context) => steps.request(target, options.redirectUri, context));
  }

  /** Finishes connecting, and stores the result. For a device code it waits until the person has entered it. */
  async verify(pending: steps.Pending, answer: Answer = {}, { signal }: CallOptions = {}): Promise<Connection> {
    const target = this.#catalogue.target(pending?.service, pending?.account);
    return this.#establish(target, signal, (context) => steps.verify(target, pending, answer, context));
  }

  /** `fetch` with the credentials. A redirect out of the service's origins is returned, and not followed. */
  async fetch(
    id: string,
    url: string | URL,
    {
      account,
      timeout = this.#timeout,
      ...init
    }: RequestInit & { account?: string | undefined; timeout?: number | undefined } = {},
  ): Promise<Response> {
    return send(this.#catalogue.target(id, account), this.#refresher, url, { ...init, timeout: checkTimeout(timeout) });
  }

  /** One that is not about to expire. Where it goes from here is the caller's care. */
  async token(id: string, { account, signal }: AccountOptions = {}): Promise<string> {
    const target = this.#catalogue.target(id, account);
    if (!target.type.token)
      throw failure('INVALID_ARGUMENT', `${id} is of the type ${target.type.type}, which has no token.`);
    return target.type.token((await this.#refresher.usable(target, signal)).credentials);
  }

  /** All in the keyring's group, whether or not their services were given here. */
  async list(): Promise<Connection[]> {
    return (await this.#records.all()).map(({ who, stored }) => connectionOf(who, stored));
  }

  /**
   * Revokes it where the server can, and removes it. If revoking fails, it stays, so that it can be revoked later.
   * `undefined` if there was none. `force` revokes even where that does more than end this connection.
   */
  async disconnect(
    id: string,
    {
      account,
      signal,
      revoke = true,
      force = false,
    }: AccountOptions & { revoke?: boolean | undefined; force?: boolean | undefined } = {},
  ): Promise<{ revoked: boolean } | undefined> {
    return this.#disconnector.disconnect(accountOf(id, account), { revoke, force, signal });
  }

  async #establish(
    target: Target,
    signal: AbortSignal | undefined,
    obtain: (context: Context) => Promise<Grant>,
  ): Promise<Connection> {
    // A store that is locked or broken shows now, before a person has gone to any trouble.
    await this.#records.has(target.who, signal);
    const stored = storedFor(target, await this.#inTime(target, signal, obtain));
    await this.#records.locked(target.who, undefined, () => this.#records.write(target.who, stored));
    warnOfScopes(target, stored);
    return connectionOf(target.who, stored);
  }

  #inTime<T>(target: Target, signal: AbortSignal | undefined, work: (context: Context) => Promise<T>): Promise<T> {
    return inTime(target, { signal, inAll: this.#promptTimeout, perRequest: this.#timeout }, work);
  }
}

/** It checks the services, and does no I/O. */
export async function openConnections<Types extends readonly ConnectionType[] = []>(
  ring: Keyring,
  options: ConnectionsOptions<Types>,
): Promise<Connections> {
  if (typeof ring?.getPassword !== 'function')
    throw failure('INVALID_ARGUMENT', 'openConnections takes a keyring, such as "await getKeyring()".');
  return new Connections(ring, { ...options } as ConnectionsOptions<readonly ConnectionType[]>);
}
