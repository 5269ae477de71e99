import { type Key, type Keyring, KeyringError } from '@passwd-keyring/api';
import { mapConcurrent, storeOf, warnOnce } from '@passwd-keyring/api/internal';
import { idOfAddress, metaKey, previousKey, secretsAmong, valueKey } from './address.js';
import { failure } from './errors.js';
import { checkReadable, type Secret } from './metadata.js';
import { caughtUp, secretFrom } from './seal.js';
import { type Address, GLOBAL } from './types.js';

export function byProject<T extends Address>(items: readonly T[]): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const group = groups.get(item.project) ?? [];
    group.push(item);
    groups.set(item.project, group);
  }
  return groups;
}

/** Who shares the store that the global secrets were sent to, if that was by a rule for every group and not by their own. */
export function strayGlobalsIn(ring: Keyring): 'network' | 'clones' | undefined {
  const { sharedBy, chosenBy = 'group-section' } = storeOf(ring);
  const isStray = ring.group === GLOBAL && chosenBy !== 'group-section';
  return isStray && (sharedBy === 'network' || sharedBy === 'clones') ? sharedBy : undefined;
}

/** Another member's global secrets, which are encrypted to other keys, must not keep this one's programs from running. */
async function readOwnGlobals(ring: Keyring, keys: Key[]): Promise<(string | undefined)[]> {
  const texts = await mapConcurrent(keys, 8, ({ user, realm }) =>
    ring.getPassword(user, realm).catch((error: unknown) => {
      if (!(error instanceof KeyringError && error.code === 'CONFIG')) throw error;
      return undefined;
    }),
  );
  if (texts.some((text) => text !== undefined)) {
    warnOnce(
      'PASSWD_KEYRING_STORE',
      `Your global secrets come from a ${ring.backend} store that others share, and may be theirs. Move them with "passwd-keyring migrate --group ${GLOBAL} --from ${ring.backend} --to BACKEND --switch".`,
    );
  }
  return texts;
}

async function readTexts(ring: Keyring, keys: Key[]): Promise<(string | undefined)[]> {
  const stray = strayGlobalsIn(ring);
  if (stray === 'network') return [];
  return stray ? readOwnGlobals(ring, keys) : ring.getPasswords(keys);
}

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
  readonly #rings = new Map<string, Promise<Keyring>>();

  constructor(open: (group: string) => Promise<Keyring>) {
    this.#open = open;
  }

  ring(project: string): Promise<Keyring> {
    const ring = this.#rings.get(project) ?? this.#open(project).then(checkNotFallback);
    this.#rings.set(project, ring);
    ring.catch(() => this.#rings.delete(project));
    return ring;
  }

  /** With `envs`, those of other environments may be left out. */
  async addresses(project: string, envs?: string[]): Promise<Address[]> {
    const ring = await this.ring(project);
    if (strayGlobalsIn(ring) === 'network') return [];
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
      const current = secret.isParted ? await this.#readEntries([secret]) : [secret];
      for (const each of current) {
        const { next, links = [] } = each.metadata;
        secrets.push(next ? caughtUp(each, await this.#readEntries(links)) : each);
      }
    }
    return secrets;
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
      const ring = await this.ring(project);
      const texts = await readTexts(
        ring,
        some.flatMap((address) => [valueKey(address), metaKey(address)]),
      );
      for (const [at, address] of some.entries()) {
        const stored = texts[2 * at];
        if (stored !== undefined) found.set(idOfAddress(address), secretFrom(address, stored, texts[2 * at + 1]));
      }
    }
    return addresses.flatMap((address) => found.get(idOfAddress(address)) ?? []);
  }
}
