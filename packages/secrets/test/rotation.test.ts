import { backup, readAudit, restore } from '@passwd-keyring/secrets';
import { atLocalHour } from '@passwd-keyring/testing/fixtures';
import { generateX25519Identity, identityToRecipient } from 'age-encryption';
import { describe, expect, test, vi } from 'vitest';
import { codeOf, world } from './set-up.js';

const HEX = { format: 'hex', length: 16, prefix: 'k_' };
const GENERATED = /^k_[\da-f]{16}$/;
const DAY = 86_400_000;

function daysPass(days) {
  const now = Date.now() + days * DAY;
  vi.spyOn(Date, 'now').mockImplementation(() => now);
}

test('only a secret with a rotation format is regenerated', async () => {
  const secrets = await world().open();
  await secrets.set('ISSUED', 'old', { ttl: '10d' });
  await secrets.set('OURS', 'old', { ttl: '10d', rotation: HEX });
  await secrets.set('ENDED', 'old', { ttl: '10d', rotation: HEX });
  await secrets.update('ENDED', { rotation: null });
  await secrets.set('YOUNG', 'old', { ttl: '100d', rotation: HEX });
  expect(await codeOf(secrets.rotate('ISSUED'))).toBe('INVALID_ARGUMENT');
  daysPass(8);
  expect(await secrets.rotateDue()).toEqual({
    rotated: [{ project: 'app', env: 'default', name: 'OURS' }],
    failed: [],
  });
  expect(Object.fromEntries(await secrets.getAll())).toEqual({
    ISSUED: 'old',
    ENDED: 'old',
    YOUNG: 'old',
    OURS: expect.stringMatching(GENERATED),
  });
  expect((await secrets.inspect('OURS')).expiresAt.getTime()).toBe(Date.now() + 10 * DAY);
});

test('a format that cannot be made is refused when it is given', async () => {
  const secrets = await world().open();
  for (const rotation of ['hex', { format: 'rot13' }, { format: 'uuid', length: 9 }])
    expect(await codeOf(secrets.set('KEY', 'v', { rotation }))).toBe('INVALID_ARGUMENT');
  expect(await secrets.list()).toEqual([]);
});

test('links follow a rotation and its undoing, which can be undone in turn', async () => {
  const { open } = world();
  const [app, worker] = [await open(), await open({ project: 'worker' })];
  await app.set('KEY', Buffer.from('old'));
  await app.link('KEY', { project: 'worker' });
  expect(await codeOf(app.undoRotation('KEY'))).toBe('INVALID_ARGUMENT');
  await app.rotate('KEY', HEX);
  const rotated = await worker.get('KEY');
  expect([rotated, (await app.inspect('KEY')).rotation]).toEqual([expect.stringMatching(GENERATED), HEX]);
  await app.undoRotation('KEY');
  expect(await worker.get('KEY')).toEqual(Buffer.from('old'));
  await app.undoRotation('KEY');
  expect(await app.get('KEY')).toBe(rotated);
});

test('several watchers, and two linked names that are both due, rotate once', async () => {
  const { open } = world();
  const secrets = await open();
  await secrets.set('A', 'old', { ttl: '10d', rotation: HEX });
  await secrets.link('A', { name: 'B' });
  await secrets.update('B', { rotation: HEX });
  const realNow = Date.now;
  // The lock keeps real time, so it is the secrets that are made old.
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => realNow() - 9 * DAY);
  await secrets.set('A', 'old');
  clock.mockRestore();
  const rounds = await Promise.all([1, 2, 3, 4].map(async () => (await open()).rotateDue()));
  expect(rounds.flatMap(({ rotated }) => rotated)).toMatchObject([{ name: 'A' }]);
  await secrets.undoRotation('B');
  expect([await secrets.get('A'), await secrets.get('B')]).toEqual(['old', 'old']);
});

test.each([0, 1, 2, 3])('a store that fails at entry %i of a rotation does not lose the old value', async (step) => {
  const { open, keyring } = world();
  await (await open()).set('KEY', 'old', { rotation: HEX });
  let written = 0;
  async function failing(group) {
    const ring = await keyring(group);
    async function setPasswords(entries) {
      for (const entry of entries)
        await (written++ === step ? Promise.reject(new Error('full')) : ring.setPasswords([entry]));
    }
    return { ...ring, setPasswords };
  }
  await expect((await open({ keyring: failing })).rotate('KEY')).rejects.toThrow('full');
  const secrets = await open();
  await secrets.rotate('KEY');
  expect(await secrets.get('KEY')).toMatch(GENERATED);
  await secrets.undoRotation('KEY');
  expect(await secrets.get('KEY')).toBe('old');
});

test("a link does not put a secret with no format under the target's", async () => {
  const secrets = await world().open();
  await secrets.set('ISSUED', 'issued');
  await secrets.set('OURS', 'old', { rotation: HEX });
  await secrets.link('ISSUED', { name: 'OURS' }, { overwrite: true });
  expect([await codeOf(secrets.rotate('OURS')), await secrets.get('ISSUED')]).toEqual(['INVALID_ARGUMENT', 'issued']);
});

test("an update beside a rotation keeps its own change and the rotation's expiry", async () => {
  const secrets = await world().open();
  await secrets.set('KEY', 'old', { ttl: '10d', rotation: HEX });
  await Promise.all([secrets.rotate('KEY'), secrets.update('KEY', { tags: ['new'] })]);
  expect(await secrets.inspect('KEY')).toMatchObject({ tags: ['new'], rotatedAt: expect.any(Date) });
});

test('undoing by any linked name brings back the last value', async () => {
  const secrets = await world().open();
  await secrets.set('A', 'first');
  await secrets.link('A', { name: 'B' });
  await secrets.rotate('B', HEX);
  const second = await secrets.get('A');
  await secrets.rotate('A', HEX);
  await secrets.undoRotation('B');
  expect(await secrets.get('A')).toBe(second);
});

test('one that cannot be rotated keeps its previous value, and does not hold up the rest', async () => {
  const { open, keyring } = world();
  const secrets = await open();
  for (const name of ['A', 'Z']) await secrets.set(name, 'old', { ttl: '10d', rotation: HEX });
  await secrets.link('A', { project: 'worker' });
  await secrets.rotate('A');
  await (await keyring('worker')).setPassword('A', '{"version":2}', 'passwd-keyring:meta:default');
  daysPass(9);
  expect(await secrets.rotateDue()).toMatchObject({ rotated: [{ name: 'Z' }], failed: [{ name: 'A' }] });
  expect(await (await keyring('app')).getPassword('A', 'passwd-keyring:previous:default')).toBe('old');
});

test('an inherited secret is not rotated by name from another environment', async () => {
  const { open } = world();
  await (await open()).set('KEY', 'old', { rotation: HEX });
  expect(await codeOf((await open({ env: 'staging' })).rotate('KEY'))).toBe('INVALID_ARGUMENT');
});

test('a previous value is no secret of its own, goes into a backup, and goes with a clear', async () => {
  const { open, keyring } = world();
  const secrets = await open();
  await secrets.set('KEY', 'old');
  await secrets.rotate('KEY', HEX);
  expect(await secrets.overview()).toHaveLength(1);
  expect(await codeOf(open({ env: 'passwd-keyring:previous:default' }))).toBe('INVALID_ARGUMENT');
  const identities = await generateX25519Identity();
  const { bytes, count } = await backup(await keyring('app'), { recipients: [await identityToRecipient(identities)] });
  await secrets.clear('KEY');
  expect([count, await (await keyring('app')).list()]).toEqual([1, []]);
  await restore(bytes, keyring, { identities });
  await secrets.undoRotation('KEY');
  expect(await secrets.get('KEY')).toBe('old');
});

describe('health', () => {
  const problems = async (secrets, options?) => {
    const { status, findings } = await secrets.health(options);
    return [status, ...findings.map(({ problem, name }) => `${problem} ${name}`)];
  };

  test('what is missing or expired fails, and what is stale warns', async () => {
    atLocalHour(12);
    const { open, home } = world();
    const secrets = await open();
    await secrets.set('A', 'a', { ttl: '10d' });
    await secrets.set('B', 'b', { ttl: '12d' });
    expect(await problems(secrets)).toEqual(['healthy']);
    daysPass(8);
    expect(await problems(secrets)).toEqual(['warning', 'stale A']);
    daysPass(3);
    home.write('.passwd-keyring.json', '{ "project": "app", "required": ["C"] }');
    expect(await problems(await open())).toEqual(['failure', 'missing C', 'expired A', 'stale B']);
  });

  test('a burst warns, in its own project, for as long as it is asked about', async () => {
    atLocalHour(12);
    const { open } = world();
    const secrets = await open();
    await secrets.set('A', 'a');
    for (let read = 0; read < 30; read++) await secrets.get('A');
    expect(await problems(secrets)).toEqual(['warning', 'burst A']);
    expect(await problems(secrets, { since: new Date(Date.now() + 1000) })).toEqual(['healthy']);
    expect(await problems(await open({ project: 'other' }))).toEqual(['healthy']);
  });

  test('use at night warns, and rotation at night does not', async () => {
    atLocalHour(2);
    const { open, keyring } = world();
    const secrets = await open();
    await (await keyring('app')).setPassword('A', 'a', 'default');
    await secrets.rotate('A', HEX);
    expect([await problems(secrets), readAudit().length]).toEqual([['healthy'], 1]);
    await secrets.get('A');
    expect(await problems(secrets)).toEqual(['warning', 'unusual hour A']);
  });
});

test('a ttl that an old value is given counts from then, so the value is not due', async () => {
  const secrets = await world().open();
  await secrets.set('KEY', 'old', { rotation: { format: 'hex' } });
  const start = Date.now();
  const daysLater = (days) => vi.spyOn(Date, 'now').mockReturnValue(start + days * 86_400_000);
  daysLater(100);
  await secrets.update('KEY', { ttl: '30d' });
  expect((await secrets.rotateDue()).rotated).toEqual([]);
  daysLater(124);
  expect((await secrets.inspect('KEY')).state).toBe('stale');
});
