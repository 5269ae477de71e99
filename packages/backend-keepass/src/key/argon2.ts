import type { Call } from '@passwd-keyring/api';
import { warnOnce } from '@passwd-keyring/api/internal';
import { requireNative } from '@passwd-keyring/loader/native';
import type { Kdf } from './kdf-settings.js';

type Native = typeof import('@node-rs/argon2');

function nativeIfInstalled(): Native | undefined {
  try {
    return requireNative<Native>('@node-rs/argon2');
  } catch {
    return undefined;
  }
}

/** The same key, many times slower. It serves a bundle that has no native package beside it. */
async function inJavaScript(kdf: Kdf, key: Buffer, { signal }: Call): Promise<Buffer> {
  warnOnce(
    'PASSWD_KEYRING_STORE',
    'The native package @node-rs/argon2 did not load, so KeePass files open slowly. Install it with its optional dependencies, beside your bundle if you use one.',
  );
  const { argon2dAsync, argon2idAsync } = await import('@noble/hashes/argon2.js');
  const { name, salt, iterations, memory = 0, lanes, version, secret } = kdf;
  const derive = name === 'Argon2d' ? argon2dAsync : argon2idAsync;
  const derived = await derive(key, salt, {
    t: iterations,
    m: Math.floor(memory / 1024),
    p: lanes,
    version,
    key: secret,
    dkLen: 32,
    maxmem: 2 ** 32 - 1,
    onProgress: () => signal.throwIfAborted(),
  });
  return Buffer.from(derived);
}

export function argon2(kdf: Kdf, key: Buffer, call: Call): Promise<Buffer> {
  const native = nativeIfInstalled();
  if (!native) return inJavaScript(kdf, key, call);
  const { name, salt, iterations, memory = 0, lanes, version, secret } = kdf;
  return native.hashRaw(key, {
    algorithm: name === 'Argon2d' ? 0 : 2,
    version: version === 0x10 ? 0 : 1,
    salt,
    secret,
    timeCost: iterations,
    memoryCost: Math.floor(memory / 1024),
    parallelism: lanes,
    outputLen: 32,
  });
}
