// Each library as a small program. It stores, reads or serves timed reads of the keys `user 0`, `user 1` and so on.
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import { ROOT } from '@passwd-keyring/testing/programs';
import { build } from 'rolldown';
import { type Command, nodeScript } from './measure.js';

export const KEYS = 20;
export const secretsOf = (count: number): string => Array.from({ length: count }, (_, at) => `secret ${at}`).join();

export interface Peer {
  store: Command;
  read(count: number): Command;
  /** For each line of input, reads all the keys in turn, and prints the time for one and what it read. */
  serve: Command;
}

interface NodeLibrary {
  open: string;
  set: string;
  get: string;
  getAll?: string;
}

export function nodePeer({ open, set, get, getAll }: NodeLibrary): Peer {
  const users = (count: number): string => `const users = Array.from({ length: ${count} }, (_, at) => 'user ' + at);`;
  const inTurn = `const read = []; for (const user of users) read.push(${get});`;
  return {
    store: nodeScript(
      `${open} ${users(KEYS)} for (const user of users) { const secret = user.replace('user', 'secret'); ${set}; }`,
    ),
    read: (count) =>
      nodeScript(
        `${open} ${users(count)} ${getAll && count > 1 ? `const read = ${getAll};` : inTurn} console.log(read.join());`,
      ),
    serve: nodeScript(`${open} ${users(KEYS)}
      for await (const _ of process.stdin) {
        const start = performance.now();
        ${inTurn}
        console.log((performance.now() - start) / users.length + ';' + read.join());
      }`),
  };
}

const OURS: NodeLibrary = {
  open: `import { getKeyring } from 'passwd-keyring'; const ring = await getKeyring({ group: 'bench' });`,
  set: `await ring.setPassword(user, secret, 'site')`,
  get: `await ring.getPassword(user, 'site')`,
};
const IN_A_BATCH = `await ring.getPasswords(users.map((user) => ({ user, realm: 'site' })))`;
const NAPI = `import { Entry } from '@napi-rs/keyring';
  const entry = (user) => new Entry('napi', user, { linux: { store: 'secret-service' } }), made = {};`;

const python = (body: string): Command => ['/usr/bin/python3', '-uc', `import keyring, sys, time\n${body}`];
const pythonRead = (count: number): string =>
  `','.join(keyring.get_password('python', f'user {at}') for at in range(${count}))`;

export const PEERS = {
  ours: (): Peer => nodePeer({ ...OURS, getAll: IN_A_BATCH }),
  auto: (): Peer =>
    nodePeer({ ...OURS, open: OURS.open.replace('passwd-keyring', '@passwd-keyring/auto'), getAll: IN_A_BATCH }),
  keytar: (): Peer =>
    nodePeer({
      open: `import keytar from '@github/keytar';`,
      set: `await keytar.setPassword('keytar', user, secret)`,
      get: `await keytar.getPassword('keytar', user)`,
      getAll: `await Promise.all(users.map((user) => keytar.getPassword('keytar', user)))`,
    }),
  oursInTurn: (): Peer => nodePeer(OURS),
  napi: (): Peer => nodePeer({ open: NAPI, set: 'entry(user).setPassword(secret)', get: 'entry(user).getPassword()' }),
  napiReused: (): Peer => nodePeer({ open: NAPI, set: '', get: '(made[user] ??= entry(user)).getPassword()' }),
  crossKeychain: (): Peer =>
    nodePeer({
      open: `import { getPassword, setPassword } from 'cross-keychain';`,
      set: `await setPassword('cross', user.replace(' ', '-'), secret)`,
      get: `await getPassword('cross', user.replace(' ', '-'))`,
    }),
  python: (): Peer => ({
    store: python(`for at in range(${KEYS}): keyring.set_password('python', f'user {at}', f'secret {at}')`),
    read: (count) => python(`print(${pythonRead(count)})`),
    serve: python(
      `for _ in sys.stdin:\n  start = time.perf_counter(); read = ${pythonRead(KEYS)}\n  print(f'{(time.perf_counter() - start) * 1000 / ${KEYS}};{read}')`,
    ),
  }),
};

/** Ours, after it has loaded dbus-next: what that would cost in place of our codec, even bundled into one file. */
export async function oursWithDbusNext(): Promise<Peer> {
  const file = join(ROOT, 'bench/dist/dbus-next.js');
  await build({ cwd: ROOT, input: '@jellybrick/dbus-next', platform: 'node', output: { file, codeSplitting: false } });
  return nodePeer({ ...OURS, open: `import '${pathToFileURL(file)}'; ${OURS.open}` });
}

/** Starts a peer's server. `round` has it read once more. */
export function serving(
  [program, ...args]: Command,
  env: NodeJS.ProcessEnv,
): { round(): Promise<number>; stop(): void } {
  const child = spawn(program, args, { env, stdio: ['pipe', 'pipe', 'inherit'] });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async round() {
      child.stdin.write('\n');
      const [ms, read] = String((await lines.next()).value).split(';');
      if (read !== secretsOf(KEYS)) throw new Error(`${args.join(' ')} read ${read}`);
      return Number(ms);
    },
    stop: () => child.stdin.end(),
  };
}
