// Work is counted here. The times are in the benchmark.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { closing, failureOf } from '@passwd-keyring/testing/fixtures';
import { noPass } from '@passwd-keyring/testing/pass';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import pass from '../src/index.js';
import { newAccount } from './set-up.js';

const KEYS = Array.from({ length: 200 }, (_, at) => ({ user: `user${at}`, realm: 'site' }));

function spyOnFs(name) {
  const spy = vi.spyOn(fs, name);
  syncBuiltinESMExports();
  onTestFinished(() => {
    spy.mockRestore();
    syncBuiltinESMExports();
  });
  return spy;
}

async function largeStore() {
  const { home } = await newAccount();
  for (const { user } of KEYS) home.write(`.password-store/Work/site/${user}.gpg`, 'x');
  // From the source, since the bundle holds on to the functions that are spied on.
  return closing(pass.open({ group: 'Work' }));
}

describe.skipIf(noPass)('in a large folder', () => {
  test('hasPassword lists nothing', async () => {
    const ring = await largeStore();
    const listing = spyOnFs('readdirSync');
    expect(await ring.hasPassword('user7', 'site')).toBe(true);
    expect(await ring.hasPassword('nobody', 'site')).toBe(false);
    expect(listing).not.toHaveBeenCalled();
  });

  test('clearing all flushes the folder once', async () => {
    const ring = await largeStore();
    const flushing = spyOnFs('fsyncSync');
    expect(await ring.clearPasswords(KEYS)).toBe(KEYS.length);
    expect(flushing).toHaveBeenCalledTimes(1);
  });

  test('on a disk that ignores case, one listing serves, and tells the spellings apart', async () => {
    const ring = await largeStore();
    for (const name of ['statSync', 'lstatSync']) {
      const real = fs[name];
      spyOnFs(name).mockImplementation((path, options) => real(path.replace(/user(?=\d+\.gpg$)/i, 'user'), options));
    }
    const listing = spyOnFs('readdirSync');
    for (const { user } of KEYS) await ring.hasPassword(user, 'site');
    expect(listing).toHaveBeenCalledTimes(1);
    expect((await failureOf(ring.hasPassword('USER7', 'site'))).code).toBe('AMBIGUOUS');
  });
});
