// keytar's layout has room only for the service's own realm. The command can name any, and `getKeyring` writes this
// group in our own layout, as it does every other. So what keytar's layout lacks is looked for in ours.
import { type Call, type Key, type Store, singleFlight } from '@passwd-keyring/api';
import { getMany, idOf, type RoomyStore } from '@passwd-keyring/api/internal';

const holdsGroup = async (store: Store, call: Call): Promise<boolean> =>
  store.probe?.holdsGroup?.(call, false) ?? (await store.list(call)).length > 0;

const has = async (store: Store, key: Key, call: Call): Promise<boolean> =>
  store.has?.(key, call) ?? (await store.get(key, call)) !== undefined;

/** `openOurs` is not called for a read that keytar's layout answers. */
export function withOwnLayout(
  theirs: RoomyStore,
  service: string,
  openOurs: (call: Call) => Promise<Store>,
): RoomyStore {
  let opened: Store | undefined;
  const open = singleFlight(async (call) => {
    opened = await openOurs(call);
    return opened;
  });
  const ours = async (call: Call): Promise<Store> => opened ?? open(call);
  const fits = ({ realm, user }: Key): boolean => realm === service && user !== '';

  return {
    ...theirs,
    get: async (key, call) =>
      (fits(key) ? await theirs.get(key, call) : undefined) ?? (await ours(call)).get(key, call),

    has: async (key, call) => (fits(key) && (await has(theirs, key, call))) || has(await ours(call), key, call),

    async getMany(keys, call) {
      const fitting = await getMany(theirs, keys.filter(fits), call);
      const found = keys.map((key) => (fits(key) ? fitting.shift() : undefined));
      const missed = keys.filter((_, at) => found[at] === undefined);
      const rest = missed.length > 0 ? await getMany(await ours(call), missed, call) : [];
      return found.map((password) => password ?? rest.shift());
    },

    async set(key, password, call) {
      const own = await ours(call);
      if (fits(key)) await theirs.set(key, password, call);
      if (!fits(key) || (await has(own, key, call))) await own.set(key, password, call);
    },

    async delete(key, call) {
      // The hidden one goes first, so that a failure midway does not bring it back.
      const hadOwn = await (await ours(call)).delete(key, call);
      return (fits(key) && (await theirs.delete(key, call))) || hadOwn;
    },

    async list(call) {
      const keys = [...(await theirs.list(call)), ...(await (await ours(call)).list(call))];
      return [...new Map(keys.map((key) => [idOf(key), key])).values()];
    },

    async close(call) {
      await opened?.close?.(call);
      await theirs.close?.(call);
    },

    probe: {
      ...theirs.probe,
      holdsGroup: async (call) => (await holdsGroup(theirs, call)) || holdsGroup(await ours(call), call),
    },
  };
}
