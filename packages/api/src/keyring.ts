import { checkAnswer, deleteMany, getMany, setMany } from './batches.js';
import type { CallOptions, Entry, Key, Keyring } from './contract.js';
import { withDeadline } from './deadline.js';
import { Dispatcher, type Request } from './dispatcher.js';
import { KeyringError } from './error.js';
import { toKeyringError } from './failure.js';
import { idOf } from './key.js';
import { TIMEOUTS } from './marks.js';
import type { Call, Settings } from './store.js';
import { createSurvey, SURVEY, type SurveyedStore } from './survey.js';
import { checkEach, checkEntry, checkKey, checkPatience, checkRealmFilter, checkSignal } from './validate.js';

/** The last of each key. */
const distinct = <T extends Key>(keys: T[]): T[] => [...new Map(keys.map((key) => [idOf(key), key])).values()];

const compare = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

/** Builds the contract over a store. The store stays in this closure, out of reach of `util.inspect`. */
export function createKeyring(backend: string, settings: Settings, store: SurveyedStore): Keyring {
  const dispatcher = new Dispatcher({ ...settings, backend });
  let closing: Promise<void> | undefined;

  /** `prepare` checks the arguments. It runs at once, so calls queue in the order they were made. */
  async function send<T>(
    options: CallOptions | undefined,
    prepare: () => Request<T> & { entries?: Entry[] },
  ): Promise<T> {
    try {
      if (closing) throw new KeyringError('CLOSED', 'This keyring is closed.', { hint: 'Open a new one.' });
      const { entries = [], ...request } = prepare();
      const work = async (call: Call): Promise<T> => {
        try {
          return await request.work(call);
        } catch (thrown) {
          throw toKeyringError(
            thrown,
            backend,
            entries.map(({ password }) => password),
          );
        }
      };
      return await dispatcher.send({ ...request, work }, checkSignal(options));
    } catch (thrown) {
      throw toKeyringError(thrown, backend);
    }
  }

  const get = async (key: Key, call: Call): Promise<string | undefined> => checkAnswer(await store.get(key, call));

  const keyring: Keyring = {
    backend,
    app: settings.app,
    group: settings.group,
    isPersistent: () => store.persistent,

    getPassword: (user, realm, options) =>
      send(options, () => {
        const key = checkKey({ user, realm });
        return { keys: [key], work: (call) => get(key, call) };
      }),

    hasPassword: (user, realm, options) =>
      send(options, () => {
        const key = checkKey({ user, realm });
        return {
          keys: [key],
          work: async (call) => (store.has ? store.has(key, call) : (await get(key, call)) !== undefined),
        };
      }),

    setPassword: async (user, password, realm, options) => {
      await send(options, () => {
        const entries = [checkEntry({ user, realm, password }, store.largestPassword)];
        return { keys: entries, entries, writes: true, work: (call) => store.set({ user, realm }, password, call) };
      });
    },

    clearPassword: (user, realm, options) =>
      send(options, () => {
        const key = checkKey({ user, realm });
        return { keys: [key], writes: true, work: (call) => store.delete(key, call) };
      }),

    list: (filter, options) =>
      send(options, () => {
        const only = checkRealmFilter(filter);
        const work = async (call: Call): Promise<Key[]> =>
          distinct(await store.list(call))
            .filter(({ realm }) => only === undefined || realm === only)
            .map(({ user, realm }) => ({ user, realm }))
            .sort((a, b) => compare(a.realm, b.realm) || compare(a.user, b.user));
        return { keys: 'all', work };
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
        return { keys, work };
      }),

    setPasswords: (given, options) =>
      send(options, () => {
        const entries = distinct(checkEach('entries', given, checkEntry));
        return { keys: entries, entries, writes: true, work: (call) => setMany(store, entries, call) };
      }),

    clearPasswords: (given, options) =>
      send(options, () => {
        const keys = distinct(checkEach('keys', given, checkKey));
        return { keys, writes: true, work: (call) => deleteMany(store, keys, call) };
      }),

    save: async (options) => {
      await send(options, () => ({ keys: 'all', insists: true, work: (call) => store.save?.(call) }));
    },

    close: (options) => {
      const work = async (call: Call): Promise<void> => {
        await store.save?.(call);
        call.signal.throwIfAborted();
        await store.close?.(call);
      };
      closing ??= send(options, () => ({ keys: 'all', insists: true, work })).catch((error: unknown) => {
        closing = undefined;
        throw error;
      });
      return closing;
    },

    [Symbol.asyncDispose]: () => keyring.close(),
  };
  const survey = createSurvey(store, (question) =>
    withDeadline({ ...settings, backend, interactive: false }, question),
  );
  return Object.assign(keyring, { [SURVEY]: survey, [TIMEOUTS]: checkPatience(settings) });
}
