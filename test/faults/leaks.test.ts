import { forThisTest } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { noKWallet, startKWallet } from '@passwd-keyring/testing/kwallet';
import { nodeArguments, run } from '@passwd-keyring/testing/programs';
import { describe, expect, test } from 'vitest';
import { report, scale, vault } from './set-up.js';

/** Prints what `work` added to the process, once a first run has loaded and compiled everything. */
const measuring = (options, work) => `
  import { getEventListeners } from 'node:events';
  import { readdirSync } from 'node:fs';
  import { getKeyring } from '@passwd-keyring/auto';
  const { signal } = new AbortController();
  const rings = [];
  const open = () => getKeyring({ ...${JSON.stringify(options)}, signal }).then((ring) => (rings.push(new WeakRef(ring)), ring));
  const state = async () => {
    await new Promise((resolve) => setTimeout(resolve, 50));
    gc();
    return {
      keyrings: rings.splice(0).filter((ring) => ring.deref()).length,
      descriptors: readdirSync('/proc/self/fd').length,
      listeners: process.eventNames().reduce((sum, name) => sum + process.listenerCount(name), getEventListeners(signal, 'abort').length),
      kilobytes: (process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers) >> 10,
    };
  };
  const work = async (count) => { ${work} };
  await work(Math.max(100, process.env.COUNT / 5));
  const before = await state();
  await work(Number(process.env.COUNT));
  const after = await state();
  console.log(JSON.stringify(Object.fromEntries(Object.keys(after).map((name) => [name, after[name] - before[name]]))));`;

const AT_ONCE = `const ring = await open();
  const calls = Array.from({ length: count }, (_, n) => n % 10 ? ring.getPassword('user ' + (n - n % 10) % 50, 'site', { signal }) : ring.setPassword('user ' + n % 50, 'p' + n, 'site', { signal }));
  (await Promise.all(calls)).forEach((read, n) => { if (n % 10 && read !== 'p' + (n - n % 10)) throw new Error('read ' + read); });
  await ring.close();`;
const IN_TURN = `for (let n = 0; n < count; n++) {
  const ring = await open();
  if (!(await ring.getPassword('ann', 'site', { signal }))) await ring.setPassword('ann', 'p', 'site');
  await ring.close();
}`;

describe.each([
  ['memory', false, async () => ({})],
  ['pwsafe3', false, async () => ({ file: (await vault()).file, masterPassword: 'm', lazySave: true })],
  ['secret-service', noGnomeKeyring, async () => void (await forThisTest(startGnomeKeyring()))],
  ['kwallet', noKWallet, async () => void (await forThisTest(startKWallet()))],
])('%s', (force, missing, prepare) => {
  test.skipIf(missing).each([
    [1000, 'calls at once', AT_ONCE],
    [scale(100, 10_000), 'opens and closes', IN_TURN],
  ])('%i %s leak no descriptor, listener or memory', async (count, what, work) => {
    const source = measuring({ ...(await prepare()), force }, work);
    const { stdout, stderr } = await run(process.execPath, ['--expose-gc', ...nodeArguments(source)], {
      env: { ...process.env, COUNT: String(count) },
    });
    expect(stderr).toBe('');
    const growth = JSON.parse(stdout);
    expect(growth).toMatchObject({ descriptors: 0, listeners: 0 });
    // V8 may still hold the very last one.
    expect(growth.keyrings).toBeLessThanOrEqual(1);
    // Compiled code accounts for some. In the long run, 200 bytes left behind each time would pass this.
    expect(growth.kilobytes).toBeLessThan(2000);
    report(`${count} ${what}: ${stdout.trim()}`);
  });
});
