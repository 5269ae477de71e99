import { KeyringError } from '@passwd-keyring/base';
import type { CallOptions, Entry, Key, OpenOptions, OptionInfo, Patience } from './contract.js';
import type { Settings } from './store.js';

const LONGEST_NAME = 1024;
const LARGEST_PASSWORD = 64 * 1024;

// No message here quotes a value: with two arguments swapped, any of them may be the password.
export function invalid(name: string, wanted: string, value: unknown): KeyringError {
  const kind = value === null ? 'null' : Array.isArray(value) ? 'an array' : typeof value;
  return new KeyringError('INVALID_ARGUMENT', `${name} must be ${wanted} (got ${kind}).`);
}

function checkObject<T>(name: string, value: T, wanted = 'an object'): NonNullable<T> {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) throw invalid(name, wanted, value);
  return value;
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
  return { user: checkName('user', user), realm: checkName('realm', realm) };
}

export function checkEntry(entry: Entry, largest: number = LARGEST_PASSWORD): Entry {
  const key = checkKey(entry);
  const password = checkText('password', entry.password);
  if (Buffer.byteLength(password) > largest) {
    throw new KeyringError('TOO_LARGE', `password is over ${largest / 1024} KiB.`, {
      hint: 'Keep the data in a file, and its key here.',
    });
  }
  return { ...key, password };
}

export function checkEach<T>(name: string, items: readonly T[], check: (item: T) => T): T[] {
  if (!Array.isArray(items)) throw invalid(name, 'an array', items);
  return Array.from(items, (item) => check(item));
}

export function checkRealmFilter(filter: { realm?: string | undefined } = {}): string | undefined {
  const { realm } = checkObject('The filter', filter, '{ realm }');
  return realm === undefined ? undefined : checkName('realm', realm);
}

export function checkSignal(options: CallOptions = {}): AbortSignal | undefined {
  if (options instanceof AbortSignal) throw invalid('The last argument', '{ signal }, not the bare signal', options);
  const { signal } = checkObject('The last argument', options, '{ signal }');
  if (signal !== undefined && !(signal instanceof AbortSignal)) throw invalid('signal', 'an AbortSignal', signal);
  return signal;
}

export function checkPatience(options: Patience): Omit<Settings, 'app' | 'group'> {
  const { timeout = 10_000, promptTimeout = 120_000, interactive = true } = options;
  for (const [name, value] of Object.entries({ timeout, promptTimeout })) {
    if (typeof value !== 'number' || !(value > 0)) throw invalid(name, 'a number of milliseconds above 0', value);
  }
  if (typeof interactive !== 'boolean') throw invalid('interactive', 'true or false', interactive);
  return { timeout, promptTimeout, interactive };
}

export function checkOpenOptions(options: OpenOptions, declared: Record<string, OptionInfo> = {}): Settings {
  const { app = 'Passwd::Keyring', group = 'Passwd::Keyring passwords' } = checkObject('The options', options);
  for (const [name, { type }] of Object.entries(declared)) {
    const value = (options as Record<string, unknown>)[name];
    if (value === undefined || type === 'any') continue;
    const fits = type === 'path' ? typeof value === 'string' && value !== '' : typeof value === type;
    if (!fits) throw invalid(name, type === 'path' ? 'a path, and not an empty one' : `a ${type}`, value);
  }
  return { app: checkName('app', app), group: checkName('group', group), ...checkPatience(options) };
}
