import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Call } from '@passwd-keyring/api';
import { warnOnce } from '@passwd-keyring/api/internal';
import { type Format, inSlices, type Source } from '@passwd-keyring/vault-file';
import type { KeyOptions } from './about.js';
import { dataOf, NOTHING, withData } from './codec/bytes.js';
import { FIELD, type Header, KDB, readHeader } from './codec/header.js';
import { decodeKdb, encodeKdb } from './codec/kdb.js';
import { decodeKdbx, encodeKdbx } from './codec/kdbx.js';
import { element } from './codec/xml.js';
import { copyOf, type Database, metaOf, NEW_INNER, newGroup, newHeader, newXml } from './database.js';
import { invalid, naming, wrongKey } from './errors.js';
import { compositeKeys, NO_KEY } from './key/composite.js';
import { deriveKey, withSalt } from './key/kdf.js';
import { readKeyFile } from './key/key-file.js';
import { put, timeText } from './tree.js';

export function headerFor({ kdfIterations = 10, kdfMemory = 64 }: KeyOptions): Header {
  if (
    ![kdfIterations, kdfMemory].every((value) => Number.isInteger(value) && value >= 1) ||
    kdfMemory > 4096 ||
    kdfIterations * kdfMemory > 2 ** 18
  ) {
    throw invalid(
      'kdfIterations and kdfMemory must be whole numbers from 1, with at most 4096 MiB, and 256 GiB over all passes.',
    );
  }
  return newHeader({ iterations: kdfIterations, memory: kdfMemory * 2 ** 20 });
}

async function keysFor(
  { major }: Header,
  password: string | undefined,
  { keyFile }: KeyOptions,
  call: Call,
): Promise<Buffer[]> {
  const fileKey = keyFile === undefined ? undefined : await readKeyFile(keyFile, { xml: major > 1 }, call);
  return compositeKeys(password, fileKey, major === 1);
}

export async function newKey(
  header: Header,
  password: string | undefined,
  options: KeyOptions,
  call: Call,
): Promise<Database['key']> {
  const [composite = NOTHING] = await keysFor(header, password, options, call);
  return { password, derived: await deriveKey(header.kdf, composite, call) };
}

function withNewSalt(header: Header): Header {
  const salt = randomBytes(32);
  const bytes = Buffer.from(header.bytes);
  if (header.major === 1) bytes.set(salt, KDB.kdfSeed);
  const change =
    header.major === 4
      ? { [FIELD.kdf]: withSalt(dataOf(header.fields, FIELD.kdf) ?? NOTHING, salt) }
      : { [FIELD.kdfSeed]: salt };
  return { ...header, bytes, kdf: { ...header.kdf, salt }, fields: withData(header.fields, change) };
}

/** `options` are read at each use, so a change of key file can take effect. */
export function keepassFormat(options: KeyOptions): Format<Database> {
  headerFor(options);

  async function decode({ bytes, file, password, earlier, keyCache }: Source<Database>, call: Call): Promise<Database> {
    const header = readHeader(bytes);
    async function tryKey(derived: Buffer): Promise<Database | undefined> {
      const content = await (header.major === 1
        ? inSlices(decodeKdb(bytes, header, derived), call)
        : decodeKdbx(bytes, header, derived, call));
      return content && { ...content, header, key: { derived, password } };
    }
    const again = earlier && isDeepStrictEqual(earlier.header.kdf, header.kdf) && (await tryKey(earlier.key.derived));
    if (again) return again;
    for (const composite of await keysFor(header, password, options, call)) {
      const cached = await keyCache([composite, JSON.stringify(header.kdf)]);
      const database = await tryKey(cached.known ?? (await deriveKey(header.kdf, composite, call)));
      if (!database) continue;
      if (composite.equals(NO_KEY))
        warnOnce('PASSWD_KEYRING_VAULT', `${file} has no key at all, so anybody who has the file can read it.`);
      await cached.keep(database.key.derived);
      return database;
    }
    throw wrongKey();
  }

  return {
    id: 'keepass',
    program: 'passwd-keyring',
    settings: JSON.stringify([options.keyFile, options.kdfIterations, options.kdfMemory]),
    mayLackKey: true,
    get mayLackPassword() {
      return options.keyFile !== undefined;
    },
    // KeePassXC takes no lock, and KeePass's own `.lock` is off by default.
    lockFileOf: (file) => `${file}.plk`,
    copy: copyOf,

    recognise(bytes, file) {
      try {
        readHeader(bytes);
      } catch (error) {
        throw naming(file, error);
      }
    },
    decode: (source, call) =>
      decode(source, call).catch((error: unknown) => Promise.reject(naming(source.file, error))),
    encode: (database, call) =>
      (database.header.major === 1 ? inSlices(encodeKdb(database), call) : encodeKdbx(database, call)).catch(
        (error: unknown) => Promise.reject(naming('The database', error)),
      ),

    async create(password, call) {
      const header = headerFor(options);
      return {
        header,
        key: await newKey(header, password, options, call),
        xml: newXml(newGroup('Root', 4)),
        inner: NEW_INNER,
      };
    },

    async rekey(database, password, call) {
      const header = withNewSalt(database.header);
      const key = await newKey(header, password, options, call);
      return (draft) => {
        if (draft.header.major !== header.major) throw invalid('The database changed its format meanwhile. Try again.');
        Object.assign(draft, { header, key });
        const meta = metaOf(draft);
        if (meta) put(meta, element('MasterKeyChanged', timeText(new Date(), header.major)));
      };
    },
  };
}
