import { type Call, KeyringError } from '@passwd-keyring/api';
import type { Address } from './address.js';
import type { Client } from './client.js';
import { type Attributes, Collection, type DescribedItem } from './collection.js';
import { type Item, newestFirst } from './items.js';
import { checkKeyringFiles } from './keyring-file.js';

const itemsIn = (collection: Collection, paths: string[] = []): Item[] => paths.map((path) => ({ path, collection }));

/** The collections in which a keyring's entries may be: the one that its options pin, or else every lasting one. */
export class Collections {
  readonly client: Client;
  /** Where new entries go. An entry in it hides any copy in another. */
  readonly home: Collection;
  readonly #isPinned: boolean;
  /** Kept, so that calls that overlap share a prompt. */
  readonly #byPath = new Map<string, Collection>();

  constructor(client: Client, pinned: Address | undefined) {
    this.client = client;
    this.home = new Collection(client, pinned ?? { alias: 'default' });
    this.#isPinned = pinned !== undefined;
  }

  /** For each query, the items of the home collection, or with none there, those of the others. The newest is first. */
  async find(queries: Attributes[], call: Call): Promise<Item[][]> {
    const found = (await this.home.search(queries, call)).map((paths) => itemsIn(this.home, paths));
    const unanswered = queries.filter((_, at) => found[at]?.length === 0);
    const elsewhere = unanswered.length > 0 ? await this.findElsewhere(unanswered, call) : [];
    const all = found.map((items) => (items.length > 0 ? items : (elsewhere.shift() ?? [])));
    const missed = queries.find((_, at) => all[at]?.length === 0);
    if (missed) await this.checkNothingIsHidden(missed, call);
    return Promise.all(all.map((items) => newestFirst(items, call)));
  }

  /** For each query, its items outside the home collection. */
  async findElsewhere(queries: Attributes[], call: Call): Promise<Item[][]> {
    const found: Item[][] = queries.map(() => []);
    for (const collection of await this.others(call)) {
      const paths = await collection.searchQuietly(queries, call);
      for (const [at, items] of found.entries()) items.push(...itemsIn(collection, paths[at]));
    }
    return found;
  }

  async describe(query: Attributes, call: Call): Promise<DescribedItem[]> {
    const described = await this.home.describe(query, call);
    const [elsewhere = []] = await this.findElsewhere([query], call);
    for (const collection of new Set(elsewhere.map((item) => item.collection))) {
      described.push(...(await collection.describe(query, call)));
    }
    await this.checkNothingIsHidden(query, call);
    return described;
  }

  async others(call: Call): Promise<Collection[]> {
    if (this.#isPinned) return [];
    const [home, paths] = await Promise.all([this.home.path(call), this.client.lastingCollections(call)]);
    return paths
      .filter((path) => path !== home)
      .map((path) => {
        const collection = this.#byPath.get(path) ?? new Collection(this.client, { path });
        this.#byPath.set(path, collection);
        return collection;
      });
  }

  /** Fails where a match could be in a collection that the provider does not offer. */
  async checkNothingIsHidden(query: Attributes, call: Call): Promise<void> {
    const { client } = this;
    if (client.provider === 'kwallet') return;
    if (client.provider === 'gnome-keyring') {
      if (!this.#isPinned) await checkKeyringFiles(client, Object.values(query), call);
      return;
    }
    // KeePassXC forgets a database that is closed, so "no collection" does not mean "no entries".
    if ((await this.home.path(call)) || (await this.others(call)).length > 0) return;
    if (client.provider === 'keepassxc') {
      throw new KeyringError('LOCKED', 'KeePassXC offers no database.', {
        hint: 'Open one, and expose a group in its Secret Service settings.',
      });
    }
    throw new KeyringError('LOCKED', 'The Secret Service offers no collection.', { hint: 'Open or create one there.' });
  }
}
