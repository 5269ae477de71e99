// What git keeps with a password. It is a second entry, so the password's own stays as any other program expects.
import { createHash } from 'node:crypto';
import type { Key, Keyring } from '@passwd-keyring/auto';
import { type Login, loginIn } from './logins.js';

export interface Tokens {
  /** Seconds since 1970, as git wrote them. */
  expiry?: string | undefined;
  refreshToken?: string | undefined;
}

export type Credential = Login & Tokens;

export const tokensKey = ({ realm, user }: Key): Key => ({ realm: `passwd-keyring:git:${realm}`, user });

const digestOf = (password: string): string => createHash('sha256').update(password).digest('base64url');

export const tokensText = ({ expiry, refreshToken }: Tokens, password: string): string =>
  JSON.stringify({ version: 1, expiry, refreshToken, digest: digestOf(password) });

function tokensIn(text: string | undefined, password: string): Tokens {
  try {
    const { expiry, refreshToken, digest } = JSON.parse(text ?? '{}');
    // Those of another password say nothing of one that was set by other means.
    return digest === digestOf(password) ? { expiry, refreshToken } : {};
  } catch {
    return {};
  }
}

export async function readCredential(ring: Keyring, key: Key): Promise<Credential | undefined> {
  const [password, text] = await ring.getPasswords([key, tokensKey(key)]);
  return password === undefined ? undefined : { ...loginIn(key, password), ...tokensIn(text, password) };
}
