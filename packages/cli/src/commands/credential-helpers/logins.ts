// The logins of git and Docker. A user that is itself a secret is kept inside its entry, under a random name.

import { randomBytes } from 'node:crypto';
import { isSecretUser } from '@passwd-keyring/api/internal';
import type { Entry, Key, Keyring } from '@passwd-keyring/auto';
import { isText, tryParseJson } from '@passwd-keyring/input';
import { warn } from '../../output.js';

/** It is random, since a digest would let a guess at the secret be checked. */
const PLACEHOLDER_USER = /^hidden-user-[\da-f]{12}$/;

export interface Login {
  /** Where it is stored. */
  key: Key;
  user: string;
  password: string;
}

export const hidesUser = ({ user }: Key): boolean => PLACEHOLDER_USER.test(user);

export function parseLogin(key: Key, text: string): Login {
  const { user, password } = Object(hidesUser(key) ? tryParseJson(text) : undefined);
  return isText(user) && typeof password === 'string'
    ? { key, user, password }
    : { key, user: key.user, password: text };
}

export async function readLogins(ring: Keyring, keys: Key[]): Promise<Login[]> {
  const texts = await ring.getPasswords(keys);
  return keys.flatMap((key, at) => {
    const text = texts[at];
    return text === undefined ? [] : parseLogin(key, text);
  });
}

/** The entry for a login. `earlier` are the keys that it has now. */
export function entryFor({ realm, user, password }: Entry, earlier: Key[]): Entry {
  if (!isSecretUser(user, password)) return { realm, user, password };
  const placeholder = earlier.find(hidesUser)?.user ?? `hidden-user-${randomBytes(6).toString('hex')}`;
  return { realm, user: placeholder, password: JSON.stringify({ version: 1, user, password }) };
}

export const warnOfOldName = (): void =>
  warn(
    "A secret was in an entry's name, and is now inside the entry. The store's history or backups may still show it, so replace it at its issuer.",
  );

/** What git keeps with a password is a second entry, so the password's own stays as any other program expects. */
export const tokensKey = ({ realm, user }: Key): Key => ({ realm: `passwd-keyring:git:${realm}`, user });
