import { createHash } from 'node:crypto';
import { anyText, SEEDED } from '@passwd-keyring/testing/seeded';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fieldOf, partOf, REALM_FIELD, realmOf, userOf } from '../src/names.js';

const name = fc.oneof(
  anyText,
  fc.string({ unit: fc.constantFrom('%', '.', '/', ' ', 'x', '2F', '\u200b', 'é') }),
  fc.string({ minLength: 190, maxLength: 260 }),
  fc.constantFrom(REALM_FIELD, '.locks'),
);

test('any realm is one part of a path that Vault takes, and is read back from it', () => {
  const readsBack = (realm) => {
    const part = partOf(realm);
    expect(part).toMatch(/^[^./][^/\p{C}]*$/u);
    expect(Buffer.byteLength(part)).toBeLessThanOrEqual(200);
    expect(realmOf(part, new Map([[REALM_FIELD, realm]]))).toBe(realm);
  };
  fc.assert(fc.property(name, readsBack), SEEDED);
});

test("any user is read back from its field, which is never the realm's", () => {
  const readsBack = (user) => {
    expect(fieldOf(user)).not.toBe(REALM_FIELD);
    expect(userOf(fieldOf(user))).toBe(user);
  };
  fc.assert(fc.property(name, readsBack), SEEDED);
});

test('these paths are stored, and must never change', () => {
  expect(['', 'a/b', '.locks', '🔑', '\u{1fae9}', 'x'.repeat(201)].map(partOf)).toEqual([
    '%',
    '%a%2fb',
    '%%2elocks',
    '%%f0%9f%94%91',
    '%%f0%9f%ab%a9',
    `%%x${createHash('sha256').update('x'.repeat(201)).digest('hex')}`,
  ]);
});

test('every character that is left as it is, is printable', () => {
  const all = Array.from({ length: 0xd800 }, (_, code) => String.fromCharCode(code));
  expect(
    all.filter((each) => partOf(`a${each}a`) === `a${each}a` && /[^\p{L}\p{M}\p{N}\p{P}\p{S} ]/u.test(each)),
  ).toEqual([]);
});

test.each(['production', 'example.com', 'passwd-keyring:meta:default', 'My Bank', 'zażółć'])(
  '%s stays as it is',
  (realm) => {
    expect(partOf(realm)).toBe(realm);
  },
);
