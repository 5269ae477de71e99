import { setTimeout as sleep } from 'node:timers/promises';
import type { Keyring, KeyringError, StoreKeyring } from '@passwd-keyring/api';
import { expectEqual } from '../expect.js';
import { ANN, keyOf } from '../samples.js';
import { Exemption, type Rule } from '../trial.js';

const { user, realm, password } = ANN;
const BRIEF = { timeout: 1000, promptTimeout: 1000 };

/** The right answer will do too: the fault may not have reached all of the store. */
async function expectNotMissing(ring: Keyring, when: string): Promise<void> {
  const calls: [name: string, call: () => Promise<unknown>, right: unknown][] = [
    ['getPassword', () => ring.getPassword(user, realm), password],
    ['hasPassword', () => ring.hasPassword(user, realm), true],
    ['getPasswords', () => ring.getPasswords([ANN]), [password]],
    ['list', () => ring.list(), [keyOf(ANN)]],
  ];
  for (const [name, call, right] of calls) {
    const answer = await call().catch((error: Error) => (error?.name === 'KeyringError' ? right : error));
    expectEqual(`${name} ${when}, unless it is a KeyringError`, answer, right);
  }
}

export const faults: Rule[] = [
  {
    name: 'a broken store gives an error, and never "missing"',
    async check(trial) {
      const { breakStore } = trial.target;
      if (!breakStore) throw new Exemption('the suite was given no breakStore');
      await trial.store(await trial.open(), [ANN]);
      const ring = await trial.open(BRIEF);
      await trial.beginFault(breakStore);

      await expectNotMissing(ring, 'on a broken store');
      await trial.open(BRIEF).then(
        (opened) => expectNotMissing(opened, 'after opening a broken store'),
        ({ code }: KeyringError) => {
          const isServer = (ring as Partial<StoreKeyring>).store?.sharedBy === 'network';
          if (isServer && code === 'UNAVAILABLE')
            expectEqual('the error of a server that is down', code, 'UNREACHABLE');
        },
      );
      const cleared = await ring.clearPassword(user, realm).catch(() => true);
      expectEqual('clearPassword on a broken store, unless it is an error', cleared, true);
    },
  },
  {
    name: 'a write that timed out never replaces a later one',
    async check(trial) {
      const { stallStore } = trial.target;
      if (!stallStore) throw new Exemption('the suite was given no stallStore');
      const later = await trial.open();
      await trial.store(later, [ANN]);
      const early = await trial.open({ ...BRIEF, lazySave: false });
      await trial.expectPassword(early, ANN, password);
      const resume = await trial.beginFault(stallStore);

      await early.setPassword(user, 'early', realm).catch(() => {});
      // A store that is stalled as a whole takes the later write only once it is resumed.
      const writing = trial.store(later, [{ ...ANN, password: 'later' }]);
      await Promise.race([writing, sleep(500)]);
      await resume();
      await writing;
      await sleep(500);
      await trial.expectPassword(later, ANN, 'later', 'after the store has caught up');
    },
  },
];
