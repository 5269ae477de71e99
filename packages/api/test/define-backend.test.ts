import { inspect } from 'node:util';
import { defineBackend, KeyringError, singleFlight } from '@passwd-keyring/api';
import { failureOf } from '@passwd-keyring/testing/fixtures';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';

const never = () => new Promise(() => {});
const after = (ms, value?) => new Promise((resolve) => setTimeout(resolve, ms, value));
const STORE = { persistent: true, get() {}, set() {}, delete: () => false, list: () => [] };
const open = (store, options?) => defineBackend({ id: 'mine', open: () => ({ ...STORE, ...store }) }).open(options);

describe('errors', () => {
  test("a store's own error becomes STORE_FAILURE, with its cause", async () => {
    const cause = new Error('disk on fire');
    const error = await failureOf((await open({ get: () => Promise.reject(cause) })).getPassword('u', 'r'));
    expect(error).toBeInstanceOf(KeyringError);
    expect(error).toMatchObject({
      code: 'STORE_FAILURE',
      backend: 'mine',
      cause,
      message: expect.stringContaining('disk on fire'),
    });
  });

  test('a message is the summary and then the hint, and a secret is taken out of each', async () => {
    const set = (_, password) =>
      Promise.reject(new KeyringError('DENIED', `Acme Inc. Vault refused ${password}.`, { hint: `Drop ${password}.` }));
    expect(await failureOf((await open({ set })).setPassword('u', 'hunter2hunter2', 'r'))).toMatchObject({
      summary: 'Acme Inc. Vault refused ***.',
      hint: 'Drop ***.',
      message: 'Acme Inc. Vault refused ***. Drop ***.',
    });
  });

  test('a password that a store puts in its error is taken out', async () => {
    const set = (_, password) => Promise.reject(Object.assign(new Error(`bad ${password}`), { sent: { password } }));
    const error = await failureOf((await open({ set })).setPassword('u', 'hunter2', 'r'));
    expect(inspect(error, { depth: 9 })).not.toContain('hunter2');
    expect(error.message).toContain('bad ***');
  });

  test('an answer that is not text is a failure, not a password', async () => {
    expect((await failureOf((await open({ get: () => false })).getPassword('u', 'r'))).code).toBe('STORE_FAILURE');
  });

  test('a store that lacks a method is refused by name', async () => {
    expect((await failureOf(open({ list: undefined }))).message).toContain('without list');
  });

  test.each([{ timeout: 0 }, { timeout: '5' }, { interactive: 'no' }, { group: 7 }, null])(
    'open(%j) is an INVALID_ARGUMENT',
    async (options) => {
      expect((await failureOf(open({}, options))).code).toBe('INVALID_ARGUMENT');
    },
  );

  test('a keyring stays open if close() cannot save', async () => {
    const save = vi.fn().mockRejectedValueOnce(new Error('full'));
    const ring = await open({ save, get: () => 'kept' });
    await failureOf(ring.close());
    expect(await ring.getPassword('u', 'r')).toBe('kept');
    await ring.close();
    expect(save).toHaveBeenCalledTimes(2);
  });
});

// The odd millisecond is the last turn of the event loop, in which an answer may still be read.
describe('deadlines', () => {
  beforeEach(() => vi.useFakeTimers());
  afterEach(() => vi.useRealTimers());

  /** What a call ends with, and after how long on the fake clock. */
  async function timed(call) {
    const start = Date.now();
    const outcome = call.catch(({ code }) => code).then((value) => [value, Date.now() - start]);
    await vi.runAllTimersAsync();
    return outcome;
  }

  test('a silent store is TIMEOUT after 10 s', async () => {
    expect(await timed((await open({ get: never })).getPassword('u', 'r'))).toEqual(['TIMEOUT', 10_001]);
  });

  test('so is a silent open()', async () => {
    expect(await timed(defineBackend({ id: 'mine', open: never }).open())).toEqual(['TIMEOUT', 10_001]);
  });

  test('a prompt has 120 s of its own', async () => {
    const ring = await open({
      get: ({ user }, call) => call.prompt(user === 'slow' ? () => after(100_000, 'p') : never),
    });
    expect(await timed(ring.getPassword('slow', 'r'))).toEqual(['p', 100_000]);
    expect(await timed(ring.getPassword('away', 'r'))).toEqual(['TIMEOUT', 120_001]);
  });

  test('interactive: false makes a prompt LOCKED', async () => {
    const ring = await open({ get: (_, call) => call.prompt(never) }, { interactive: false });
    expect(await timed(ring.getPassword('u', 'r'))).toEqual(['LOCKED', 0]);
  });

  test('a long batch that gets somewhere does not time out, and after its first read has eight under way', async () => {
    const ring = await open({ get: () => after(6000, 'p') });
    const keys = Array.from({ length: 17 }, (_, at) => ({ user: `${at}`, realm: 'r' }));
    expect(await timed(ring.getPasswords(keys))).toEqual([Array(17).fill('p'), 18_000]);
  });

  test('calls queued behind a stalled one do not each wait out a deadline', async () => {
    const ring = await open({ get: never, list: never });
    const calls = Array.from({ length: 100 }, (_, at) =>
      (at % 2 ? ring.list() : ring.getPassword('u', 'r')).catch(({ code }) => code),
    );
    expect(await timed(Promise.all(calls))).toEqual([Array(100).fill('TIMEOUT'), 10_001]);
  });

  test('a list does not see a clear that was made after it', async () => {
    let keys = [{ user: 'u', realm: 'r' }];
    const ring = await open({
      get: () => after(5),
      list: () => keys,
      delete: () => {
        keys = [];
      },
    });
    const calls = Promise.all([ring.getPassword('x', 'y'), ring.list(), ring.clearPassword('u', 'r')]);
    expect((await timed(calls))[0][1]).toHaveLength(1);
  });

  test('a write that timed out cannot land on top of a later one', async () => {
    const landed = [];
    const ring = await open({
      set: (_, password) => after(password === 'slow' ? 12_000 : 1).then(() => landed.push(password)),
    });
    const later = ring.setPassword('u', 'slow', 'r').catch(() => ring.setPassword('u', 'later', 'r'));
    await timed(later);
    expect(landed).toEqual(['slow', 'later']);
  });

  test('shared work goes on when one of its callers aborts', async () => {
    const work = vi.fn((call) => after(1000).then(() => (call.signal.aborted ? 'aborted' : 'p')));
    const shared = singleFlight(work);
    const ring = await open({ get: (_, call) => shared(call) });
    const controller = new AbortController();
    setTimeout(() => controller.abort(), 10);
    const first = ring.getPassword('a', 'r', { signal: controller.signal }).catch(({ code }) => code);
    expect(await timed(Promise.all([first, ring.getPassword('b', 'r')]))).toEqual([['ABORTED', 'p'], 1000]);
    expect(work).toHaveBeenCalledOnce();
  });
});

describe('what is not taken is a warning', () => {
  async function warningsOf(act) {
    const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    await act(await open());
    return warning.mock.calls.map(([message]) => message);
  }
  const key = { user: 'ann', realm: 'site' };
  const declaring = defineBackend({ id: 'mine', options: { file: 'path' }, open: () => STORE });

  test.each([
    ['"notes"', (ring) => ring.setPasswords([{ ...key, password: 'p', notes: 'n' }])],
    ['"group"', (ring) => ring.clearPasswords([{ ...key, password: 'p', group: 'other' }])],
    ['"user"', (ring) => ring.list({ user: 'ann' })],
    ['"flie"', () => declaring.open({ flie: 'f', file: 'f', timeout: 1000, unset: undefined })],
  ])('%s', async (name, act) => {
    expect(await warningsOf(act)).toEqual([expect.stringContaining(`${name} was ignored`)]);
  });

  test('but a backend that declares no options takes any', async () => {
    expect(await warningsOf(() => open({}, { anything: 1 }))).toEqual([]);
  });
});
