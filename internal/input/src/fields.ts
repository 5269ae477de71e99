// Checks what was read: JSON that a program stored, and an object that a person wrote, against a table of its fields.

import { orUndefined } from '@passwd-keyring/files';
import { isPrivateUrl } from './url.js';

/** `wanted` ends the sentence "It must be …". */
export type FieldRule = readonly [fits: (value: unknown) => boolean, wanted: string];

export const isText = (value: unknown): value is string => typeof value === 'string' && value !== '';

export const isPlainObject = (value: unknown): value is Record<string, unknown> =>
  Object.prototype.toString.call(value) === '[object Object]';

/** `undefined` for what is not JSON. The parser's own message could quote a secret. */
export const tryParseJson = (text: string | undefined): unknown => orUndefined(() => JSON.parse(text ?? ''));

export const TEXT: FieldRule = [isText, 'text that is not empty'];

export const PRIVATE_URL: FieldRule = [
  (value) => isText(value) && isPrivateUrl(value),
  'an https URL, or an http one on loopback, with no password in it',
];

/** What is wrong with the object, if anything. An unknown field is a fault, or a misspelt one would pass in silence. */
export function faultInFields(
  object: object,
  rules: Record<string, FieldRule>,
  required: readonly string[] = [],
): string | undefined {
  const given = new Map(Object.entries(object).filter(([, value]) => value !== undefined));
  for (const [name, value] of given) {
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined;
    if (!rule) return `it cannot have ${JSON.stringify(name)}, but only ${Object.keys(rules).join(', ')}`;
    const [fits, wanted] = rule;
    if (!fits(value)) return `its ${name} must be ${wanted}`;
  }
  const missing = required.find((name) => !given.has(name));
  return missing && `it needs its ${missing}`;
}
