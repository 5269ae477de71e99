// Writers from two homes on a real Vault cluster, whose leader is killed under them.
import { setTimeout as sleep } from 'node:timers/promises';
import hashiCorpVault from '@passwd-keyring/backend-hashicorp-vault';
import { closing, setVariables, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { noVault, VaultCluster } from '@passwd-keyring/testing/hashicorp-vault';
import { expect, onTestFinished, test } from 'vitest';
import { report, scale, start } from './set-up.js';

/** Until its input ends: adds an entry, counts up, and reads both back. Any error ends it, and so fails the test. */
const writer = (name, options) => `
  import vault from '@passwd-keyring/backend-hashicorp-vault';
  const ring = await vault.open(${JSON.stringify(options)});
  let isOver = false;
  process.stdin.on('end', () => { isOver = true; }).resume();
  const [counts, staleReads] = [[], []];
  for (let round = 0; !isOver; round++) {
    const [user, realm] = ['${name}' + round, 'site' + Math.floor(round / 100)];
    await ring.setPassword(user, String(round), realm);
    const count = Number(await ring.updatePassword('count', 'site0', (old = 0) => String(Number(old) + 1)));
    counts.push(count);
    const seen = await ring.getPasswords([{ user, realm }, { user: 'count', realm: 'site0' }]);
    if (seen[0] !== String(round) || !(Number(seen[1]) >= count)) staleReads.push([round, count, seen]);
  }
  console.log(JSON.stringify({ name: '${name}', counts, staleReads }));`;

test.skipIf(noVault)(
  'no acknowledged write is lost, the counter is exact, and no read is old',
  { timeout: scale(400_000, 1_800_000) },
  async () => {
    const cluster = new VaultCluster();
    onTestFinished(() => cluster.stop());
    await cluster.start();
    const options = { address: cluster.addresses, token: cluster.token, group: 'team', timeout: 60_000 };
    const writers = ['ann', 'bob'].flatMap((home, at) => {
      setVariables(temporaryHome().variables);
      // Each starts at another node, so that standbys are asked too.
      const from = (first) => ({
        ...options,
        address: [...options.address.slice(first), ...options.address.slice(0, first)],
      });
      return [start(writer(`${home}-a`, from(at))), start(writer(`${home}-b`, from(at + 1)))];
    });
    const ring = await closing(hashiCorpVault.open(options));
    const count = async () => Number((await ring.getPassword('count', 'site0')) ?? 0);
    async function untilItHasGrown() {
      for (const target = (await count()) + 20; (await count()) < target; await sleep(100)) {
        expect(writers.map(({ child }) => child.exitCode)).toEqual([null, null, null, null]);
      }
    }

    const kills = scale(2, 20);
    for (let kill = 0; kill < kills; kill++) {
      await untilItHasGrown();
      const revive = await cluster.killLeader();
      await untilItHasGrown();
      await revive();
    }
    for (const { child } of writers) child.stdin.end();
    const results = await Promise.all(writers.map(async ({ line }) => JSON.parse(await line())));

    const counts = results.flatMap((result) => result.counts).sort((a, b) => a - b);
    expect(counts).toEqual(Array.from({ length: await count() }, (_, at) => at + 1));
    expect(results.flatMap(({ staleReads }) => staleReads)).toEqual([]);
    for (const { name, counts: own } of results) {
      const keys = own.map((_, round) => ({ user: name + round, realm: `site${Math.floor(round / 100)}` }));
      expect(await ring.getPasswords(keys)).toEqual(own.map((_, round) => String(round)));
    }
    report({ kills, updates: counts.length, byWriter: results.map((result) => result.counts.length) });
  },
);
