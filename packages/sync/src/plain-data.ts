// Copies a call's arguments into what can be sent to another thread. They are checked there, as any call's are.
import { KeyringError } from '@passwd-keyring/api';
import { isPrimitive } from './protocol.js';

const DEEPEST_OPTION = 16;
const FIELDS = ['user', 'realm', 'password'];

function notPlain(name: string, kind: string, backend: string): KeyringError {
  return new KeyringError('INVALID_ARGUMENT', `A synchronous call takes plain data, and ${name} is ${kind}.`, {
    hint: kind === 'a signal' ? 'Set timeout instead, or use getKeyring.' : 'Give a value, or use getKeyring.',
    backend,
  });
}

/** All that an asynchronous call would see: those that are inherited too, and a class's getters. */
function fieldsOf(object: object): string[] {
  const parent = Object.getPrototypeOf(object);
  const own = Object.entries(Object.getOwnPropertyDescriptors(object))
    .filter(([name, { enumerable, get }]) => (enumerable || get) && name !== '__proto__')
    .map(([name]) => name);
  return [...new Set([...own, ...(parent ? fieldsOf(parent) : [])])];
}

/** Options, in which everything counts. */
export function plainOptions(options: unknown, backend: string, path: string[] = []): unknown {
  if (isPrimitive(options) || ArrayBuffer.isView(options)) return options;
  const refuse = (kind: string): KeyringError => notPlain(path.join('.') || 'its last argument', kind, backend);
  if (typeof options !== 'object') throw refuse(`a ${typeof options}`);
  if (options instanceof AbortSignal) throw refuse('a signal');
  if (path.length > DEEPEST_OPTION) throw notPlain(String(path[0]), 'circular', backend);
  const copy = (value: unknown, name: string | number): unknown => plainOptions(value, backend, [...path, `${name}`]);
  if (Array.isArray(options)) return options.map(copy);
  return Object.fromEntries(
    fieldsOf(options as object).map((name) => [name, copy(Reflect.get(options as object, name), name)]),
  );
}

/** Where only text will do, nothing more than its kind is needed to refuse it. */
export const plainText = (value: unknown): unknown => (isPrimitive(value) ? value : Array.isArray(value) ? [] : {});

/** A key, an entry or a filter. It may be a program's own object, with methods, or with getters for its fields. */
export function plainRecord(record: unknown): unknown {
  if (typeof record !== 'object' || record === null || Array.isArray(record)) return plainText(record);
  const names = [...Object.keys(record), ...FIELDS.filter((name) => name in record)];
  return Object.fromEntries(names.map((name) => [name, plainText(Reflect.get(record, name))]));
}

export const plainRecords = (records: unknown): unknown =>
  Array.isArray(records) ? Array.from(records, plainRecord) : plainText(records);
