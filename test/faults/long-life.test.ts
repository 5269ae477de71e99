// A server that uses its secrets and connections for days.
import { existsSync, statSync, utimesSync } from 'node:fs';
import { setVariables, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { serve } from '@passwd-keyring/testing/loopback';
import { nodeArguments, run, runNode } from '@passwd-keyring/testing/programs';
import { expect, test } from 'vitest';
import { report, scale } from './set-up.js';

const OPEN = `const { default: memory } = await import('@passwd-keyring/backend-memory');
  const { openSecrets, readAudit } = await import('@passwd-keyring/secrets');
  const secrets = await openSecrets({ project: 'p', keyring: (group) => memory.open({ group }) });`;
const LINE = `${JSON.stringify({ time: new Date(0), action: 'read', project: 'p', env: 'default', name: 'OLD' })}\n`;
const LINES_IN_A_FULL_LOG = Math.ceil(2 ** 20 / LINE.length);

function homeWithFullLog() {
  const home = temporaryHome();
  setVariables(home.variables);
  return { home, log: home.write('.local/state/passwd-keyring/audit.jsonl', LINE.repeat(LINES_IN_A_FULL_LOG)) };
}

test('two writers that both find the audit log full keep its lines', async () => {
  homeWithFullLog();
  const other = JSON.stringify(nodeArguments(`${OPEN} await secrets.get('B');`));
  const { stdout, stderr } = await runNode(`const fs = process.getBuiltinModule('fs'), { renameSync } = fs;
    fs.renameSync = (...paths) => {
      process.getBuiltinModule('child_process').execFileSync(process.execPath, ${other});
      renameSync(...paths);
    };
    ${OPEN}
    await secrets.get('A');
    console.log(readAudit().length);`);
  expect(stderr).toBe('');
  expect(Number(stdout)).toBe(LINES_IN_A_FULL_LOG + 2);
});

test('a writer that died while it set the audit log aside does not let it grow for good', async () => {
  const { home, log } = homeWithFullLog();
  const lock = home.write('.local/state/passwd-keyring/audit.lock', '');
  utimesSync(lock, 1000, 1000);
  await runNode(`${OPEN} await secrets.set('A', 'v'); await secrets.get('A');`);
  expect(statSync(log).size).toBeLessThan(1000);
  expect(existsSync(lock)).toBe(false);
});

test('secrets and a connection that are used on and on leak nothing, and the audit log stays bounded', async () => {
  const { log } = homeWithFullLog();
  const { origin } = await serve((_, response) => response.end('{"access_token":"t","expires_in":0.001}'));
  const source = `${OPEN}
    const { openConnections } = await import('@passwd-keyring/connections');
    const service = { id: 's', type: 'oauth2', grant: 'client_credentials', clientId: 'c', clientSecret: 's', tokenUrl: '${origin}', origins: ['${origin}'] };
    const connections = await openConnections(await memory.open(), { services: [service] });
    await connections.connect('s');
    const { signal } = new AbortController();
    async function stateAfter(count) {
      for (let n = 0; n < count; n++) {
        await secrets.set('A', 'v' + n);
        await secrets.get('A');
        await secrets.get('MISSING_' + n);
        await (await connections.fetch('s', '/', { signal })).text();
      }
      for (const _ of [1, 2]) await new Promise((resolve) => setTimeout(resolve, 20, gc()));
      return {
        descriptors: process.getBuiltinModule('fs').readdirSync('/proc/self/fd').length,
        timers: process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length,
        listeners: process.eventNames().reduce((sum, name) => sum + process.listenerCount(name), process.getBuiltinModule('events').getEventListeners(signal, 'abort').length),
        kilobytes: process.memoryUsage().heapUsed >> 10,
      };
    }
    const [before, after] = [await stateAfter(${scale(30, 2000)}), await stateAfter(${scale(60, 10_000)})];
    console.log(JSON.stringify(Object.fromEntries(Object.keys(after).map((name) => [name, after[name] - before[name]]))));`;
  const { stdout, stderr } = await run(process.execPath, ['--expose-gc', ...nodeArguments(source)]);
  expect(stderr).toBe('');
  report(stdout);
  const growth = JSON.parse(stdout);
  expect(growth).toMatchObject({ descriptors: 0, timers: 0, listeners: 0 });
  expect(growth.kilobytes).toBeLessThan(2000);
  expect(statSync(log).size).toBeLessThan(2 ** 20 + 1000);
});
