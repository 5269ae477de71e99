// The thread's program: it holds the real keyrings. The build turns it, with all that it imports, into text.
import { defineBackend, type StoreKeyring } from '@passwd-keyring/api';
import { getKeyring, type KeyringOptions } from '@passwd-keyring/auto';
import { about } from '../../backend-memory/src/about.js';
import { askCaller, serve } from './serve.js';

export type Method =
  | 'setPassword'
  | 'getPassword'
  | 'clearPassword'
  | 'hasPassword'
  | 'list'
  | 'getPasswords'
  | 'setPasswords'
  | 'clearPasswords'
  | 'save'
  | 'close';

interface Opened {
  id: number;
  backend: string;
  app: string;
  group: string;
  timeout: number;
  isPersistent: boolean;
}

interface Outcome {
  value: unknown;
  isPersistent: boolean;
  /** Whether any store holds writes back. */
  hasUnsaved: boolean;
}

export type KeyringService = {
  open(options: unknown): Promise<Opened>;
  call(id: number, method: Method, args: unknown[]): Promise<Outcome>;
  forget(ids: number[]): void;
};

/** The entries stay in the caller's thread, where its asynchronous calls have them. */
const callersMemory = defineBackend<object>({
  ...about,
  open: ({ group }) => ({
    persistent: false,
    identity: {},
    get: (key) => askCaller('memory', group, 'get', key),
    set: (key, password) => askCaller('memory', group, 'set', key, password),
    delete: (key) => askCaller('memory', group, 'delete', key),
    list: () => askCaller('memory', group, 'list'),
  }),
});

/** Options that are wrong stay so, for `getKeyring` to refuse. */
function withCallersMemory(given: unknown): KeyringOptions {
  const options = given as KeyringOptions;
  if (typeof options !== 'object' || options === null || Array.isArray(options)) return options;
  const { backends = [] } = options;
  return Array.isArray(backends) ? { ...options, backends: [...backends, callersMemory] } : options;
}

const rings = new Map<number, StoreKeyring>();
let lastId = 0;

serve({
  async open(options) {
    const ring = await getKeyring(withCallersMemory(options));
    rings.set(++lastId, ring);
    const { backend, app, group, store } = ring;
    return { id: lastId, backend, app, group, timeout: store.timeouts.timeout, isPersistent: ring.isPersistent() };
  },

  async call(id, method, args) {
    const ring = rings.get(id) as StoreKeyring;
    const value: unknown = await Reflect.apply(ring[method], ring, args);
    if (method === 'close') rings.delete(id);
    // A store with `lazySave` listens for this event for as long as it has something to save.
    return { value, isPersistent: ring.isPersistent(), hasUnsaved: process.listenerCount('beforeExit') > 0 };
  },

  forget(ids) {
    for (const id of ids) rings.delete(id);
  },
} satisfies KeyringService);
