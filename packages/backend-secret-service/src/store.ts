import { type Call, type Key, KeyringError, type Settings, type Store } from '@passwd-keyring/api';
import { emitWarning, idOf, lockForUser, STANDALONE } from '@passwd-keyring/api/internal';
import { Service } from '@passwd-keyring/dbus';
import type { Address } from './address.js';
import { type Client, clients, isSessionCollection } from './client.js';
import type { Attributes } from './collection.js';
import { Collections } from './collections.js';
import { fetchSecrets, type Item, readSecrets, removeItem, updateItem } from './items.js';
import { groupOf, type Layout, ownLayout, passwordOf } from './layout.js';
import { probeOver, type UseCollections } from './probe.js';
import { untilSteady } from './retry.js';

const MOST_REMEMBERED = 10_000;

/** Several items can match a key, when other programs added attributes of their own. The first is the entry. */
async function find(collections: Collections, queries: Attributes[][], call: Call): Promise<Item[][]> {
  const found = await collections.find(queries.flat(), call);
  return queries.map(({ length }) => found.splice(0, length).flat());
}

/**
 * A copy that the entry hides would come back with its old password if the default collection moved. One in a
 * collection that takes a prompt to open is left as it is, with a warning.
 */
async function updateCopies(
  collections: Collections,
  entry: Item,
  queries: Attributes[],
  update: (item: Item, call: Call) => Promise<void>,
  call: Call,
): Promise<void> {
  const quietly = { ...call, interactive: false };
  for (const collection of await collections.others(call)) {
    if (collection === entry.collection) continue;
    const found = await collection.searchQuietly(queries, quietly).catch(ifLocked(() => []));
    for (const path of found.flat()) await update({ path, collection }, quietly).catch(ifLocked(warnOfOldCopy));
  }
}

const ifLocked =
  <T>(instead: () => T) =>
  (error: unknown): T => {
    if (error instanceof KeyringError && error.code === 'LOCKED') return instead();
    throw error;
  };

const warnOfOldCopy = (): void =>
  emitWarning(
    'PASSWD_KEYRING_STORE',
    'The entry was changed, and a copy of it in a locked collection keeps the old password. Unlock that collection, and set the entry again.',
  );

/** `pinned` is the only collection to use. */
export async function openStore(
  settings: Settings,
  pinned: Address | undefined,
  opening: Call,
  layout: Layout = ownLayout(settings),
): Promise<Store> {
  const { groupQuery, queriesFor, keyOf, labelOf, escapePassword } = layout;
  const service = new Service(clients);
  let current: Collections | undefined;
  /** Paths only, never a secret. */
  const lastItems = new Map<string, string>();

  function collectionsOf(client: Client): Collections {
    if (current?.client === client) return current;
    if (current && current.client.provider !== client.provider) {
      throw new KeyringError(
        'STORE_FAILURE',
        `The Secret Service was ${current.client.program}, and is now ${client.program}, which has other entries.`,
        { hint: 'Stop that one, and start the first again.' },
      );
    }
    current = new Collections(client, pinned);
    return current;
  }

  const homePath = await service.open(opening, (client) => untilSteady(() => collectionsOf(client).home.path(opening)));
  const use: UseCollections = (call, work) =>
    service.use(call, (client) => untilSteady(() => work(collectionsOf(client))));

  const itemsOf = async (collections: Collections, key: Key, call: Call): Promise<Item[]> =>
    (await find(collections, [queriesFor(key)], call)).flat();

  const getMany = (keys: Key[], call: Call): Promise<(string | undefined)[]> =>
    use(call, async (collections) => {
      const queries = keys.map((key) => queriesFor(key));
      const entries = (await find(collections, queries, call)).map(([item]) => item);
      const present = entries.filter((item) => item !== undefined);
      const passwords = (await readSecrets(present, call)).map(passwordOf);
      return entries.map((item) => (item === undefined ? undefined : passwords.shift()));
    });

  /** Asks for the secret of the item that the key had last time along with the search, which still has the last word. */
  const get = (key: Key, call: Call): Promise<string | undefined> =>
    use(call, async (collections) => {
      const id = idOf(key);
      const likely = lastItems.get(id);
      const searching = itemsOf(collections, key, call);
      const early = likely ? fetchSecrets(collections.client, [likely], call).catch(() => undefined) : undefined;
      const [item] = await searching;
      if (item === undefined) return void lastItems.delete(id);
      if (lastItems.size >= MOST_REMEMBERED) lastItems.clear();
      lastItems.set(id, item.path);
      const [secret] = await readSecrets([item], call, item.path === likely ? early : undefined);
      return secret && passwordOf(secret);
    });

  const set = (key: Key, password: string, call: Call): Promise<void> =>
    use(call, async (collections) => {
      async function update(copy: Item, updating: Call): Promise<void> {
        await updateItem(copy, await escapePassword(password, copy.collection, updating), updating);
        await copy.collection.flush(updating);
      }
      const queries = queriesFor(key);
      const [item] = await itemsOf(collections, key, call);
      if (item) {
        await update(item, call);
        await updateCopies(collections, item, queries, update, call);
        return;
      }
      const { home } = collections;
      const text = await escapePassword(password, home, call);
      await home.add({ label: labelOf(key), attributes: queries[0] }, text, call);
      await home.flush(call);
    });

  async function remove(key: Key, call: Call): Promise<boolean> {
    // Outside the work, which is repeated if another program gets in between.
    let existed = false;
    await use(call, async (collections) => {
      const items = await itemsOf(collections, key, call);
      if (items.length === 0) return;
      const elsewhere = (await collections.findElsewhere(queriesFor(key), call)).flat();
      const hidden = elsewhere.filter((copy) => !items.some(({ path }) => path === copy.path));
      // The entry itself goes last, so that a failure midway does not bring an old password back.
      for (const item of [...hidden, ...items.toReversed()]) {
        await removeItem(item, call);
        existed = true;
        await item.collection.flush(call);
      }
    });
    return existed;
  }

  const isSessionAlias = pinned !== undefined && 'alias' in pinned && pinned.alias === 'session';
  return {
    persistent: !isSessionAlias && !isSessionCollection(homePath),
    identity: { provider: current?.client.provider ?? '', ...pinned },
    // One lock for all collections, since a keyring that is pinned to none reaches the entries of each.
    lock: (request, call) => lockForUser(['secret-service'], request, call),
    get,
    getMany,
    set,
    delete: remove,
    has: (key, call) => use(call, async (collections) => (await itemsOf(collections, key, call)).length > 0),
    list: (call) =>
      use(call, async (collections) => {
        const described = await collections.describe(groupQuery, call);
        return described.flatMap(({ attributes }) => keyOf(attributes) ?? []);
      }),
    groups: (call) =>
      use(call, async (collections) =>
        (await collections.describe({}, call)).flatMap(({ attributes }) => groupOf(attributes) ?? []),
      ),
    close: () => service.close(),
    probe: probeOver(use, {
      group: groupQuery,
      interactive: settings.interactive,
      isStandalone: STANDALONE in settings,
      homePath,
    }),
  };
}
