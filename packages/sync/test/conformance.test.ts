import { homedir } from 'node:os';
import { conformanceCases } from '@passwd-keyring/conformance';
import { forThisSuite } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { describe, test } from 'vitest';

/** A synchronous call refuses a signal, and has no `updatePassword`, which takes a function. */
const NOT_OFFERED = /^updates: |aborted/;

function testThroughSync(id, options = {}) {
  const backend = new URL(`./fixtures/as-backend.js?${id}`, import.meta.url);
  for (const { name, run } of conformanceCases({ backend, options })) {
    if (NOT_OFFERED.test(name)) continue;
    test(name, async (context) => {
      const { skipped } = await run();
      if (skipped) context.skip(skipped);
    });
  }
}

describe('memory', () => testThroughSync('memory'));

describe('a vault file, with lazySave', () => {
  const file = `${homedir()}/sync.psafe3`;
  testThroughSync('pwsafe3', { file, masterPassword: 'master', iterations: 2048, create: true, lazySave: true });
});

describe.skipIf(noGnomeKeyring)('GNOME Keyring', () => {
  forThisSuite(startGnomeKeyring);
  testThroughSync('secret-service');
});
