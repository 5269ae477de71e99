import { isDeepStrictEqual } from 'node:util';
import { type Key, type Keyring, KeyringError, type SharedBy } from '@passwd-keyring/api';
import { mapConcurrent, storeOf, warnOnce } from '@passwd-keyring/api/internal';
import { idOfAddress, metaKey, previousKey, secretsAmong, valueKey } from '../model/address.js';
import { failure } from '../model/errors.js';
import { checkReadable, type Secret } from '../model/metadata.js';
import { secretFrom, withPendingChange } from '../model/seal.js';
import { type Address, GLOBAL } from '../model/types.js';

export function byProject<T extends Address>(items: readonly T[]): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const group = groups.get(item.project) ?? [];
    group.push(item);
    groups.set(item.project, group);
  }
  return groups;
}

/** Whether people on other machines share it. */
export const isTeamStore = (ring: Keyring): boolean => ['network', 'clones'].includes(storeOf(ring).sharedBy ?? '');

/** One that does not say which store it is counts as the same. */
export const isSameStore = (a: Keyring, b: Keyring | undefined): boolean =>
  a.backend === b?.backend && isDeepStrictEqual(storeOf(a).identity, storeOf(b).identity);

/** Who shares the store that the global secrets were sent to, if that was by a rule for every group and not by their own. */
export function sharedGlobalsIn(ring: Keyring): SharedBy | undefined {
  const { sharedBy, chosenBy = 'group-section' } = storeOf(ring);
  const isByGeneralRule = ring.group === GLOBAL && chosenBy !== 'group-section';
  return isByGeneralRule && isTeamStore(ring) ? sharedBy : undefined;
}

/** Reads the global secrets of a team's clone. With `skipsOthers`, those that are encrypted to other keys are left out. */
async function readSharedGlobals(ring: Keyring, keys: Key[], skipsOthers: boolean): Promise<(string | undefined)[]> {
  let isAnySkipped = false;
  const texts = await mapConcurrent(keys, 8, ({ user, realm }) =>
    ring.getPassword(user, realm).catch((error: unknown) => {
      if (!(skipsOthers && error instanceof KeyringError && error.code === 'CONFIG')) throw error;
      isAnySkipped = true;
      return undefined;
    }),
  );
  if (isAnySkipped || texts.some((text) => text !== undefined)) {
    const what = isAnySkipped ? 'Those that your key does not open are left out.' : 'They may be theirs.';
    warnOnce(
      'PASSWD_KEYRING_STORE',
      `Your global secrets come from a ${ring.backend} store that others share. ${what} Give yours a store with "passwd-keyring config set force BACKEND --group ${GLOBAL}".`,
    );
  }
  return texts;
}

/** No backend was found, as against one that was named and is absent. */
const isNoStore = (error: unknown): boolean =>
  error instanceof KeyringError && error.code === 'UNAVAILABLE' && ['auto', 'secrets'].includes(error.backend ?? '');

function checkNotFallback(ring: Keyring): Keyring {
  if (storeOf(ring).chosenBy !== 'fallback') return ring;
  throw failure(
    'UNAVAILABLE',
    'There is no persistent store here, so there are no secrets to reach.',
    'Run "passwd-keyring doctor". If memory is what you want, set prefer = memory.',
  );
}

/** Reads secrets by their address, over one keyring for each project. Each call is one batch for each project. */
export class SecretStore {
  readonly #open: (group: string) => Promise<Keyring>;
  readonly #areGlobalsExtra: boolean;
  readonly #rings = new Map<string, Promise<Keyring>>();

  /** With a `project`, the global secrets are only an addition to that one's. */
  constructor(open: (group: string) => Promise<Keyring>, project: string = GLOBAL) {
    this.#open = open;
    this.#areGlobalsExtra = project !== GLOBAL;
  }

  ring(project: string): Promise<Keyring> {
    const ring = this.#rings.get(project) ?? this.#open(project).then(checkNotFallback);
    this.#rings.set(project, ring);
    ring.catch(() => this.#rings.delete(project));
    return ring;
  }

  /** For a process that runs on, while `migrate --switch` or the config may send a project to another store. */
  async chooseAgain(): Promise<void> {
    for (const [project, opening] of [...this.#rings]) {
      const before = await opening;
      const now = checkNotFallback(await this.#open(project));
      const hasMoved = !isSameStore(now, before);
      if (hasMoved) this.#rings.set(project, Promise.resolve(now));
      if (now !== before) await (hasMoved ? before : now).close();
    }
  }

  /** `undefined` for global secrets that are done without: they would be a server's, or there is no store for them. */
  async ringToRead(project: string): Promise<Keyring | undefined> {
    try {
      const ring = await this.ring(project);
      return sharedGlobalsIn(ring) === 'network' ? undefined : ring;
    } catch (error) {
      if (project === GLOBAL && this.#areGlobalsExtra && isNoStore(error)) return undefined;
      throw error;
    }
  }

  /** With `envs`, those of other environments may be left out. */
  async addresses(project: string, envs?: string[]): Promise<Address[]> {
    const ring = await this.ringToRead(project);
    if (!ring) return [];
    // A server may let this user see only some environments. Elsewhere one listing is quicker than two.
    const filters = envs && storeOf(ring).sharedBy === 'network' ? envs.map((realm) => ({ realm })) : [undefined];
    return secretsAmong((await Promise.all(filters.map((filter) => ring.list(filter)))).flat(), project);
  }

  /** Those that exist, in the order asked. */
  async read(addresses: Address[]): Promise<Secret[]> {
    return (await this.readAny(addresses)).map(checkReadable);
  }

  /** The same, with those whose metadata cannot be read. */
  async readAny(addresses: Address[]): Promise<Secret[]> {
    const secrets: Secret[] = [];
    for (const secret of await this.#readEntries(addresses)) {
      // A whole change may have come between the reads of its two entries.
      const current = secret.isChangedExternally ? await this.#readEntries([secret]) : [secret];
      for (const each of current) {
        const { next, links = [] } = each.metadata;
        secrets.push(next ? withPendingChange(each, await this.#readEntries(links)) : each);
      }
    }
    return secrets;
  }

  /** A link from a team's store to another store would lead somewhere else for each member. */
  async mayLink(one: string, other: string): Promise<boolean> {
    const [a, b] = [await this.ring(one), await this.ring(other)];
    return ![a, b].some(isTeamStore) || isSameStore(a, b);
  }

  async readPrevious(address: Address): Promise<string | undefined> {
    const [previous] = await (await this.ring(address.project)).getPasswords([previousKey(address)]);
    return previous;
  }

  async close(): Promise<void> {
    for (const ring of this.#rings.values()) await (await ring).close();
  }

  /** In turn, so that a master password that was typed for one project serves the next. */
  async #readEntries(addresses: Address[]): Promise<Secret[]> {
    const found = new Map<string, Secret>();
    for (const [project, some] of byProject(addresses)) {
      const ring = await this.ringToRead(project);
      if (!ring) continue;
      const keys = some.flatMap((address) => [valueKey(address), metaKey(address)]);
      const texts = await (sharedGlobalsIn(ring)
        ? readSharedGlobals(ring, keys, this.#areGlobalsExtra)
        : ring.getPasswords(keys));
      for (const [at, address] of some.entries()) {
        const stored = texts[2 * at];
        if (stored !== undefined) found.set(idOfAddress(address), secretFrom(address, stored, texts[2 * at + 1]));
      }
    }
    return addresses.flatMap((address) => found.get(idOfAddress(address)) ?? []);
  }
}
