import { randomBytes, randomInt, randomUUID } from 'node:crypto';
import { failure } from './errors.js';
import type { GenerateOptions } from './types.js';

const ALPHANUMERIC = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';
const SYMBOLS = '!%+,-.:=@^_~';

/** `randomInt` draws again where a remainder would favour some. */
const randomText = (alphabet: string, length: number): string =>
  Array.from({ length }, () => alphabet[randomInt(alphabet.length)]).join('');

/** Drawing afresh until each kind of character is in it keeps all such passwords equally likely. */
function password(length: number): string {
  const text = randomText(ALPHANUMERIC + SYMBOLS, length);
  return [/[a-z]/, /[A-Z]/, /\d/, /[^a-z\d]/i].every((kind) => kind.test(text)) ? text : password(length);
}

const FORMATS = new Map<string, (length?: number) => string>([
  ['password', (length = 24) => password(length)],
  ['api-key', (length = 40) => randomText(ALPHANUMERIC, length)],
  ['token', (length = 43) => randomBytes(length).toString('base64url').slice(0, length)],
  ['hex', (length = 64) => randomBytes(length).toString('hex').slice(0, length)],
  ['uuid', () => randomUUID()],
]);

export function generateSecret({ format = 'password', length, prefix = '' }: GenerateOptions = {}): string {
  const make = FORMATS.get(format);
  if (!make) throw failure('INVALID_ARGUMENT', `format must be one of ${[...FORMATS.keys()].join(', ')}.`);
  if (length !== undefined && (format === 'uuid' || !Number.isInteger(length) || length < 8 || length > 4096)) {
    throw failure('INVALID_ARGUMENT', 'length must be a whole number from 8 to 4096, and a UUID has its own.');
  }
  return prefix + make(length);
}
