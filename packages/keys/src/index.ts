import { ed25519 } from '@noble/curves/ed25519.js';
import type { Keyring } from '@passwd-keyring/api';
import { withEntryLock } from '@passwd-keyring/api/internal';
import { decode, encode, failure, type Material, privateKeyOf } from './material.js';
import { newPhrase, type PhraseOptions, seedOf } from './phrase.js';

export type { Material, PhraseOptions };

const REALM = 'passwd-keyring:key';

export interface StoreOptions {
  /** Replaces a key of that name. */
  overwrite?: boolean | undefined;
}

export interface PathOptions {
  /** A SLIP-10 path of hardened indices. By default `m/0'`. */
  path?: string | undefined;
}

/** Signing keys by name. No call gives out a private key. A public key that one returns is at the default path. */
export interface Keys {
  /** The phrase is given this once, and is not stored. By default it has 24 words. */
  generate(
    name: string,
    options?: PhraseOptions & StoreOptions & { words?: number | undefined },
  ): Promise<{ phrase: string; publicKey: Buffer }>;
  recover(name: string, phrase: string, options?: PhraseOptions & StoreOptions): Promise<{ publicKey: Buffer }>;
  import(name: string, material: Material, options?: StoreOptions): Promise<{ publicKey: Buffer }>;
  /** 32 bytes, or `undefined` if there is no such key. */
  publicKey(name: string, options?: PathOptions): Promise<Buffer | undefined>;
  /** 64 bytes, as RFC 8032 has them. Text is signed as UTF-8. */
  sign(name: string, message: Uint8Array | string, options?: PathOptions): Promise<Buffer>;
  list(): Promise<string[]>;
  /** Resolves to whether there was one. */
  remove(name: string): Promise<boolean>;
}

const publicKeyOf = (material: Material, path?: string): Buffer =>
  Buffer.from(ed25519.getPublicKey(privateKeyOf(material, path)));

function checkName(name: string): string {
  if (typeof name === 'string' && name !== '') return name;
  throw failure('INVALID_ARGUMENT', "A key's name must be text, and not empty.");
}

function bytesOf(message: Uint8Array | string): Uint8Array {
  if (message instanceof Uint8Array) return message;
  if (typeof message === 'string' && message.isWellFormed()) return Buffer.from(message);
  throw failure('INVALID_ARGUMENT', 'A message must be bytes, or well-formed text.');
}

/** The keys in a keyring's group. */
export async function openKeys(ring: Keyring): Promise<Keys> {
  if (typeof ring?.getPassword !== 'function')
    throw failure('INVALID_ARGUMENT', 'openKeys takes a keyring, such as "await getKeyring()".');

  async function read(name: string): Promise<Material | undefined> {
    const text = await ring.getPassword(checkName(name), REALM);
    return text === undefined ? undefined : decode(text, name);
  }

  /** A failed write may still land, as under `lazySave`, and would leave a key whose phrase nobody has seen. */
  async function takeBack(name: string, text: string, old: string | undefined): Promise<void> {
    if ((await ring.getPassword(name, REALM)) !== text) return;
    await (old === undefined ? ring.clearPassword(name, REALM) : ring.setPassword(name, old, REALM));
  }

  async function store(
    name: string,
    material: Material,
    { overwrite }: StoreOptions = {},
  ): Promise<{ publicKey: Buffer }> {
    const text = encode(material);
    // A prompt to unlock the store comes now, and not while others wait for the lock.
    await ring.hasPassword(checkName(name), REALM);
    const lock = { backend: 'keys', names: [ring.group, name], doing: `storing the key ${name}` };
    await withEntryLock(ring, { user: name, realm: REALM }, lock, async (checkHeld) => {
      const old = await ring.getPassword(name, REALM);
      if (overwrite !== true && old !== undefined)
        throw failure(
          'DENIED',
          `There is a key ${name} already, and it was left alone.`,
          'Choose another name, or say to overwrite it.',
        );
      await checkHeld();
      try {
        await ring.setPassword(name, text, REALM);
        await ring.save();
      } catch (error) {
        await takeBack(name, text, old).catch(() => {});
        throw error;
      }
    });
    return { publicKey: publicKeyOf(material) };
  }

  return {
    async generate(name, options = {}) {
      const phrase = newPhrase(options.words ?? 24, options);
      return { phrase, ...(await store(name, { seed: await seedOf(phrase, options) }, options)) };
    },
    recover: async (name, phrase, options = {}) => store(name, { seed: await seedOf(phrase, options) }, options),
    import: store,
    async publicKey(name, { path } = {}) {
      const material = await read(name);
      return material && publicKeyOf(material, path);
    },
    async sign(name, message, { path } = {}) {
      const bytes = bytesOf(message);
      const material = await read(name);
      if (!material)
        throw failure('CONFIG', `There is no key ${name} in the group ${ring.group}.`, 'Generate or recover it.');
      return Buffer.from(ed25519.sign(bytes, privateKeyOf(material, path)));
    },
    list: async () => (await ring.list({ realm: REALM })).map(({ user }) => user).sort(),
    async remove(name) {
      const existed = await ring.clearPassword(checkName(name), REALM);
      await ring.save();
      return existed;
    },
  };
}
