import type { Keyring } from '@passwd-keyring/api';
import { isFallback, surveyOf } from '@passwd-keyring/api/internal';
import { idOfAddress, metaKey, previousKey, secretsAmong, valueKey } from './address.js';
import { failure } from './errors.js';
import { checkReadable, type Secret } from './metadata.js';
import { caughtUp, secretFrom } from './seal.js';
import type { Address } from './types.js';

export function byProject<T extends Address>(items: readonly T[]): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const group = groups.get(item.project) ?? [];
    group.push(item);
    groups.set(item.project, group);
  }
  return groups;
}

/** These save a whole batch, or none of it. */
export const isInOneFile = ({ backend }: Keyring): boolean => ['pwsafe3', 'keepass', 'env-file'].includes(backend);

/** `undefined` for any other store, and for a file that has yet to be made. */
export async function vaultFileOf(ring: Keyring): Promise<string | undefined> {
  return isInOneFile(ring) ? (await surveyOf(ring)?.place())?.file : undefined;
}

function checkNotFallback(ring: Keyring): Keyring {
  if (!isFallback(ring)) return ring;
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

  async addresses(project: string): Promise<Address[]> {
    return secretsAmong(await (await this.ring(project)).list(), project);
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
      const texts = await ring.getPasswords(some.flatMap((address) => [valueKey(address), metaKey(address)]));
      for (const [at, address] of some.entries()) {
        const stored = texts[2 * at];
        if (stored !== undefined) found.set(idOfAddress(address), secretFrom(address, stored, texts[2 * at + 1]));
      }
    }
    return addresses.flatMap((address) => found.get(idOfAddress(address)) ?? []);
  }
}
