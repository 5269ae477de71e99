// What `updatePassword` promises beyond the conformance suite: that needs a store which fails on cue.
import { setTimeout as sleep } from 'node:timers/promises';
import { defineBackend, KeyringError } from '@passwd-keyring/api';
import { failureOf } from '@passwd-keyring/testing/fixtures';
import { expect, test, vi } from 'vitest';

async function open(members = () => ({}), options = {}) {
  const entries = new Map();
  const store = {
    persistent: true,
    get: ({ user }) => entries.get(user),
    set: ({ user }, password) => entries.set(user, password),
    delete: ({ user }) => entries.delete(user),
    list: () => [],
  };
  const ring = await defineBackend({ id: 'mine', open: () => ({ ...store, ...members(store) }) }).open(options);
  return { ring, entries };
}

const down = () => new KeyringError('UNREACHABLE', 'It is down.');

test("the store's deadline does not count the time of change", async () => {
  const { ring } = await open(undefined, { timeout: 1000 });
  expect(await ring.updatePassword('u', 'r', () => sleep(1500, 'new'))).toBe('new');
});

test('a save that fails is tried again, and change is not', async () => {
  const { ring, entries } = await open(({ set }) => ({
    set: vi.fn(set).mockRejectedValueOnce(down()).mockRejectedValueOnce(new Error('hiccup')),
  }));
  const change = vi.fn(() => 'the only token');
  await ring.updatePassword('u', 'r', change);
  expect(entries.get('u')).toBe('the only token');
  expect(change).toHaveBeenCalledOnce();
});

test('a save whose reply was lost counts as made', async () => {
  const { ring } = await open(({ set }) => ({ set: (...args) => set(...args) && Promise.reject(down()) }));
  expect(await ring.updatePassword('u', 'r', () => 'new')).toBe('new');
});

test('a store that stays down ends the update with its error, which has no password in it', async () => {
  const { ring } = await open(() => ({ set: (_, password) => Promise.reject(new Error(`no room for ${password}`)) }), {
    timeout: 500,
  });
  expect(await failureOf(ring.updatePassword('u', 'r', () => 'hunter2'))).toMatchObject({
    code: 'STORE_FAILURE',
    message: expect.stringContaining('no room for ***'),
  });
});

test('a signal ends the wait, and does not drop what change has made', async () => {
  const { ring, entries } = await open();
  const change = vi.fn();
  expect((await failureOf(ring.updatePassword('u', 'r', change, { signal: AbortSignal.abort() }))).code).toBe(
    'ABORTED',
  );
  expect(change).not.toHaveBeenCalled();
  const controller = new AbortController();
  await ring.updatePassword('u', 'r', () => controller.abort() ?? 'new', { signal: controller.signal });
  expect(entries.get('u')).toBe('new');
});

test('close() waits for an update that is under way', async () => {
  const { ring, entries } = await open();
  void ring.updatePassword('u', 'r', () => sleep(100, 'new'));
  await ring.close();
  expect(entries.get('u')).toBe('new');
  expect((await failureOf(ring.updatePassword('u', 'r', () => 'late'))).code).toBe('CLOSED');
});

test('from inside change, an update of the same entry and close() are errors, and one of another entry works', async () => {
  const { ring } = await open();
  const inside = (call) => ring.updatePassword('u', 'r', async () => sleep(1).then(call));
  expect((await failureOf(inside(() => ring.updatePassword('u', 'r', () => 'x')))).code).toBe('INVALID_ARGUMENT');
  expect((await failureOf(inside(() => ring.close()))).code).toBe('INVALID_ARGUMENT');
  expect(await inside(() => ring.updatePassword('other', 'r', () => 'x'))).toBe('x');
});

test('an update that change only schedules is not taken for a nested one', async () => {
  const { ring } = await open();
  let later: Promise<unknown>;
  await ring.updatePassword('u', 'r', () => {
    later = sleep(100).then(() => ring.updatePassword('u', 'r', (current) => `${current} and second`));
    return 'first';
  });
  expect(await later).toBe('first and second');
});

test("a wrapper's update goes through its own reads and writes", async () => {
  const { ring, entries } = await open();
  const wrapper = {
    ...ring,
    getPassword: async (...args) => (await ring.getPassword(...args))?.slice(1, -1),
    setPassword: (user, password, realm) => ring.setPassword(user, `<${password}>`, realm),
  };
  await wrapper.setPassword('u', 'a', 'r');
  await wrapper.updatePassword('u', 'r', (current) => `${current}b`);
  expect(entries.get('u')).toBe('<ab>');
});

test('a lease is renewed while it is held, and its loss shows before a write', async () => {
  const lease = { renew: vi.fn().mockResolvedValueOnce(true).mockResolvedValue(false), release: vi.fn() };
  const { ring } = await open(() => ({ sharedBy: 'network', lock: () => lease }));
  const work = (checkHeld) => vi.waitUntil(() => lease.renew.mock.calls.length > 0, 10_000).then(checkHeld);
  expect((await failureOf(ring.store.withLock('name', work))).code).toBe('BUSY');
  expect(lease.release).toHaveBeenCalledOnce();
});

test('a store that says it is shared must bring a lock', async () => {
  expect((await failureOf(open(() => ({ sharedBy: 'network' })))).message).toContain('has no lock method');
});
