import { type Call, singleFlight } from '@passwd-keyring/api';
import { BusError, isGone, isMissingObject, isWalletOpen, saveWallet, variant } from '@passwd-keyring/dbus';
import { type Address, create, resolve } from './address.js';
import { type Client, NONE, ROOT } from './client.js';
import { confirm, unlock, unlockQuietly } from './prompt.js';
import { Changed, outOfStepError } from './retry.js';

export type Attributes = Record<string, string>;

export interface DescribedItem {
  path: string;
  collection: Collection;
  attributes: Attributes;
}

/** One collection. Calls that overlap share one prompt. */
export class Collection {
  readonly client: Client;
  readonly #address: Address;
  /** Its path, once it is unlocked. `undefined` if there is no such collection yet. */
  readonly unlocked: (call: Call) => Promise<string | undefined> = singleFlight((call) => this.#unlock(call));
  readonly #created = singleFlight((call) => create(this.client, this.#alias ?? 'default', call));

  constructor(client: Client, address: Address) {
    this.client = client;
    this.#address = address;
  }

  get #alias(): string | undefined {
    return 'alias' in this.#address ? this.#address.alias : undefined;
  }

  path(call: Call): Promise<string | undefined> {
    return resolve(this.client, this.#address, call);
  }

  /** The collection's path, once it exists and is unlocked. */
  async writablePath(call: Call): Promise<string> {
    return (await this.unlocked(call)) ?? this.#created(call);
  }

  /** The items that match each query. None means that the collection is open and has none. */
  async search(queries: Attributes[], call: Call): Promise<string[][]> {
    const quick = await this.#searchByAlias(queries, call);
    return quick?.every((items) => items.length > 0) ? quick : this.#searchUnlocked(queries, call);
  }

  /** The same, with no prompt on a provider that can search a collection while it is locked. */
  async searchQuietly(queries: Attributes[], call: Call): Promise<string[][]> {
    const { provider } = this.client;
    if (provider !== 'gnome-keyring' && provider !== 'kwallet') return this.#searchUnlocked(queries, call);
    const path = await this.path(call);
    return path ? this.#searchAt(path, queries, call) : queries.map(() => []);
  }

  /** Every match with its attributes, which a locked collection does not tell. */
  async describe(query: Attributes, call: Call): Promise<DescribedItem[]> {
    const [items = []] = await this.#searchUnlocked([query], call);
    const missing = new Map<string, unknown>();
    const attributesOf = (item: string): Promise<DescribedItem[]> =>
      this.client.property<Attributes>(call, item, 'Item.Attributes').then(
        (attributes) => [{ path: item, collection: this, attributes }],
        (error: unknown) => {
          if (!isMissingObject(error)) throw error;
          missing.set(item, error);
          return [];
        },
      );
    const described = (await Promise.all(items.map(attributesOf))).flat();

    // An item that another program has just deleted is gone from a second search too.
    const [again = []] = missing.size > 0 ? await this.#searchUnlocked([query], call) : [];
    const unserved = again.find((item) => missing.has(item));
    if (unserved) throw outOfStepError(missing.get(unserved));
    // An item that was locked meanwhile shows none of its real attributes.
    if (!described.every(({ attributes }) => Object.keys(query).every((name) => name in attributes)))
      throw new Changed();
    return described;
  }

  /** Replaces any item with the same attributes. Resolves to the new item's path, where the provider tells it. */
  async add(item: { label: string; attributes: Attributes }, text: string, call: Call): Promise<string | undefined> {
    const { client } = this;
    const properties = {
      'org.freedesktop.Secret.Item.Label': variant('s', item.label),
      'org.freedesktop.Secret.Item.Attributes': variant('a{ss}', item.attributes),
    };
    const body = [properties, client.session.seal(text), true];
    const path = await this.writablePath(call);
    const [created, prompt] = await client.invoke<[string, string]>(
      call,
      path,
      'Collection.CreateItem',
      'a{sv}(oayays)b',
      ...body,
    );
    await confirm(client, prompt, 'store the password', call);
    return created === NONE ? undefined : created;
  }

  /** Resolves when the changes so far would outlast the provider, where it has a way to say so. */
  async flush(call: Call): Promise<void> {
    const keeper = this.client.walletKeeper;
    if (keeper) await saveWallet(keeper, await this.#labelAt(await this.writablePath(call), call), call.signal);
  }

  #labelAt(path: string, call: Call): Promise<string> {
    return this.client.property<string>(call, path, 'Collection.Label');
  }

  #searchAt(path: string, queries: Attributes[], call: Call): Promise<string[][]> {
    const searchOne = async (query: Attributes): Promise<string[]> =>
      // Not every provider takes an empty search for all items.
      Object.keys(query).length === 0
        ? this.client.property<string[]>(call, path, 'Collection.Items')
        : (await this.client.invoke<[string[]]>(call, path, 'Collection.SearchItems', 'a{ss}', query))[0];
    return Promise.all(queries.map(searchOne));
  }

  /** One round trip, which is all that a read of a stored entry needs. Only what it finds counts. */
  async #searchByAlias(queries: Attributes[], call: Call): Promise<string[][] | undefined> {
    try {
      return this.#alias ? await this.#searchAt(`${ROOT}/aliases/${this.#alias}`, queries, call) : undefined;
    } catch (error) {
      if (error instanceof BusError && !isGone(error)) return undefined;
      throw error;
    }
  }

  /** A locked KeePassXC finds nothing, so "nothing" counts only if the collection was open before and after. */
  async #searchUnlocked(queries: Attributes[], call: Call): Promise<string[][]> {
    const path = await this.unlocked(call);
    if (!path) return queries.map(() => []);
    const [found, locked] = await Promise.all([
      this.#searchAt(path, queries, call),
      this.client.property<boolean>(call, path, 'Collection.Locked'),
    ]);
    if (locked) throw new Changed();
    return found;
  }

  async #unlock(call: Call): Promise<string | undefined> {
    const { client } = this;
    const path = await this.path(call);
    if (!path || !(await client.property(call, path, 'Collection.Locked'))) return path;
    const label = await this.#labelAt(path, call);
    const keeper = client.walletKeeper;
    if (keeper && (await isWalletOpen(keeper, label, call.signal))) await unlockQuietly(client, [path], call);
    else await unlock(client, [path], call, 'path' in this.#address ? label : undefined);
    return path;
  }
}
