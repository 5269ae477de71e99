// The store's lock. Check-and-set excludes nobody, so the lock is a secret that names its holder, who keeps writing it.
// No clock is compared with another machine's: a waiter takes over once the version has stood still by its own.

import { type Call, KeyringError, type StoreLock } from '@passwd-keyring/api';
import { now, sleep } from '@passwd-keyring/api/internal';
import type { Engine, Fields, Path, Secret } from './engine.js';

/** A holder renews every second. */
const DEAD_AFTER_MS = 8000;
/** While the server does not answer, as in an election, the holder cannot renew either. So that time does not count. */
const LONGEST_COUNTED_GAP_MS = 750;
const LONGEST_PAUSE_MS = 250;
/** Holders may keep changing while one waiter has no luck. It gives up after this many times its timeout. */
const MOST_TIMEOUTS = 6;

const holderOf = ({ fields }: Secret): unknown => fields.get('holder');

export async function takeLease(engine: Engine, path: Path, timeout: number, call: Call): Promise<StoreLock> {
  const me = crypto.randomUUID();
  const mine: Fields = new Map([['holder', me]]);
  const startedAt = now();
  let seen = { holder: undefined as unknown, since: startedAt, version: 0, stillFor: 0, at: startedAt, isAlive: false };

  function takeIfFree(lease: Secret): Fields | undefined {
    const holder = holderOf(lease);
    const isSameHolder = holder === seen.holder;
    const hasStoodStill = lease.version === seen.version;
    seen = {
      holder,
      since: isSameHolder ? seen.since : now(),
      version: lease.version,
      stillFor: hasStoodStill ? seen.stillFor + Math.min(now() - seen.at, LONGEST_COUNTED_GAP_MS) : 0,
      at: now(),
      isAlive: isSameHolder && !hasStoodStill,
    };
    return holder === undefined || holder === me || seen.stillFor >= DEAD_AFTER_MS ? mine : undefined;
  }

  while (!(await engine.modify(path, takeIfFree, call))) {
    // Only a holder that has just shown life is given up on. Otherwise a short timeout would never outlast a dead one.
    const isTooLong = seen.isAlive && now() - seen.since >= timeout;
    if (isTooLong || now() - startedAt >= MOST_TIMEOUTS * Math.max(timeout, DEAD_AFTER_MS)) {
      throw new KeyringError('BUSY', 'Another process, perhaps on another machine, is still changing this.', {
        hint: 'Try again later.',
      });
    }
    await sleep(Math.min(20 + (now() - seen.since) / 10, LONGEST_PAUSE_MS) * (0.5 + Math.random()));
  }
  // A standby that shows this write has also applied all that the last holder wrote.
  await engine.read(path, call);

  const ifMine =
    (fields: Fields) =>
    (lease: Secret): Fields | undefined =>
      holderOf(lease) === me ? fields : undefined;
  return {
    renew: (renewing) => engine.modify(path, ifMine(mine), renewing),
    release: (releasing) => engine.modify(path, ifMine(new Map()), releasing),
  };
}
