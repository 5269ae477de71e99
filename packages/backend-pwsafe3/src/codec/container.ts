// The file's outer layout. Nothing here does I/O, and long work yields so that the caller can pace it.
import { createHash, randomBytes, randomFillSync } from 'node:crypto';
import { clean, equalBytes } from '@noble/ciphers/utils.js';
import { KeyringError } from '@passwd-keyring/api';
import { BLOCK, decryptCbc, ecb, encryptCbc } from '@passwd-keyring/vault-file/twofish';
import { type Fields, readStream, streamSizeOf, writeStream } from './fields.js';
import { stretch } from './stretch.js';

const TAG = 'PWS3';
const END_MARK = 'PWS3-EOFPWS3-EOF';
const AT = { salt: 4, iterations: 36, check: 40, keys: 72, iv: 136, stream: 152 };
const TRAILER = 48;

export const MOST_ITERATIONS: number = 2 ** 25;

export interface MasterKey {
  salt: Buffer;
  iterations: number;
  stretched: Buffer;
}

export interface Database {
  key: MasterKey;
  header: Fields;
  records: Fields[];
}

const OTHER_FORMATS: [start: string, name: string][] = [
  ['03d9a29a', 'a KeePass database: use the keepass backend for it'],
  [Buffer.from('GnomeKeyring').toString('hex'), 'a GNOME keyring: use the secret-service backend for it'],
];

const checkOf = (stretched: Buffer): Buffer => createHash('sha256').update(stretched).digest();
const damaged = (summary: string): KeyringError =>
  new KeyringError('CORRUPT', summary, { hint: 'Restore it from a backup.' });
const altered = (file: string): KeyringError =>
  damaged(`${file} was altered or damaged: it fails its integrity check.`);

/** Checks all that can be checked without the password. */
export function recognise(bytes: Buffer, file: string): void {
  if (!TAG.startsWith(bytes.toString('latin1', 0, 4))) {
    const other = OTHER_FORMATS.find(([start]) => bytes.toString('hex', 0, 16).startsWith(start))?.[1];
    throw new KeyringError('CORRUPT', `${file} is not a Password Safe V3 file.`, {
      hint: other ? `It is ${other}.` : 'Check the path.',
    });
  }
  const end = bytes.length - TRAILER;
  if (end <= AT.stream || bytes.toString('latin1', end, end + BLOCK) !== END_MARK) {
    const mark = bytes.indexOf(END_MARK);
    if (mark >= 0 && mark < end) throw damaged(`${file} was altered: there are bytes after its end.`);
    throw damaged(`${file} is truncated: its end is missing or damaged.`);
  }
  if ((end - AT.stream) % BLOCK !== 0) throw altered(file);
  const iterations = bytes.readUInt32LE(AT.iterations);
  if (iterations > MOST_ITERATIONS) {
    throw new KeyringError('TOO_LARGE', `${file} asks for ${iterations} iterations, and the limit is 2^25.`, {
      hint: 'It may be damaged: try it in Password Safe.',
    });
  }
}

export function* newKey(password: string, iterations: number): Generator<void, MasterKey> {
  const salt = randomBytes(32);
  return { salt, iterations, stretched: yield* stretch(Buffer.from(password), salt, iterations) };
}

/** The salt and the number of iterations. */
export const stretchSettingsIn = (bytes: Buffer): Buffer => bytes.subarray(AT.salt, AT.check);

/** `known` has keys for the same password: one from an earlier read, and one for these very settings. */
export function* unlock(
  bytes: Buffer,
  file: string,
  password: string,
  known: { earlier?: MasterKey | undefined; stretched?: Buffer | undefined } = {},
): Generator<void, MasterKey> {
  const salt = Buffer.from(bytes.subarray(AT.salt, AT.iterations));
  const iterations = bytes.readUInt32LE(AT.iterations);
  const fits = (stretched: Buffer): boolean => equalBytes(checkOf(stretched), bytes.subarray(AT.check, AT.keys));
  const { earlier } = known;
  if (earlier?.salt.equals(salt) && earlier.iterations === iterations && fits(earlier.stretched)) return earlier;
  if (known.stretched && fits(known.stretched)) return { salt, iterations, stretched: known.stretched };

  // Gorilla and Crypt::PWSafe3 write accented letters as Latin-1. Of any other character, Gorilla keeps the low byte.
  const isAscii = !/[^\0-\x7f]/.test(password);
  for (const encoding of isAscii ? (['utf8'] as const) : (['utf8', 'latin1'] as const)) {
    const stretched = yield* stretch(Buffer.from(password, encoding), salt, iterations);
    if (fits(stretched)) return { salt, iterations, stretched };
  }
  throw new KeyringError('BAD_MASTER_PASSWORD', `Wrong master password for ${file}.`, {
    hint: 'Check it and try again.',
  });
}

export function* decode(bytes: Buffer, file: string, key: MasterKey): Generator<void, Database> {
  const keys = new Uint8Array(bytes.subarray(AT.keys, AT.iv));
  ecb('decrypt', key.stretched, keys);
  const body = Buffer.from(bytes.subarray(AT.iv, -TRAILER));
  yield* decryptCbc(keys.subarray(0, 32), body);
  const content = yield* readStream(body.subarray(BLOCK), keys.subarray(32));
  clean(keys);
  if (!content || !equalBytes(content.mac, bytes.subarray(-32))) {
    clean(body);
    throw altered(file);
  }
  return { key, header: content.lists[0] ?? [], records: content.lists.slice(1) };
}

/** The data key, the MAC key, the IV and the filler are new each time. The salt stays, so no save stretches a key. */
export function* encode({ key, header, records }: Database): Generator<void, Buffer> {
  const lists = [header, ...records];
  const bytes = randomFillSync(Buffer.alloc(AT.stream + streamSizeOf(lists) + TRAILER));
  bytes.write(TAG);
  bytes.set(key.salt, AT.salt);
  bytes.writeUInt32LE(key.iterations, AT.iterations);
  bytes.set(checkOf(key.stretched), AT.check);

  const keys = bytes.subarray(AT.keys, AT.iv);
  const mac = yield* writeStream(lists, bytes.subarray(AT.stream, -TRAILER), keys.subarray(32));
  yield* encryptCbc(keys.subarray(0, 32), bytes.subarray(AT.iv, -TRAILER));
  ecb('encrypt', key.stretched, keys);
  bytes.write(END_MARK, bytes.length - TRAILER);
  bytes.set(mac, bytes.length - 32);
  return bytes;
}
