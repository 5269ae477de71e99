// The other process of the cases that need one. It runs the script on its standard input.
import { json } from 'node:stream/consumers';
import type { StoreKeyring } from '@passwd-keyring/api';
import { addOne } from './samples.js';
import { RESULTS_MARK, type Script, type Step } from './script.js';
import { loadBackend } from './target.js';

const script = (await json(process.stdin)) as Script;
const ring = await (await loadBackend(script.backend)).open(script.options);

async function take([method, ...args]: Step): Promise<{ value: unknown }> {
  if (method === 'count' || method === 'die in an update') {
    const [user = '', realm = ''] = args;
    const change = method === 'count' ? addOne : () => new Promise<undefined>(() => report([]));
    return { value: await (ring as StoreKeyring).updatePassword(user, realm, change, { timeout: 60_000 }) };
  }
  return { value: await Reflect.apply(ring[method], ring, args) };
}

function report(results: { value: unknown }[]): void {
  process.stdout.write(`\n${RESULTS_MARK}${JSON.stringify(results)}\n`, () => {
    if (script.ending === 'kill') process.kill(process.pid, 'SIGKILL');
  });
}

if (script.ending === 'exit without awaiting') {
  Promise.all(script.steps.map(take)).then(report);
} else {
  const results: { value: unknown }[] = [];
  for (const step of script.steps) results.push(await take(step));
  report(results);
}
