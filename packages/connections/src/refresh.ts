// Keeps credentials usable. Of all the calls and processes that find them wanting, one refreshes and the rest read that.

import type { KeyringError } from '@passwd-keyring/api';
import { untilAborted } from '@passwd-keyring/api/internal';
import type { Target } from './catalogue.js';
import type { Service } from './contract.js';
import { within } from './deadline.js';
import { failure, guarded, NotConnectedError, nameOf } from './errors.js';
import { Refusal } from './oauth2/refusal.js';
import type { OAuth2Service } from './oauth2/service.js';
import { isFor, type Records, type Stored, storedFor, warnOfScopes } from './records.js';

const EARLY_MS = 60_000;
/** A refresh or a revocation, with its discovery, may take as long as this many requests. */
export const REQUESTS_AT_MOST = 4;

const isExpired = ({ expiresAt }: Stored): boolean => expiresAt !== undefined && Date.now() >= expiresAt;
const isDue = ({ obtainedAt, expiresAt }: Stored): boolean =>
  expiresAt !== undefined && Date.now() >= expiresAt - Math.min(EARLY_MS, (expiresAt - obtainedAt) / 2);

/** A person's grant is refreshed with the scopes that they were asked for. Any that were added since would be refused. */
function asConnected(service: Service, { askedScopes }: Stored): Service {
  const isForMachine = (service as OAuth2Service).grant === 'client_credentials';
  return askedScopes && !isForMachine ? ({ ...service, scopes: askedScopes } as OAuth2Service) : service;
}

export class Refresher {
  readonly #records: Records;
  readonly #timeout: number;
  readonly #underWay = new Map<string, Promise<Stored>>();

  constructor(records: Records, timeout: number) {
    this.#records = records;
    this.#timeout = timeout;
  }

  /** As it is stored, which may be expired. */
  async stored(target: Target, signal?: AbortSignal): Promise<Stored> {
    const stored = await this.#records.read(target.who, signal);
    if (!stored) throw new NotConnectedError(target.who);
    if (isFor(stored, target)) return stored;
    throw new NotConnectedError(target.who, 'what is stored is for another type, app or server than it has now');
  }

  async usable(target: Target, signal: AbortSignal | undefined): Promise<Stored> {
    const stored = await this.stored(target, signal);
    warnOfScopes(target, stored);
    const isUnsaved = (): boolean => this.#records.unsavedOver(target.who, stored) !== undefined;
    if (isExpired(stored) || isUnsaved()) return this.renewed(target, stored, signal);
    if (!isDue(stored)) return stored;
    return this.renewed(target, stored, signal, { isEarly: true }).catch((error: unknown) => {
      // The old token still works, unless the server has replaced it.
      if (isExpired(stored) || signal?.aborted || isUnsaved()) throw error;
      return stored;
    });
  }

  /**
   * Others than those that were `seen`. An abort does not cut short a refresh that this call has begun: the caller
   * might close the keyring before its result was stored.
   */
  renewed(target: Target, seen: Stored, signal: AbortSignal | undefined, { isEarly = false } = {}): Promise<Stored> {
    const id = JSON.stringify([target.who, seen.obtainedAt, isEarly]);
    return guarded(target.type.type, signal, async () => {
      const others = this.#underWay.get(id);
      if (others) {
        const again = (error: KeyringError): Promise<Stored> =>
          error.code === 'ABORTED' ? this.renewed(target, seen, signal, { isEarly }) : Promise.reject(error);
        return (signal ? untilAborted(others, signal) : others).catch(again);
      }
      const own = this.#records
        .locked(target.who, signal, () => this.#refresh(target, seen, isEarly))
        .finally(() => this.#underWay.delete(id));
      this.#underWay.set(id, own);
      const stored = await own;
      signal?.throwIfAborted();
      return stored;
    });
  }

  /** For a caller that holds the connection's lock. `undefined` if only connecting again can help. */
  renewedUnderLock(target: Target, seen: Stored): Promise<Stored | undefined> {
    return this.#refresh(target, seen, false).catch((error: unknown) => {
      if (error instanceof NotConnectedError) return undefined;
      throw error;
    });
  }

  async #refresh(target: Target, seen: Stored, isEarly: boolean): Promise<Stored> {
    const { who, type } = target;
    const read = await this.stored(target);
    const old = this.#records.unsavedOver(who, read) ?? read;
    if (old !== read) await this.#records.replace(who, read, old);
    // One early try is enough, or a server that hangs would hold up each process in turn.
    const isSettled = old.obtainedAt !== seen.obtainedAt || (isEarly && old.triedAt !== undefined);
    if (isSettled && !isExpired(old)) return old;

    // The server may spend the refresh token, so the store must first show that it takes a write.
    if (type.refresh) await this.#records.write(who, { ...old, triedAt: Date.now() });
    const reason = failure('TIMEOUT', `Refreshing ${nameOf(who)} took too long.`, 'Try again later.');
    // An answer that is given up on is a token lost, so it gets longer than others.
    const timeout = 2 * this.#timeout;
    const grant = await within({ timeout: REQUESTS_AT_MOST * this.#timeout, reason }, (signal) =>
      guarded(type.type, signal, () =>
        untilAborted(type.refresh?.(asConnected(target.service, old), old.credentials, { signal, timeout }), signal),
      ),
    ).catch((error: unknown) => {
      const needsPerson = error instanceof Refusal && error.needsPerson;
      throw needsPerson ? new NotConnectedError(who, `the server wants the person again (${error.error})`) : error;
    });
    if (!grant) throw new NotConnectedError(who, 'its token was refused or has run out, and the grant cannot renew it');
    const next = storedFor(target, grant, old);
    // This time is how others tell that it is new.
    next.obtainedAt = Math.max(next.obtainedAt, old.obtainedAt + 1);
    await this.#records.replace(who, old, next);
    return next;
  }
}
