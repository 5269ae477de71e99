import { KeyringError } from '@passwd-keyring/base';
import { checkAnswer, deleteMany, getMany, readAndSet, setMany } from './batches.js';
import type { CallOptions, Entry, Key, Keyring, StoreKeyring } from './contract.js';
import { abortedError, untilAborted } from './deadline.js';
import { Dispatcher, type Request } from './dispatcher.js';
import { toKeyringError, unreachableIfOffline } from './failure.js';
import { idOf } from './key.js';
import { LARGEST_PASSWORD } from './options.js';
import type { Call, OpenedStore, Replacement, RoomyStore, Settings } from './store.js';
import { createStoreInfo } from './store-info.js';
import { checkEach, checkEntry, checkKey, checkRealmFilter, checkSignal } from './validate.js';

/** The last of each key. */
const distinct = <T extends Key>(keys: T[]): T[] => [...new Map(keys.map((key) => [idOf(key), key])).values()];

const compare = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

const closedError = (): KeyringError =>
  new KeyringError('CLOSED', 'This keyring is closed.', { hint: 'Open a new one.' });

/** A `{ ...ring }` that has its own way to read or write, which an update must not go round. */
function isWrapperOf(ring: Keyring, receiver: Partial<Keyring> | undefined): receiver is Keyring {
  const methods = ['getPassword', 'setPassword', 'clearPassword'] as const;
  return methods.every((name) => receiver?.[name]) && methods.some((name) => receiver?.[name] !== ring[name]);
}

/** Builds the contract over a store. The store stays in this closure, out of reach of `util.inspect`. */
export function createKeyring(opened: OpenedStore<RoomyStore> & { settings: Settings }): StoreKeyring {
  const { backend, settings, store, sharedBy } = opened;
  const dispatcher = new Dispatcher({ ...settings, backend });
  const updates = new Set<Promise<unknown>>();
  let closing: Promise<void> | undefined;
  let isClosed = false;

  /** `prepare` checks the arguments. It runs at once, so calls queue in the order they were made. */
  async function send<T>(
    options: CallOptions | undefined,
    prepare: () => Request<T> & { entries?: Entry[] },
  ): Promise<T> {
    try {
      if (isClosed) throw closedError();
      const { entries = [], ...request } = prepare();
      const work = async (call: Call): Promise<T> => {
        try {
          return await request.work(call);
        } catch (thrown) {
          const secrets = entries.map(({ password }) => password);
          throw toKeyringError(
            sharedBy === 'network' ? unreachableIfOffline(thrown, backend) : thrown,
            backend,
            secrets,
          );
        }
      };
      return await dispatcher.send({ ...request, work }, checkSignal(options));
    } catch (thrown) {
      throw toKeyringError(thrown, backend);
    }
  }

  const get = async (key: Key, call: Call): Promise<string | undefined> => checkAnswer(await store.get(key, call));

  const checkFits = (entry: Entry): Entry =>
    checkEntry(entry, Reflect.get(keyring.store, LARGEST_PASSWORD) ?? store.largestPassword);

  const replace = (key: Key, replacement: Replacement): Promise<boolean> =>
    send(undefined, () => {
      const { expected, next } = replacement;
      if (next !== undefined) checkFits({ ...key, password: next });
      return {
        action: next === undefined ? 'clear' : 'write',
        keys: [key],
        entries: [expected, next].map((password = '') => ({ ...key, password })),
        work: (call) =>
          sharedBy && store.compareAndSet
            ? store.compareAndSet(key, replacement, call)
            : readAndSet(store, key, replacement, call),
      };
    });

  /** An update that is under way may still read and write, so the keyring is closed only after it. */
  async function waitForUpdates(options: CallOptions | undefined): Promise<void> {
    const signal = checkSignal(options);
    if ((await import('./update.js')).isInChangeOn(keyring.store)) {
      throw new KeyringError('INVALID_ARGUMENT', 'A keyring cannot be closed from inside its own update.');
    }
    const ended = Promise.allSettled(updates);
    await (signal ? untilAborted(ended, signal).catch(() => Promise.reject(abortedError(signal))) : ended);
  }

  async function close(options: CallOptions | undefined): Promise<void> {
    if (updates.size > 0) await waitForUpdates(options);
    const work = async (call: Call): Promise<void> => {
      await store.save?.(call);
      call.signal.throwIfAborted();
      await store.close?.(call);
    };
    const sent = send(options, () => ({ action: 'save', keys: 'all', work }));
    isClosed = true;
    return sent;
  }

  const keyring: StoreKeyring = {
    backend,
    app: settings.app,
    group: settings.group,
    store: createStoreInfo(opened, dispatcher.watchers),
    isPersistent: () => store.persistent,

    getPassword: (user, realm, options) =>
      send(options, () => {
        const key = checkKey({ user, realm });
        return { action: 'read', keys: [key], work: (call) => get(key, call) };
      }),

    hasPassword: (user, realm, options) =>
      send(options, () => {
        const key = checkKey({ user, realm });
        const work = async (call: Call): Promise<boolean> =>
          store.has ? store.has(key, call) : (await get(key, call)) !== undefined;
        return { action: 'read', keys: [key], work };
      }),

    setPassword: async (user, password, realm, options) => {
      await send(options, () => {
        const entries = [checkFits({ user, realm, password })];
        const key = { user, realm };
        return { action: 'write', keys: [key], entries, work: (call) => store.set(key, password, call) };
      });
    },

    clearPassword: (user, realm, options) =>
      send(options, () => {
        const key = checkKey({ user, realm });
        return { action: 'clear', keys: [key], work: (call) => store.delete(key, call) };
      }),

    async updatePassword(user, realm, change, options) {
      let key: Key;
      try {
        if (closing) throw closedError();
        key = checkKey({ user, realm });
        checkSignal(options);
      } catch (thrown) {
        throw toKeyringError(thrown, backend);
      }
      const through = isWrapperOf(keyring, this) ? { ring: this } : { ring: keyring, replace: replace.bind(null, key) };
      const work = async (call: Call): Promise<unknown> => store.prepareUpdate?.(call);
      const prepare =
        sharedBy && store.prepareUpdate && (() => send(options, () => ({ action: 'read', keys: [], work })));
      const update = import('./update.js').then(({ updatePassword }) =>
        updatePassword({ ...through, store: keyring.store, key, change, options, prepare }),
      );
      updates.add(update);
      return update.finally(() => updates.delete(update));
    },

    list: (filter, options) =>
      send(options, () => {
        const only = checkRealmFilter(filter);
        const work = async (call: Call): Promise<Key[]> =>
          distinct(await store.list(call, { realm: only }))
            .filter(({ realm }) => only === undefined || realm === only)
            .map(({ user, realm }) => ({ user, realm }))
            .sort((a, b) => compare(a.realm, b.realm) || compare(a.user, b.user));
        return { action: 'read', keys: 'all', work };
      }),

    getPasswords: (given, options) =>
      send(options, () => {
        const asked = checkEach('keys', given, checkKey);
        const keys = distinct(asked);
        const work = async (call: Call): Promise<(string | undefined)[]> => {
          const answers = await getMany(store, keys, call);
          const byId = new Map(keys.map((key, index) => [idOf(key), answers[index]]));
          return asked.map((key) => byId.get(idOf(key)));
        };
        return { action: 'read', keys, work };
      }),

    setPasswords: (given, options) =>
      send(options, () => {
        const entries = distinct(checkEach('entries', given, checkFits));
        const keys = entries.map(({ user, realm }) => ({ user, realm }));
        return { action: 'write', keys, entries, work: (call) => setMany(store, entries, call) };
      }),

    clearPasswords: (given, options) =>
      send(options, () => {
        const keys = distinct(checkEach('keys', given, checkKey));
        return { action: 'clear', keys, work: (call) => deleteMany(store, keys, call) };
      }),

    save: async (options) => {
      await send(options, () => ({ action: 'save', keys: 'all', work: (call) => store.save?.(call) }));
    },

    close: (options) => {
      closing ??= close(options).catch((error: unknown) => {
        closing = undefined;
        isClosed = false;
        throw toKeyringError(error, backend);
      });
      return closing;
    },

    [Symbol.asyncDispose]: () => keyring.close(),
  };
  return keyring;
}
