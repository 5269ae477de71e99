import { anyText, SEEDED } from '@passwd-keyring/testing/seeded';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { keyOf, namesPathOf, partOf, pathsOf } from '../src/paths.js';

const tricky = fc.array(fc.constantFrom('.', '/', '%', '%2f', 'x', '.gpg', '.git', '\\', '\n', 'a', ':', ' ', 'nul'), {
  maxLength: 3,
});
const name = fc.oneof(
  anyText,
  tricky.map((parts) => parts.join('')),
  fc.string({ minLength: 190, maxLength: 210 }),
);
const key = fc.record({ realm: name, user: name }, { noNullPrototype: true });

test('no name leaves the store, hides, or is too long for a file', () => {
  const isSafe = (part) => /^[^./\0][^/\0]*$/.test(part) && Buffer.byteLength(part) <= 204;
  fc.assert(
    fc.property(name, key, (group, each) => pathsOf(group, each).flat().every(isSafe)),
    SEEDED,
  );
});

test('a path gives back its key, and no folder is named like a file', () => {
  const readsBack = (group, each) => {
    for (const path of pathsOf(group, each)) {
      expect(keyOf(group, path, namesPathOf(path) && each)).toEqual(each);
      expect(path.slice(0, -1).filter((part) => part.endsWith('.gpg'))).toEqual([]);
    }
  };
  fc.assert(fc.property(name, key, readsBack), SEEDED);
});

test.each([
  ['site', 'ann', 'Work/site/ann.gpg'],
  ['site', 'CORP\\ann', 'Work/site/CORP\\ann.gpg'],
  ['site', '', 'Work/site.gpg'],
  ['', '', 'Work.gpg'],
  ['', 'ann', 'Work/%/ann.gpg'],
  ['https://site', '..', 'Work/%https:%2f%2fsite/%...gpg'],
])('the realm %j and the user %j are %s', (realm, user, path) => {
  expect(pathsOf('Work', { realm, user })[0].join('/')).toBe(path);
});

test.each([
  ['a:*?"<>|\\', '%a%3a%2a%3f%22%3c%3e%7c%5c'],
  ['Acme Inc.', '%Acme Inc%2e'],
  ['a ', '%a%20'],
  ['NUL', '%NUL'],
  ['com1.example', '%com1.example'],
  ['console', 'console'],
])('for Windows, %j is %s', (name, part) => {
  expect(partOf(name, 'windows')).toBe(part);
});
