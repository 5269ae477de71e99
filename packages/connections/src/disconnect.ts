// Revokes a connection where that does no harm, and then removes it.
import type { KeyringError } from '@passwd-keyring/api';
import { untilAborted } from '@passwd-keyring/api/internal';
import type { Catalogue, Target } from './catalogue.js';
import { inTime } from './deadline.js';
import { type Account, failure, NotConnectedError, nameOf, warn } from './errors.js';
import { providerOf } from './oauth2/providers.js';
import type { OAuth2Service } from './oauth2/service.js';
import type { Records, Stored } from './records.js';
import { REQUESTS_AT_MOST, type Refresher } from './refresh.js';

interface Options {
  revoke: boolean;
  force: boolean;
  signal: AbortSignal | undefined;
}

type Outcome = { revoked: boolean } | undefined;

/** A lock that no connection has, since an id cannot be empty. */
const ALL_AT_GOOGLE: Account = { service: '', account: 'google' };

const isAtGoogle = ({ type, service }: Target): boolean =>
  type.type === 'oauth2' && providerOf(service as OAuth2Service) === 'google';

function notRevoked(who: Account, error: unknown): KeyringError {
  const { code, message } = error as KeyringError;
  const why =
    error instanceof NotConnectedError ? 'It is for another app or server than its service has now.' : message;
  return failure(
    code,
    `${nameOf(who)} was not revoked, and is kept. ${why}`,
    'To remove it all the same, give revoke: false, or --no-revoke.',
  );
}

export class Disconnector {
  readonly #catalogue: Catalogue;
  readonly #records: Records;
  readonly #refresher: Refresher;
  readonly #timeout: number;

  constructor(catalogue: Catalogue, records: Records, refresher: Refresher, timeout: number) {
    this.#catalogue = catalogue;
    this.#records = records;
    this.#refresher = refresher;
    this.#timeout = timeout;
  }

  async disconnect(who: Account, options: Options): Promise<Outcome> {
    const records = this.#records;
    if (!(await records.has(who, options.signal))) return undefined;
    return records.locked(who, options.signal, async () => {
      if (!options.revoke || !(await records.has(who))) return this.#remove(who, false);
      const target = this.#targetOf(who);
      const revokeAndRemove = async (): Promise<Outcome> => {
        const revoked = await this.#revoke(target, options).catch((error) => Promise.reject(notRevoked(who, error)));
        return this.#remove(who, revoked);
      };
      // Two at once would each spare the other, and neither would revoke.
      return isAtGoogle(target) ? records.locked(ALL_AT_GOOGLE, options.signal, revokeAndRemove) : revokeAndRemove();
    });
  }

  #targetOf(who: Account): Target {
    try {
      return this.#catalogue.target(who.service, who.account);
    } catch (error) {
      throw notRevoked(who, error);
    }
  }

  async #remove(who: Account, revoked: boolean): Promise<Outcome> {
    return (await this.#records.remove(who)) ? { revoked } : undefined;
  }

  async #revoke(target: Target, { force, signal }: Options): Promise<boolean> {
    const { who, service, type } = target;
    if (!type.revoke) return false;
    const stored = await this.#refresher.stored(target);
    if (isAtGoogle(target)) {
      if (!force && (await this.#sparesAnother(who, stored))) return false;
      warn(`Revoking ${nameOf(who)} ends all that its account has granted to any app of the same Google project.`);
    }
    const latest = this.#records.unsavedOver(who, stored) ?? stored;
    let renewing: Promise<Stored | undefined> | undefined;
    const renew = async (): Promise<unknown> => {
      renewing = this.#refresher.renewedUnderLock(target, latest);
      return (await renewing)?.credentials;
    };
    const limits = { signal, inAll: REQUESTS_AT_MOST * this.#timeout, perRequest: this.#timeout };
    try {
      const revoked = await inTime(target, limits, (context) =>
        untilAborted(type.revoke?.(service, latest.credentials, { ...context, force, renew }), context.signal),
      );
      return revoked === true;
    } finally {
      // Even after an abort, a new token is stored before the lock is let go.
      await renewing?.catch(() => {});
    }
  }

  async #sparesAnother(who: Account, own: Stored): Promise<boolean> {
    const others = (await this.#records.all()).filter((other) => nameOf(other.who) !== nameOf(who));
    const sibling = others.find(({ stored }) => mayShareGrant(own, stored));
    if (!sibling) return false;
    const isSameAccount = own.remoteId !== undefined && own.remoteId === sibling.stored.remoteId;
    warn(
      isSameAccount
        ? `${nameOf(who)} was not revoked, since Google would end ${nameOf(sibling.who)} with it. Disconnecting the last of them revokes all.`
        : `${nameOf(who)} was not revoked, since ${nameOf(sibling.who)} may be the same account, and would end with it. If it is another, remove the app's access in that Google account's settings.`,
    );
    return true;
  }
}

// Revoking one token at Google ends all that its account has granted to any app of the same project.

/** A client's id starts with the number of its project. */
function projectOf({ type, identity }: Stored): string | undefined {
  const [clientId, , holder] = Array.isArray(identity) ? identity : [];
  return type === 'oauth2' && holder === 'person' ? String(clientId).replace(/^(\d+)-.*/s, '$1') : undefined;
}

/** Whether revoking the one may end the other. Two accounts that are not known to differ may be the same. */
function mayShareGrant(one: Stored, other: Stored): boolean {
  const areOthers = one.remoteId !== undefined && other.remoteId !== undefined && one.remoteId !== other.remoteId;
  return !areOthers && projectOf(one) === projectOf(other);
}
