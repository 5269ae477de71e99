import { redact } from '@passwd-keyring/base';
import type { Key } from './contract.js';

/** One string for each key, and no two keys with the same. */
export const idOf = ({ realm, user }: Key): string => `${realm.length}:${realm}${user}`;

/** For a message. */
export const describeKey = ({ user, realm }: Key): string =>
  `${JSON.stringify(redact(user))} at ${JSON.stringify(redact(realm))}`;

/** The store's lock that an update of this entry holds. Every release must agree on it. */
export const entryLockName = (key: Key): string => `entry:${idOf(key)}`;

/** The layers keep what goes with an entry, such as its metadata, under the same user in `passwd-keyring:KIND:REALM`. */
export const mainRealmOf = (realm: string): string => realm.replace(/^passwd-keyring:(meta|previous|git):/, '');
