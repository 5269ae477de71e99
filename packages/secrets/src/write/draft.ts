import { addressOf, idOfAddress, sameAddress } from '../model/address.js';
import { checkReadable, type Metadata, type Secret } from '../model/metadata.js';
import type { Address } from '../model/types.js';
import type { SecretStore } from '../read/store.js';

/** What is to become of one secret. */
export interface Change extends Address {
  before: Secret | undefined;
  after: Secret | undefined;
  /** Whether it was given a value, even an equal one, and not only other metadata. */
  isGiven?: boolean;
  /** A value to keep as its previous one. */
  previous?: string;
}

/** Secrets as a change has left them so far. Nothing here writes to the store. */
export class Draft {
  readonly #store: SecretStore;
  readonly #slots = new Map<string, Change>();
  readonly #beforeLoad: (addresses: Address[]) => void;

  constructor(store: SecretStore, beforeLoad: (addresses: Address[]) => void = () => {}) {
    this.#beforeLoad = beforeLoad;
    this.#store = store;
  }

  /** Reads these, and all that they are linked to. Only what is loaded can be looked at. */
  async load(addresses: readonly Address[]): Promise<void> {
    const fresh = new Map(addresses.map((address) => [idOfAddress(address), addressOf(address)]));
    const wanted = [...fresh].flatMap(([id, address]) => (this.#slots.has(id) ? [] : address));
    if (wanted.length === 0) return;
    this.#beforeLoad(wanted);
    const secrets = await this.#store.readAny(wanted);
    for (const address of wanted)
      this.#slots.set(idOfAddress(address), { ...address, before: undefined, after: undefined });
    for (const secret of secrets) Object.assign(this.#slot(secret), { before: secret, after: secret });
    await this.load(secrets.flatMap(({ metadata }) => metadata.links ?? []));
  }

  get(address: Address): Secret | undefined {
    const secret = this.getAny(address);
    return secret && checkReadable(secret);
  }

  /** Even if its metadata cannot be read. */
  getAny(address: Address): Secret | undefined {
    return this.#slot(address).after;
  }

  isKnownToExist(address: Address): boolean {
    return this.#slots.get(idOfAddress(address))?.after !== undefined;
  }

  /** Only through links that go both ways: one that came with a backup cannot reach into another project. */
  linkedTo(secret: Secret): Secret[] {
    const members = [secret];
    for (const member of members) {
      for (const link of member.metadata.links ?? []) {
        const other = members.some((known) => sameAddress(known, link)) ? undefined : this.get(link);
        if (other?.metadata.links?.some((back) => sameAddress(back, member))) members.push(other);
      }
    }
    return members.slice(1);
  }

  readPrevious(address: Address): Promise<string | undefined> {
    return this.#store.readPrevious(address);
  }

  give({ stored, metadata, unreadable, ...address }: Secret): void {
    Object.assign(this.#slot(address), {
      after: { ...addressOf(address), stored, metadata, unreadable },
      isGiven: true,
    });
  }

  describe(address: Address, changes: Partial<Metadata>): void {
    const secret = this.get(address);
    if (secret) this.#slot(address).after = { ...secret, metadata: { ...secret.metadata, ...changes } };
  }

  keepPrevious(address: Address, stored: string): void {
    this.#slot(address).previous = stored;
  }

  remove(address: Address): void {
    this.#slot(address).after = undefined;
  }

  changes(): Change[] {
    return [...this.#slots.values()].filter(
      ({ before, after, previous }) => before !== after || previous !== undefined,
    );
  }

  /** Those that an earlier change was cut short on. */
  unfinished(): Secret[] {
    return [...this.#slots.values()].flatMap(({ before }) => (before?.isUnfinished ? before : []));
  }

  #slot(address: Address): Change {
    const slot = this.#slots.get(idOfAddress(address));
    if (!slot) throw new Error('A secret was used before it was loaded.');
    return slot;
  }
}
