import { startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { startKWallet } from '@passwd-keyring/testing/kwallet';
import { cli, interleave, nodeScript, printRatios, printTarget, ROUNDS, timed, wholeProcess } from './measure.js';
import { KEYS, oursWithDbusNext, PEERS, type Peer, secretsOf, serving } from './peers.js';

const US = 'passwd-keyring';
/** @napi-rs/keyring stops answering after some 2,000 `Entry` objects in one process. */
const WARM_ROUNDS = Math.min(ROUNDS, 61);
const GET = cli('get', 'user 0', 'site', '--group', 'bench');

/** Git seldom knows the user, so the helper has to look for one. */
const GIT_REQUEST = 'protocol=https\nhost=example.com\n';
const GIT_LOGIN = 'username=ann\npassword=secret';

const mapValues = <T, R>(record: Record<string, T>, change: (value: T) => R): Record<string, R> =>
  Object.fromEntries(Object.entries(record).map(([name, value]) => [name, change(value)]));
const ratio = (times: Record<string, number>, base: string): number =>
  (times[US] ?? Number.NaN) / (times[base] ?? Number.NaN);

async function warmReads(peers: Record<string, Peer>, env: NodeJS.ProcessEnv): Promise<Record<string, number>> {
  const servers = mapValues(peers, ({ serve }) => serving(serve, env));
  try {
    return await interleave(
      mapValues(servers, ({ round }) => round),
      WARM_ROUNDS,
    );
  } finally {
    for (const { stop } of Object.values(servers)) stop();
  }
}

const readers = (peers: Record<string, Peer>, count: number, env: NodeJS.ProcessEnv): Record<string, () => number> =>
  mapValues(peers, ({ read }) => wholeProcess(read(count), env, secretsOf(count)));

export async function benchSecretService(): Promise<void> {
  const daemon = await startGnomeKeyring();
  try {
    const env = { ...daemon.bus.env, XDG_CURRENT_DESKTOP: 'GNOME' };
    const peers = {
      [US]: PEERS.ours(),
      '@passwd-keyring/auto': PEERS.auto(),
      keytar: PEERS.keytar(),
      napi: PEERS.napi(),
      'cross-keychain': PEERS.crossKeychain(),
      'Python keyring': PEERS.python(),
    };
    for (const { store } of Object.values(peers)) timed(store, env);

    const warm = await warmReads({ ...peers, 'napi, Entry reused': PEERS.napiReused() }, env);
    printRatios(`GNOME Keyring: one warm read, of ${KEYS} keys in turn`, warm, 'keytar');
    printTarget('× keytar', ratio(warm, 'keytar'), 1);
    printTarget('× napi', ratio(warm, 'napi'), 1 / 6);

    timed(cli('git-credential', 'store'), env, `${GIT_REQUEST}${GIT_LOGIN}\n`);
    const bare = wholeProcess(nodeScript(`console.log('secret 0');`), env, 'secret 0');
    const one = await interleave({
      ...readers({ ...peers, [`${US}, with dbus-next loaded`]: await oursWithDbusNext() }, 1, env),
      'passwd-keyring get': wholeProcess(GET, env, 'secret 0'),
      'git-credential get': wholeProcess(cli('git-credential', 'get'), env, GIT_LOGIN, GIT_REQUEST),
      'bare Node': bare,
    });
    printRatios('GNOME Keyring: a whole process that reads one secret', one, 'keytar');
    printTarget('× keytar', ratio(one, 'keytar'), 1.25);
    printTarget('get, × our script', 1 / ratio(one, 'passwd-keyring get'), 1.1);
    printTarget('git-credential get, × get', ratio(one, 'passwd-keyring get') / ratio(one, 'git-credential get'), 1.15);
    printTarget('× napi', ratio(one, 'napi'), 1.3);
    printTarget('× cross-keychain', ratio(one, 'cross-keychain'), 1);

    const all = await interleave(readers({ ...peers, [`${US}, one at a time`]: PEERS.oursInTurn() }, KEYS, env));
    printRatios(`GNOME Keyring: a whole process that reads ${KEYS} secrets`, all, 'keytar');
    printTarget('× keytar', ratio(all, 'keytar'), 1.1);
    printTarget('× napi', ratio(all, 'napi'), 0.6);
  } finally {
    await daemon.stop();
  }
}

export async function benchKWallet(): Promise<void> {
  const daemon = await startKWallet();
  try {
    const env = { ...daemon.bus.env, XDG_CURRENT_DESKTOP: 'KDE' };
    const peers = { [US]: PEERS.ours(), 'Python keyring': PEERS.python() };
    for (const { store } of Object.values(peers)) timed(store, env);
    printRatios(`KWallet: one warm read, of ${KEYS} keys in turn`, await warmReads(peers, env), 'Python keyring');
    const one = await interleave({
      ...readers(peers, 1, env),
      'passwd-keyring get': wholeProcess(GET, env, 'secret 0'),
    });
    printRatios('KWallet: a whole process that reads one secret', one, 'Python keyring');
  } finally {
    await daemon.stop();
  }
}
