// A keyring that was written by hand, or made by an earlier release, has no `store` and no `updatePassword`.
import { KeyringError } from '@passwd-keyring/base';
import type { Key, Keyring, StoreInfo, StoreKeyring, WatchedCall } from './contract.js';
import { Watchers } from './dispatcher.js';
import { createStoreInfo } from './store-info.js';
import { checkKey } from './validate.js';

const keysIn = ([batch]: unknown[]): Key[] =>
  Array.isArray(batch) ? batch.map((key) => ({ user: key?.user, realm: key?.realm })) : [];
const keyIn = ([user, realm]: unknown[]): Key[] => [{ user, realm } as Key];

const CALLS: Record<PropertyKey, (args: unknown[]) => WatchedCall> = {
  getPassword: (args) => ({ action: 'read', keys: keyIn(args) }),
  hasPassword: (args) => ({ action: 'read', keys: keyIn(args) }),
  getPasswords: (args) => ({ action: 'read', keys: keysIn(args) }),
  list: () => ({ action: 'read', keys: 'all' }),
  setPassword: ([user, , realm]) => ({ action: 'write', keys: keyIn([user, realm]) }),
  setPasswords: (args) => ({ action: 'write', keys: keysIn(args) }),
  clearPassword: (args) => ({ action: 'clear', keys: keyIn(args) }),
  clearPasswords: (args) => ({ action: 'clear', keys: keysIn(args) }),
};

/** A class may well have a `store` of its own. */
const hasStoreInfo = (ring: Partial<StoreKeyring>): ring is StoreKeyring =>
  typeof ring.store?.withLock === 'function' && typeof ring.store.probe === 'object';

function describePlain(ring: Keyring, watchers: Watchers): StoreInfo {
  // Its own `list` might prompt.
  const list = (): never => {
    throw new KeyringError('STORE_FAILURE', 'This backend cannot be looked into.');
  };
  // Where the last release kept them.
  const timeouts = Reflect.get(ring, Symbol.for('passwd-keyring.timeouts'));
  const settings = { ...timeouts, group: ring.group };
  return createStoreInfo({ backend: ring.backend, settings, store: { list }, sharedBy: undefined }, watchers);
}

/** `ring.store`, or the safe side for a keyring that has none: no identity, and a lock for this user. */
export const storeOf = (ring: Keyring): StoreInfo =>
  hasStoreInfo(ring) ? ring.store : describePlain(ring, new Watchers());

/** The same keyring with both members. It is a proxy, since a class's methods may need its private fields. */
export function asStoreKeyring(ring: Keyring): StoreKeyring {
  if (hasStoreInfo(ring)) return ring;
  const watchers = new Watchers();
  const store = describePlain(ring, watchers);
  const added: Pick<StoreKeyring, 'store' | 'updatePassword'> = {
    store,
    async updatePassword(user, realm, change, options) {
      const { updatePassword } = await import('./update.js');
      return updatePassword({ ring: extended, store, key: checkKey({ user, realm }), change, options });
    },
  };
  // The target is a copy, because a proxy may not answer otherwise for a frozen object.
  const extended = new Proxy(Object.setPrototypeOf({ ...ring }, Object.getPrototypeOf(ring)), {
    get(_, name) {
      if (Object.hasOwn(added, name)) return Reflect.get(added, name);
      const member = Reflect.get(ring, name);
      if (typeof member !== 'function' || name === 'constructor') return member;
      const callOf = Object.hasOwn(CALLS, name) ? CALLS[name] : undefined;
      if (!callOf) return member.bind(ring);
      return async (...args: unknown[]) => watchers.around(callOf(args), async () => member.apply(ring, args));
    },
    set: (_, name, value) => Reflect.set(ring, name, value),
  }) as StoreKeyring;
  return extended;
}
