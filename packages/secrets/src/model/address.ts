// Where a secret's entries are: its value as an ordinary entry, and the rest in realms of their own.
import type { Key } from '@passwd-keyring/api';
import { failure } from './errors.js';
import type { Address } from './types.js';

const META_PREFIX = 'passwd-keyring:meta:';
/** For the value that a rotation replaced. */
const PREVIOUS_PREFIX = 'passwd-keyring:previous:';

export const addressOf = ({ project, env, name }: Address): Address => ({ project, env, name });
export const idOfAddress = ({ project, env, name }: Address): string => JSON.stringify([project, env, name]);
export const sameAddress = (a: Address, b: Address): boolean =>
  a.project === b.project && a.env === b.env && a.name === b.name;

export const valueKey = ({ env, name }: Address): Key => ({ realm: env, user: name });
export const metaKey = ({ env, name }: Address): Key => ({ realm: META_PREFIX + env, user: name });
export const previousKey = ({ env, name }: Address): Key => ({ realm: PREVIOUS_PREFIX + env, user: name });

/** The key of a value, and then those of the entries that go with it. */
export const entryKeysOf = ({ realm, user }: Key): Key[] =>
  ['', META_PREFIX, PREVIOUS_PREFIX].map((prefix) => ({ realm: prefix + realm, user }));

/** The environment that an entry of this realm belongs to. */
export const envOfRealm = (realm: string): string =>
  realm.slice([META_PREFIX, PREVIOUS_PREFIX].find((prefix) => realm.startsWith(prefix))?.length);

/** The addresses of a group's keys, without those of metadata and previous values. */
export const secretsAmong = (keys: Key[], project: string): Address[] =>
  keys.flatMap(({ realm, user }) => (envOfRealm(realm) === realm ? { project, env: realm, name: user } : []));

export const isName = (name: string): boolean => /^[^=\0-\x1f]+$/.test(name);

export function checkAddress<T extends Address>(address: T): T {
  const { project, env, name } = address;
  if (![project, env, name].every((part) => typeof part === 'string' && part !== '') || envOfRealm(env) !== env) {
    throw failure('INVALID_ARGUMENT', 'A project, an environment and a name must each be text, and not empty.');
  }
  // The name is not quoted: NAME=value is a likely slip.
  if (!isName(name))
    throw failure('INVALID_ARGUMENT', 'A name cannot hold "=" or a control character. A value is never an argument.');
  return address;
}
