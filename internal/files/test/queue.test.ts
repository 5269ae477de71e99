import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { temporaryHome } from '@passwd-keyring/testing/fixtures';
import { expect, onTestFinished, test, vi } from 'vitest';
import { acquire, stillBusy } from '../src/lock/acquire.js';
import { Ticket } from '../src/lock/ticket.js';

function queueOf(length) {
  const lockFile = temporaryHome().file('lock');
  const clock = vi.spyOn(Date, 'now');
  const tickets = Array.from({ length }, (_, at) => {
    clock.mockReturnValue(1_000_000_000_000 + at);
    return new Ticket(lockFile, Buffer.from('x'));
  });
  clock.mockRestore();
  for (const ticket of tickets) ticket.wait();
  return { lockFile, tickets };
}

test('the last of a long queue looks at one ticket besides its own', () => {
  const { tickets } = queueOf(40);
  const looking = vi.spyOn(fs, 'statSync');
  syncBuiltinESMExports();
  onTestFinished(() => {
    looking.mockRestore();
    syncBuiltinESMExports();
  });
  expect(tickets.at(-1).wait()).toBe(39);
  expect(looking).toHaveBeenCalledTimes(2);
});

test('those who give up on a holder that is stuck do not make the next wait anew', async () => {
  const { lockFile, tickets } = queueOf(30);
  fs.writeFileSync(lockFile, 'another program');
  const oneGivesUp = () => {
    tickets.shift()?.leave();
    for (const ticket of tickets) ticket.wait();
  };
  const call = { signal: new AbortController().signal, progress: oneGivesUp };
  const waiting = acquire({ lockFile, timeout: 100, busy: stillBusy('saving') }, call);
  await expect(waiting).rejects.toMatchObject({ code: 'BUSY' });
  expect(tickets).not.toHaveLength(0);
});

test('a holder that is slow, and getting on, is waited for', async () => {
  const wanted = { lockFile: temporaryHome().file('lock'), timeout: 100, busy: stillBusy('saving') };
  const { signal } = new AbortController();
  // Another spelling of the path, so that the two do not queue in memory.
  const holder = await acquire(
    { ...wanted, lockFile: wanted.lockFile.replace(/lock$/, './lock') },
    { signal, progress() {} },
  );
  let steps = 0;
  const progress = () => (++steps === 150 ? holder.release() : steps < 150 && holder.showProgress());
  const lock = await acquire(wanted, { signal, progress });
  expect(lock.isHeld()).toBe(true);
  lock.release();
});
