// The services that were given, each checked and paired with its type. Nothing here does I/O.
import { isPrivateUrl } from '@passwd-keyring/input';
import type { ConnectionType, Service } from './contract.js';
import { type Account, DEFAULT_ACCOUNT, failure } from './errors.js';
import { apiKey, basic, bearer } from './fixed.js';
import { oauth1 } from './oauth1/type.js';
import { oauth2 } from './oauth2/type.js';

const BUILT_IN: ConnectionType[] = [oauth2, oauth1, basic, bearer, apiKey];

/** One account at one service. */
export interface Target {
  who: Account;
  service: Service;
  type: ConnectionType;
}

/** A path would look like a limit, and be none. */
const isOrigin = (text: unknown): boolean =>
  typeof text === 'string' &&
  isPrivateUrl(text) &&
  !text.includes('*') &&
  new URL(text).href === `${new URL(text).origin}/`;

export function accountOf(service: string, account = DEFAULT_ACCOUNT): Account {
  if ([service, account].every((name) => typeof name === 'string' && name !== '')) return { service, account };
  throw failure('INVALID_ARGUMENT', "A service's id and an account's name must be text, and not empty.");
}

export class Catalogue {
  readonly #entries = new Map<string, Omit<Target, 'who'>>();

  constructor(services: readonly Service[], ownTypes: readonly ConnectionType[]) {
    if (!Array.isArray(services) || !Array.isArray(ownTypes))
      throw failure('INVALID_ARGUMENT', 'services and types must be arrays.');
    const methods = ['request', 'verify', 'authorize'] as const;
    if (
      !ownTypes.every(
        (type) => typeof type?.type === 'string' && methods.every((name) => typeof type[name] === 'function'),
      )
    )
      throw failure('INVALID_ARGUMENT', 'A type needs its name in "type", and request, verify and authorize.');
    for (const service of services) this.#add(service, [...ownTypes, ...BUILT_IN]);
  }

  target(id: string, account: string | undefined): Target {
    const who = accountOf(id, account);
    const entry = this.#entries.get(id);
    if (entry) return { ...entry, who };
    const known = [...this.#entries.keys()].join(', ') || 'none';
    throw failure('CONFIG', `There is no service ${JSON.stringify(id)}.`, `Those that are defined: ${known}.`);
  }

  #add(service: Service, types: ConnectionType[]): void {
    if (typeof service?.id !== 'string' || service.id === '') throw failure('CONFIG', 'Each service needs an id.');
    const wrong = (fault: string): Error =>
      failure('CONFIG', `The service ${JSON.stringify(service.id)} is wrong: ${fault}.`);
    const type = types.find((each) => each.type === service.type);
    if (!type) throw wrong(`its type must be one of ${types.map((each) => each.type).join(', ')}`);
    if (this.#entries.has(service.id)) throw wrong('another has the same id');
    if (!Array.isArray(service.origins) || !service.origins.every(isOrigin))
      throw wrong(
        'its origins must be an array such as ["https://api.example.com"]: https, or http on loopback, with no path or wildcard',
      );
    const fault = type.faultIn?.(service);
    if (fault) throw wrong(fault);
    const origins = service.origins.map((origin) => new URL(origin).origin);
    this.#entries.set(service.id, { service: { ...service, origins }, type });
  }
}
