import type { PasswordChange } from '@passwd-keyring/api';
import { expectEqual, expectError } from '../expect.js';
import { ANN, addOne } from '../samples.js';
import type { Step } from '../script.js';
import { Exemption, type Rule, type Trial } from '../trial.js';

const { user, realm, password } = ANN;
const PATIENT = { timeout: 60_000 };
const COUNTS_EACH = 5;

/** One process for each environment. Every count must be handed out exactly once. */
async function expectExactCount(trial: Trial, environments: (NodeJS.ProcessEnv | undefined)[]): Promise<void> {
  const steps = Array<Step>(COUNTS_EACH).fill(['count', user, realm]);
  const counts = await Promise.all(environments.map((env) => trial.inAnotherProcess(steps, 'exit', env)));
  const total = environments.length * COUNTS_EACH;
  const handedOut = counts
    .flat()
    .map(Number)
    .sort((a, b) => a - b);
  expectEqual(
    'the counts that the updates gave',
    handedOut,
    Array.from({ length: total }, (_, at) => at + 1),
  );
  await trial.expectPassword(await trial.open(), ANN, String(total));
}

export const updates: Rule[] = [
  {
    name: 'an update stores a string, clears on null, and changes nothing on undefined',
    async check(trial) {
      const ring = trial.updatable(await trial.open());
      const other = await trial.open();
      const steps: [result: ReturnType<PasswordChange>, then: string | undefined][] = [
        [undefined, undefined],
        ['', ''],
        [' two\nlines\0', ' two\nlines\0'],
        [undefined, ' two\nlines\0'],
        [null, undefined],
        [null, undefined],
      ];
      let stored: string | undefined;
      for (const [result, then] of steps) {
        const seen: unknown[] = [];
        const change: PasswordChange = (current) => {
          seen.push(current);
          return result;
        };
        expectEqual('updatePassword', await ring.updatePassword(user, realm, change), then);
        expectEqual('what change was called with', seen, [stored]);
        await trial.expectPassword(other, ANN, then, 'through another object, with no save()');
        stored = then;
      }
    },
  },
  {
    name: 'what change throws is passed on, changes nothing, and frees the entry',
    async check(trial) {
      const ring = trial.updatable(await trial.open());
      await trial.store(ring, [ANN]);
      const thrown = new Error('The server is down.');
      const outcome = await ring
        .updatePassword(user, realm, () => Promise.reject(thrown))
        .catch((error: unknown) => error);
      expectEqual('whether the very error came back', outcome === thrown, true);
      await expectError('a number from change', 'INVALID_ARGUMENT', () =>
        ring.updatePassword(user, realm, () => 7 as never),
      );
      expectEqual(
        'the next update',
        await ring.updatePassword(user, realm, (current) => `${current}!`),
        `${password}!`,
      );
    },
  },
  {
    name: 'a plain write during change does not wait, and stays, and the update is BUSY',
    async check(trial) {
      const ring = trial.updatable(await trial.open());
      const other = await trial.open();
      for (const plain of ['created meanwhile', 'replaced meanwhile']) {
        const change = (): Promise<string> => trial.store(other, [{ ...ANN, password: plain }]).then(() => 'updated');
        await expectError('the update', 'BUSY', () => ring.updatePassword(user, realm, change));
        await trial.expectPassword(ring, ANN, plain);
      }
    },
  },
  {
    name: 'an update that does not get its turn is BUSY, and one of another entry goes ahead',
    async check(trial) {
      const holder = trial.updatable(await trial.open());
      const other = trial.updatable(await trial.open());
      let finish = (_: string): void => {};
      let holding: Promise<unknown> | undefined;
      await new Promise<void>((entered, failed) => {
        const change = (): Promise<string> =>
          new Promise((resolve) => {
            finish = resolve;
            entered();
          });
        holding = holder.updatePassword(user, realm, change).catch(failed);
      });
      try {
        await expectError('a second update', 'BUSY', () =>
          other.updatePassword(user, realm, () => 'second', { timeout: 300 }),
        );
        expectEqual('an update of another user', await other.updatePassword('bob', realm, () => 'free'), 'free');
      } finally {
        finish('first');
      }
      expectEqual('the first update', await holding, 'first');
    },
  },
  {
    name: 'several objects count up to the right total',
    async check(trial) {
      const first = trial.updatable(await trial.open());
      const rings = [first, first, trial.updatable(await trial.open()), trial.updatable(await trial.open())];
      await Promise.all([...rings, ...rings].map((ring) => ring.updatePassword(user, realm, addOne, PATIENT)));
      await trial.expectPassword(first, ANN, '8');
    },
  },
  {
    name: 'several processes count up to the right total',
    async check(trial) {
      trial.updatable(await trial.openShared());
      await expectExactCount(trial, Array(4).fill(undefined));
    },
  },
  {
    name: 'processes of two homes count up to the right total',
    async check(trial) {
      const { sharedBy = 'user' } = trial.updatable(await trial.openShared()).store;
      if (sharedBy === 'user') throw new Exemption('its store does not say that several users share it');
      const other = trial.anotherHome();
      await expectExactCount(trial, [undefined, other, undefined, other]);
    },
  },
  {
    name: 'a holder that is killed does not block the others',
    async check(trial) {
      const ring = trial.updatable(await trial.openShared());
      await trial.store(ring, [{ ...ANN, password: '1' }]);
      await trial.inAnotherProcess([['die in an update', user, realm]], 'kill');
      expectEqual('the next update', await ring.updatePassword(user, realm, addOne, { timeout: 30_000 }), '2');
    },
  },
];
