// A connection is one entry: the realm names its service, the user its account, and the password is a `Stored` in JSON.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Keyring, KeyringError } from '@passwd-keyring/api';
import { withEntryLock } from '@passwd-keyring/api/internal';
import { tryParseJson } from '@passwd-keyring/input';
import * as v from 'valibot';
import type { Target } from './catalogue.js';
import type { Grant, Service } from './contract.js';
import { type Account, failure, nameOf, warn } from './errors.js';
import { scopesAskedBy } from './oauth2/providers.js';
import type { OAuth2Service } from './oauth2/service.js';

const REALM_PREFIX = 'passwd-keyring:connection:';
const PAUSES_MS = [100, 1000];

/** What the server said of the grant. The first release stored none of it. */
type Details = Pick<Grant, 'scopes' | 'missingScopes' | 'remoteName' | 'remoteId'>;

/** Times are milliseconds since 1970. */
export interface Stored extends Details {
  version: 1;
  type: string;
  identity?: unknown;
  /** Those of its service when it was connected. */
  origins: readonly string[];
  credentials: unknown;
  connectedAt: number;
  obtainedAt: number;
  expiresAt?: number | undefined;
  /** The scopes that its service had when it was connected. */
  askedScopes?: readonly string[] | undefined;
  /** When a refresh of these credentials was last begun. */
  triedAt?: number | undefined;
}

/** All that is known of one, but its credentials. */
export interface Connection extends Account, Omit<Details, 'remoteId'> {
  type: string;
  connectedAt: Date;
  /** Of its present token, which may well be refreshed. */
  expiresAt: Date | undefined;
}

const realmOf = ({ service }: Account): string => REALM_PREFIX + service;
const idOf = ({ service, account }: Account): string => JSON.stringify([service, account]);

export const scopesOf = (service: Service): readonly string[] | undefined =>
  service.type === 'oauth2' ? scopesAskedBy(service as OAuth2Service) : undefined;

/** `old` is what a refresh replaces. It keeps what the server did not say again. */
export function storedFor({ service, type }: Target, grant: Grant, old?: Stored): Stored {
  const { credentials, expiresIn } = grant;
  const obtainedAt = Date.now();
  const expiresAt = Number.isFinite(expiresIn) ? obtainedAt + Number(expiresIn) * 1000 : undefined;
  const { scopes, missingScopes } = grant.scopes || !old ? grant : old;
  return {
    version: 1,
    type: type.type,
    identity: type.identity?.(service),
    origins: service.origins,
    credentials: credentials ?? null,
    connectedAt: old?.connectedAt ?? obtainedAt,
    obtainedAt,
    expiresAt,
    scopes,
    missingScopes,
    askedScopes: old ? old.askedScopes : scopesOf(service),
    remoteName: grant.remoteName ?? old?.remoteName,
    remoteId: grant.remoteId ?? old?.remoteId,
  };
}

/** Two programs may well choose one id for different services, and neither may get the other's credentials. */
export function isFor(stored: Stored, { service, type }: Target): boolean {
  if (stored.type !== type.type) return false;
  if (type.identity) return JSON.stringify(stored.identity) === JSON.stringify(type.identity(service));
  return service.origins.every((origin) => stored.origins.includes(origin));
}

/** Without these, the first sign would be a 403 from some request. */
export function warnOfScopes({ who, service }: Target, stored: Stored): void {
  const wanted = scopesOf(service) ?? [];
  const { askedScopes = wanted, scopes = [], missingScopes = [] } = stored;
  const refused = wanted.filter((scope) => askedScopes.includes(scope) && missingScopes.includes(scope));
  const added = wanted.filter((scope) => !askedScopes.includes(scope) && !scopes.includes(scope));
  const dropped = askedScopes.filter((scope) => !wanted.includes(scope));
  if (refused.length > 0) warn(`${nameOf(who)} was not granted ${refused.join(', ')}. Connect again, and allow that.`);
  if (added.length > 0) warn(`${nameOf(who)} was connected before its scopes had ${added.join(', ')}. Connect again.`);
  if (dropped.length > 0)
    warn(
      `${nameOf(who)} was connected with ${dropped.join(', ')}, which its scopes no longer have. Connect again to give that up.`,
    );
}

export function connectionOf(who: Account, stored: Stored): Connection {
  const { type, connectedAt, expiresAt, scopes, missingScopes, remoteName } = stored;
  return {
    ...who,
    type,
    connectedAt: new Date(connectedAt),
    expiresAt: expiresAt === undefined ? undefined : new Date(expiresAt),
    scopes,
    missingScopes,
    remoteName,
  };
}

const TIME = v.pipe(v.number(), v.finite());
const TEXTS = v.array(v.string());
const STORED = v.object({
  version: v.literal(1),
  type: v.string(),
  credentials: v.unknown(),
  origins: TEXTS,
  connectedAt: TIME,
  obtainedAt: TIME,
  expiresAt: v.optional(TIME),
  scopes: v.optional(TEXTS),
  missingScopes: v.optional(TEXTS),
  askedScopes: v.optional(TEXTS),
});

function parse(text: string, who: Account): Stored {
  const stored = tryParseJson(text);
  if (v.is(STORED, stored)) return stored;
  throw failure(
    'CORRUPT',
    `The entry of ${nameOf(who)} is damaged, or from a later release.`,
    'Upgrade, or connect again.',
  );
}

export class Records {
  readonly #ring: Keyring;
  readonly #timeoutMs: number;
  /** New tokens that the store would not take, each with the credentials that it replaces. They exist nowhere else. */
  readonly #unsaved = new Map<string, { stored: Stored; replaces: string }>();

  constructor(ring: Keyring, timeoutMs: number) {
    this.#ring = ring;
    this.#timeoutMs = timeoutMs;
  }

  /** Keeps all who share the store from changing the connection meanwhile. */
  locked<T>(who: Account, signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
    const names = [this.#ring.group, who.service, who.account];
    const doing = `changing the connection ${nameOf(who)}`;
    const lock = { backend: 'connections', names, doing, timeout: this.#timeoutMs, signal };
    return withEntryLock(this.#ring, { user: who.account, realm: realmOf(who) }, lock, work);
  }

  async read(who: Account, signal?: AbortSignal): Promise<Stored | undefined> {
    const text = await this.#ring.getPassword(who.account, realmOf(who), { signal });
    return text === undefined ? undefined : parse(text, who);
  }

  has(who: Account, signal?: AbortSignal): Promise<boolean> {
    return this.#ring.hasPassword(who.account, realmOf(who), { signal });
  }

  async write(who: Account, stored: Stored): Promise<void> {
    await this.#ring.setPassword(who.account, JSON.stringify(stored), realmOf(who));
    await this.#ring.save();
    this.#unsaved.delete(idOf(who));
  }

  /** For a refresh, after which the server may take the old credentials for theft. */
  async replace(who: Account, old: Stored, stored: Stored): Promise<void> {
    this.#unsaved.set(idOf(who), { stored, replaces: JSON.stringify(old.credentials) });
    for (const pause of [...PAUSES_MS, undefined]) {
      try {
        return await this.write(who, stored);
      } catch (error) {
        const { code, message } = error as KeyringError;
        if (pause === undefined)
          throw failure(
            code,
            `The new token of ${nameOf(who)} could not be stored, and is lost if this process ends before a later call stores it. ${message}`,
          );
        await sleep(pause);
      }
    }
  }

  /** What `replace` could not store, unless the connection has changed since. */
  unsavedOver(who: Account, stored: Stored): Stored | undefined {
    const unsaved = this.#unsaved.get(idOf(who));
    return unsaved?.replaces === JSON.stringify(stored.credentials) ? unsaved.stored : undefined;
  }

  async remove(who: Account): Promise<boolean> {
    const existed = await this.#ring.clearPassword(who.account, realmOf(who));
    await this.#ring.save();
    this.#unsaved.delete(idOf(who));
    return existed;
  }

  /** One that is damaged is left out, with a warning. */
  async all(): Promise<{ who: Account; stored: Stored }[]> {
    const keys = (await this.#ring.list()).filter(({ realm }) => realm.startsWith(REALM_PREFIX));
    const found: { who: Account; stored: Stored }[] = [];
    for (const { realm, user } of keys) {
      const who = { service: realm.slice(REALM_PREFIX.length), account: user };
      const stored = await this.read(who).catch((error: KeyringError) => {
        if (error.code !== 'CORRUPT') throw error;
        warn(`${nameOf(who)} is left out. ${error.message}`);
      });
      if (stored) found.push({ who, stored });
    }
    return found.sort((a, b) => (idOf(a.who) < idOf(b.who) ? -1 : 1));
  }
}
