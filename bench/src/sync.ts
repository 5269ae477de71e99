import { startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { interleave, printRatios, printTarget, timed, wholeProcess } from './measure.js';
import { KEYS, nodePeer, type Peer, secretsOf, serving } from './peers.js';

const OPEN = {
  asynchronous: `import { getKeyring } from 'passwd-keyring'; const ring = await getKeyring(OPTIONS);`,
  synchronous: `import { getKeyringSync } from 'passwd-keyring/sync'; const ring = getKeyringSync(OPTIONS);`,
};

/** Each fills its store as it starts to serve, since memory does not outlast a process. */
function peerFor(kind: keyof typeof OPEN, options: object, fills = false): Peer {
  const wait = kind === 'asynchronous' ? 'await ' : '';
  const open = OPEN[kind].replace('OPTIONS', JSON.stringify({ group: 'bench', ...options }));
  const fill = `for (let at = 0; at < ${KEYS}; at++) ${wait}ring.setPassword('user ' + at, 'secret ' + at, 'site');`;
  return nodePeer({
    open: fills ? open + fill : open,
    set: `${wait}ring.setPassword(user, secret, 'site')`,
    get: `${wait}ring.getPassword(user, 'site')`,
  });
}

async function warmReads(store: string, options: object, env: NodeJS.ProcessEnv): Promise<void> {
  const asynchronous = serving(peerFor('asynchronous', options, true).serve, env);
  const synchronous = serving(peerFor('synchronous', options, true).serve, env);
  try {
    const times = await interleave({ asynchronous: asynchronous.round, synchronous: synchronous.round });
    printRatios(`${store}: one warm read, of ${KEYS} keys in turn`, times, 'asynchronous');
    printTarget('× asynchronous', Number(times.synchronous) / Number(times.asynchronous), 1.5);
  } finally {
    asynchronous.stop();
    synchronous.stop();
  }
}

export async function benchSync(): Promise<void> {
  const daemon = await startGnomeKeyring();
  try {
    const { env, home } = daemon.bus;
    const desktop = { force: 'secret-service' };
    const vault = { force: 'pwsafe3', file: home.file('bench.psafe3'), masterPassword: 'm', iterations: 2048 };
    timed(peerFor('asynchronous', desktop).store, env);
    await warmReads('GNOME Keyring', desktop, env);
    await warmReads('A vault file', vault, env);
    await warmReads('Memory', { force: 'memory' }, env);

    const script = (kind: keyof typeof OPEN): (() => number) =>
      wholeProcess(peerFor(kind, desktop).read(1), env, secretsOf(1));
    const times = await interleave({ asynchronous: script('asynchronous'), synchronous: script('synchronous') });
    printRatios('GNOME Keyring: a whole script with one read', times, 'asynchronous');
  } finally {
    await daemon.stop();
  }
}
