import { KeyringError, redact, warnOnce } from '@passwd-keyring/base';
import type { CallOptions, Entry, Key, OpenOptions, OptionInfo, Patience } from './contract.js';
import { describeKey } from './key.js';
import { ALREADY_CHECKED } from './options.js';
import type { Settings } from './store.js';

const LONGEST_NAME = 1024;
const LARGEST_PASSWORD = 64 * 1024;

const COMMON_OPTIONS = ['app', 'group', 'timeout', 'promptTimeout', 'interactive', 'signal'];

// No error here quotes a value: with two arguments swapped, any of them may be the password.
export function invalid(name: string, wanted: string, value: unknown): KeyringError {
  const kind = value === null ? 'null' : Array.isArray(value) ? 'an array' : typeof value;
  return new KeyringError('INVALID_ARGUMENT', `${name} must be ${wanted} (got ${kind}).`);
}

function checkObject<T>(name: string, value: T, wanted = 'an object'): NonNullable<T> {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) throw invalid(name, wanted, value);
  return value;
}

/** Not an error, since programs that give them have always worked. */
function warnOfUnknown(given: object, known: string[], taker: string): void {
  for (const [name, value] of Object.entries(given)) {
    if (value === undefined || known.includes(name)) continue;
    const message = `${JSON.stringify(redact(name))} was ignored, since ${taker} takes only ${known.join(', ')}.`;
    warnOnce('PASSWD_KEYRING_ARGUMENT', message);
  }
}

/** The names stay as they are: `list` must give them back, and two that differ only in the secret are two entries. */
function warnOfSecretInName(key: Key): void {
  if (redact(key.user) === key.user && redact(key.realm) === key.realm) return;
  warnOnce(
    'PASSWD_KEYRING_ARGUMENT',
    `${describeKey(key)} has a secret in its name, and stores do not hide names. Make it part of the password, and clear this entry.`,
    'a secret in a name',
  );
}

function checkText(name: string, value: unknown): string {
  if (typeof value !== 'string') throw invalid(name, 'a string', value);
  if (!value.isWellFormed()) {
    throw new KeyringError('INVALID_ARGUMENT', `${name} has a lone surrogate.`, {
      hint: 'Encode binary data, as base64 for one.',
    });
  }
  return value;
}

function checkName(name: string, value: unknown): string {
  const text = checkText(name, value);
  if (text.length > LONGEST_NAME && (text.length > 2 * LONGEST_NAME || [...text].length > LONGEST_NAME)) {
    throw new KeyringError('TOO_LARGE', `${name} is longer than ${LONGEST_NAME} characters.`, {
      hint: 'Use a shorter one.',
    });
  }
  return text;
}

/** Returns a copy, so that neither the caller's later changes nor its other properties reach the store. */
export function checkKey(key: Key): Key {
  const { user, realm } = checkObject('A key', key, '{ user, realm }');
  // A program's own objects may serve as keys, but this field would seem to lead elsewhere.
  if ('group' in key) warnOfUnknown({ group: key.group }, ['user', 'realm'], 'a key');
  return { user: checkName('user', user), realm: checkName('realm', realm) };
}

export function checkEntry(entry: Entry, largest: number = LARGEST_PASSWORD): Entry {
  const { user, realm } = checkObject('A key', entry, '{ user, realm }');
  const key = checkKey({ user, realm });
  const password = checkText('password', entry.password);
  if (Buffer.byteLength(password) > largest) {
    throw new KeyringError('TOO_LARGE', `password is over ${largest / 1024} KiB.`, {
      hint: 'Keep the data in a file, and its key here.',
    });
  }
  warnOfUnknown(entry, ['user', 'realm', 'password'], 'an entry');
  warnOfSecretInName(key);
  return { ...key, password };
}

export function checkEach<T>(name: string, items: readonly T[], check: (item: T) => T): T[] {
  if (!Array.isArray(items)) throw invalid(name, 'an array', items);
  return Array.from(items, (item) => check(item));
}

export function checkRealmFilter(filter: { realm?: string | undefined } = {}): string | undefined {
  const { realm } = checkObject('The filter', filter, '{ realm }');
  warnOfUnknown(filter, ['realm'], 'list');
  return realm === undefined ? undefined : checkName('realm', realm);
}

export function checkSignal(options: CallOptions = {}): AbortSignal | undefined {
  if (options instanceof AbortSignal) throw invalid('The last argument', '{ signal }, not the bare signal', options);
  const { signal } = checkObject('The last argument', options, '{ signal }');
  if (signal !== undefined && !(signal instanceof AbortSignal)) throw invalid('signal', 'an AbortSignal', signal);
  return signal;
}

export function checkTimeouts(options: Patience): Omit<Settings, 'app' | 'group'> {
  const { timeout = 10_000, promptTimeout = 120_000, interactive = true } = options;
  for (const [name, value] of Object.entries({ timeout, promptTimeout })) {
    if (typeof value !== 'number' || !(value > 0)) throw invalid(name, 'a number of milliseconds above 0', value);
  }
  if (typeof interactive !== 'boolean') throw invalid('interactive', 'true or false', interactive);
  return { timeout, promptTimeout, interactive };
}

export function warnOfUnknownOptions(options: OpenOptions, id: string, declared: Record<string, OptionInfo>): void {
  if (ALREADY_CHECKED in options) return;
  // Any store that lacks this option saves at once.
  const { lazySave, ...rest } = options as { lazySave?: unknown };
  warnOfUnknown(lazySave ? options : rest, [...Object.keys(declared), ...COMMON_OPTIONS], `the ${id} backend`);
}

export function checkOpenOptions(options: OpenOptions, declared: Record<string, OptionInfo> = {}): Settings {
  const { app = 'Passwd::Keyring', group = 'Passwd::Keyring passwords' } = checkObject('The options', options);
  for (const [name, { type }] of Object.entries(declared)) {
    const value = (options as Record<string, unknown>)[name];
    if (value === undefined || type === 'any') continue;
    const fits = type === 'path' ? typeof value === 'string' && value !== '' : typeof value === type;
    if (!fits) throw invalid(name, type === 'path' ? 'a path, and not an empty one' : `a ${type}`, value);
  }
  return { app: checkName('app', app), group: checkName('group', group), ...checkTimeouts(options) };
}
