import { conformanceCases } from '@passwd-keyring/conformance';
import { failureOf, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { expect, test } from 'vitest';

const backend = new URL('./fixtures/broken-backend.js', import.meta.url);

test.each([
  ['folds case', 'differ only in letter case'],
  ['normalises Unicode', 'normal form'],
  ['cuts long names', 'last character'],
  ['joins names with a colon', 'where a separator falls'],
  ['ignores the group', 'groups are independent'],
  ['keeps apps apart', 'another app reads'],
  ['trims passwords', 'a password holds edge spaces'],
  ['always says it cleared', 'agree with a Map'],
  ['stops at NUL', 'a password holds NUL'],
  ['cuts long passwords', 'of any size up to 64 KiB'],
  ['takes empty for missing', 'a password holds the empty string'],
  ['answers null', 'a missing entry is undefined'],
  ['always says it cleared', 'clearing says whether'],
  ['ignores the filter', 'list filters'],
  ['lists secrets', "list gives this group's names"],
  ['drops gaps from a batch', 'getPasswords answers in order'],
  ['caches reads', 'with no cache'],
  ['reorders writes', 'in the order they were made'],
  ['writes behind', 'survives the death of its process'],
  ['denies being persistent', 'isPersistent() is true to fact'],
  ['keeps processes apart', 'isPersistent() is true to fact'],
  ['keeps processes apart', 'several processes writing at once'],
  ['holds the process open', 'exits by itself'],
  ['quotes the password', 'no secret shows in an error'],
  ['updates with no lock', 'several objects count up'],
  ['updates with no lock', 'a plain write during change'],
  ['never answers', 'a password reads back'],
])('a backend that %s is caught by "%s", which a sound one passes', async (fault, rule) => {
  const run = (options, caseTimeout?) => {
    const cases = conformanceCases({ backend, options: { folder: temporaryHome().path, ...options }, caseTimeout });
    return cases.find(({ name }) => name.includes(rule)).run();
  };
  expect(await run({})).toEqual({});
  const hangs = /never answers|holds the process/.test(fault);
  const { message } = await failureOf(run({ fault }, hangs ? 1500 : undefined));
  expect(message).toMatch(/^Broken rule: /);
  expect(message.split('\n')[0]).toContain(rule);
});
