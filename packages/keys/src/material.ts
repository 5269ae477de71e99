// What a key's entry holds: JSON of `version: 1`, and a `seed` or a `privateKey` in hex.

import { hmac } from '@noble/hashes/hmac.js';
import { sha512 } from '@noble/hashes/sha2.js';
import { KeyringError, type KeyringErrorCode } from '@passwd-keyring/api';
import { tryParseJson } from '@passwd-keyring/input';

const DEFAULT_PATH = "m/0'";

/** A SLIP-10 seed of 16 to 64 bytes, or one Ed25519 private key of 32. */
export type Material = { seed: Uint8Array; privateKey?: undefined } | { privateKey: Uint8Array; seed?: undefined };

export const failure = (code: KeyringErrorCode, summary: string, hint?: string): KeyringError =>
  new KeyringError(code, summary, { hint, backend: 'keys' });

const hasLength = (bytes: unknown, least: number, most: number): boolean =>
  bytes instanceof Uint8Array && bytes.length >= least && bytes.length <= most;

const isMaterial = ({ seed, privateKey }: Partial<Record<keyof Material, unknown>> = {}): boolean =>
  seed === undefined ? hasLength(privateKey, 32, 32) : hasLength(seed, 16, 64) && privateKey === undefined;

export function encode(material: Material): string {
  if (!isMaterial(material ?? {}))
    throw failure('INVALID_ARGUMENT', 'Give either a seed of 16 to 64 bytes, or a privateKey of 32 bytes.');
  const hex = (bytes: Uint8Array | undefined): string | undefined => bytes && Buffer.from(bytes).toString('hex');
  return JSON.stringify({ version: 1, seed: hex(material.seed), privateKey: hex(material.privateKey) });
}

export function decode(text: string, name: string): Material {
  // Buffer would stop at the first bad digit, and what is left of a seed would be another key.
  const bytes = (hex: unknown): Uint8Array | undefined =>
    hex === undefined
      ? undefined
      : Buffer.from(typeof hex === 'string' && /^([\da-f]{2})+$/.test(hex) ? hex : '', 'hex');
  const { version, seed, privateKey } = Object(tryParseJson(text));
  const material = { seed: bytes(seed), privateKey: bytes(privateKey) };
  if (version === 1 && isMaterial(material)) return material as Material;
  throw failure(
    'CORRUPT',
    `The key ${name} is damaged, or from a later release.`,
    'Upgrade, or recover it from its phrase.',
  );
}

export function privateKeyOf({ seed, privateKey }: Material, path: string | undefined): Uint8Array {
  if (seed) return derivePrivateKey(seed, path ?? DEFAULT_PATH);
  if (path === undefined) return privateKey;
  throw failure(
    'INVALID_ARGUMENT',
    'This key was imported with no seed, so nothing can be derived from it.',
    'Give no path.',
  );
}

// SLIP-10's derivation for Ed25519, which is only HMAC: any 32 bytes are a private key there.

const HARDENED = 2 ** 31;

function indicesOf(path: string): number[] {
  const isWellFormed = typeof path === 'string' && /^m(\/\d{1,10}['hH]){0,255}$/.test(path);
  const indices = isWellFormed ? (path.match(/\d+/g) ?? []).map(Number) : [HARDENED];
  if (indices.every((index) => index < HARDENED)) return indices;
  throw failure(
    'INVALID_ARGUMENT',
    "A path must be like m/44'/501'/0', with each index below 2^31. Ed25519 has only hardened keys, so each needs its '.",
  );
}

/** Each node is a private key and then a chain code, of 32 bytes each. */
function derivePrivateKey(seed: Uint8Array, path: string): Uint8Array {
  let node = hmac(sha512, Buffer.from('ed25519 seed'), seed);
  for (const index of indicesOf(path)) {
    const data = Buffer.alloc(37);
    data.set(node.subarray(0, 32), 1);
    data.writeUInt32BE(HARDENED + index, 33);
    node = hmac(sha512, node.subarray(32), data);
  }
  return node.subarray(0, 32);
}
