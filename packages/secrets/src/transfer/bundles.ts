// Entries in an age file. Inside is JSON: { format: 'passwd-keyring', version: 1, kind, group, entries }.
import type { Entry } from '@passwd-keyring/api';
import { decodeText, tryParseJson, wideEncodingOf } from '@passwd-keyring/input';
import * as v from 'valibot';
import { failure } from '../model/errors.js';

export const LARGEST_BUNDLE: number = 64 * 1024 * 1024;

/** A passphrase, or the public keys (`age1…`) of those who may open it. */
export type Lock = { passphrase: string } | { recipients: readonly string[] };
/** `identities` is the text of an age key file. A passphrase may be a function, called only if one is needed. */
export type Unlock = { passphrase?: string | (() => Promise<string>) | undefined; identities?: string | undefined };

interface Bundle {
  kind: 'share' | 'backup';
  group: string;
  entries: Entry[];
}

export async function encryptBundle(bundle: Bundle, lock: Lock): Promise<Uint8Array> {
  const text = JSON.stringify({ format: 'passwd-keyring', version: 1, ...bundle });
  // With room for age's own, and for its armour. One that could not be opened again must not be made.
  if (Buffer.byteLength(text) > LARGEST_BUNDLE / 2) {
    throw failure(
      'TOO_LARGE',
      'This is past the 32 MiB that a bundle can be made of.',
      'Take one environment at a time.',
    );
  }
  const encrypter = new (await import('age-encryption')).Encrypter();
  try {
    if ('passphrase' in lock && lock.passphrase) encrypter.setPassphrase(lock.passphrase);
    else for (const recipient of 'recipients' in lock ? lock.recipients : []) encrypter.addRecipient(recipient);
    return await encrypter.encrypt(text);
  } catch {
    // The library's message may quote a private key that was given by mistake.
    throw failure('INVALID_ARGUMENT', 'Give a passphrase that is not empty, or public keys that begin with age1.');
  }
}

async function decrypt(given: Uint8Array, { passphrase, identities }: Unlock): Promise<string> {
  const { armor, Decrypter } = await import('age-encryption');
  const damaged = failure(
    'CORRUPT',
    'This is not an age file, or it is damaged. Nothing was written.',
    'Get it again.',
  );
  const decrypter = new Decrypter();
  if (given.length > LARGEST_BUNDLE) throw failure('TOO_LARGE', 'This is past the 64 MiB that a bundle may have.');
  let bytes = Buffer.from(given);
  // PowerShell saves what is redirected as UTF-16.
  if (wideEncodingOf(bytes)) bytes = Buffer.from(decodeText(bytes));
  try {
    if (bytes.subarray(0, 64).includes('-----BEGIN AGE')) bytes = Buffer.from(armor.decode(decodeText(bytes)));
  } catch {
    throw damaged;
  }
  if (!bytes.subarray(0, 64).includes('age-encryption.org/')) throw damaged;

  const wantsPassphrase = bytes.subarray(0, 64).includes('-> scrypt');
  const keys = identities?.match(/^AGE-SECRET-KEY-\S+/gm) ?? [];
  const phrase = wantsPassphrase && (typeof passphrase === 'function' ? await passphrase() : passphrase);
  if (wantsPassphrase ? !phrase : keys.length === 0)
    throw failure('LOCKED', `This bundle needs ${wantsPassphrase ? 'its passphrase' : "a recipient's age key file"}.`);
  try {
    if (phrase) decrypter.addPassphrase(phrase);
    else for (const key of keys) decrypter.addIdentity(key);
    return await decrypter.decrypt(bytes, 'text');
  } catch (error) {
    if (!/no identity matched|identity|checksum/i.test((error as Error).message)) throw damaged;
    throw failure(
      'BAD_MASTER_PASSWORD',
      `Wrong ${wantsPassphrase ? 'passphrase' : 'key'} for this bundle. Nothing was written.`,
    );
  }
}

const BUNDLE = v.object({
  format: v.literal('passwd-keyring'),
  version: v.literal(1),
  kind: v.optional(v.unknown()),
  group: v.string(),
  entries: v.array(v.object({ realm: v.string(), user: v.string(), password: v.string() })),
});

export async function decryptBundle(bytes: Uint8Array, kind: Bundle['kind'], unlock: Unlock): Promise<Bundle> {
  const bundle = tryParseJson(await decrypt(bytes, unlock));
  if (!v.is(BUNDLE, bundle))
    throw failure('CORRUPT', 'This age file is not one of ours, or is from a later release. Nothing was written.');
  if (bundle.kind !== kind)
    throw failure(
      'INVALID_ARGUMENT',
      kind === 'share' ? 'This is a backup. Use restore.' : 'These are shared secrets. Use "secret receive".',
    );
  return { ...bundle, kind };
}
