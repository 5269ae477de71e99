// Runs asynchronous code in a worker thread, and blocks until it answers. Meanwhile no event reaches the caller, not
// even the worker's `error` or `exit`. So all news comes through one port that is read by hand.
import { realpathSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { MessageChannel, type MessagePort, receiveMessageOnPort, SHARE_ENV, Worker } from 'node:worker_threads';
import { KeyringError } from '@passwd-keyring/api';
import { warnNow } from '@passwd-keyring/api/internal';
import {
  type FromThread,
  HEARTBEAT_MS,
  HEARTBEATS,
  MESSAGES,
  packError,
  type Reply,
  type Request,
  type Service,
  type Start,
  unpackError,
} from './protocol.js';

/** The thread keeps each call's deadline itself. These bound the wait for one that is dead, or never started. */
const SHORTEST_SILENCE_MS = 10_000;
const LONGEST_SILENCE_MS = 120_000;

/** The code is text, since a bundle or a single executable has no file to start it from. */
const programOf = (source: string): string => `(function (__filename) {
  const require = process.getBuiltinModule('node:module').createRequire(__filename);
  const exports = {};
  ${source}
})(process.getBuiltinModule('node:worker_threads').workerData.file);`;

const ownFile = (): string =>
  import.meta.url?.startsWith('file:') ? fileURLToPath(import.meta.url) : process.execPath;

const verdicts = new WeakMap<object, boolean>();

/** Whether a thread sees this object's changes. Tests often replace `process.env`, and Jest gives each a copy. */
function isShared(env: NodeJS.ProcessEnv): boolean {
  if (process.versions.bun || process.versions.deno) return false;
  if (!verdicts.has(env)) {
    // Only the real one turns what it is given into text.
    Reflect.set(env, '_passwd_keyring_probe', 1);
    verdicts.set(env, env._passwd_keyring_probe === '1');
    Reflect.deleteProperty(env, '_passwd_keyring_probe');
  }
  return verdicts.get(env) === true;
}

/** Yarn's Plug'n'Play is the one preload that the thread needs, to find native packages. */
function preloadsFor(file: string): string[] {
  if (!process.versions.pnp) return [];
  return ['--require', process.getBuiltinModule('node:module').createRequire(file).resolve('pnpapi')];
}

/** Node's thread dies there before it can say why. `process.cwd()` may still give the folder, from a cache. */
function checkWorkingFolder(backend: string): void {
  try {
    realpathSync.native('.');
  } catch (cause) {
    if (Object(cause).code !== 'ENOENT') return;
    throw new KeyringError(
      'CONFIG',
      'The working folder has been deleted, so no thread can start for synchronous calls.',
      {
        hint: 'Change to another.',
        backend,
      },
    );
  }
}

function startWorker(source: string, start: Start): Worker {
  const { env } = process;
  const { NODE_OPTIONS } = env;
  // A preloaded module that makes a synchronous call would otherwise be loaded in each thread, and start another.
  Reflect.deleteProperty(env, 'NODE_OPTIONS');
  try {
    return new Worker(programOf(source), {
      eval: true,
      execArgv: preloadsFor(start.file),
      env: isShared(env) ? SHARE_ENV : { ...env },
      workerData: start,
      transferList: [start.port],
      // Otherwise Node sets up the caller's own streams, to pipe these into.
      ...(!process.versions.bun && { stdout: true, stderr: true }),
    });
  } finally {
    if (NODE_OPTIONS !== undefined) env.NODE_OPTIONS = NODE_OPTIONS;
  }
}

export interface Waiting {
  /** The backend that a failure of the thread itself is put down to. */
  backend: string;
  timeout?: number | undefined;
}

type Ending = (backend: string) => KeyringError;

const stopped =
  (cause: unknown): Ending =>
  (backend) =>
    new KeyringError('STORE_FAILURE', 'The thread that makes synchronous calls has stopped.', {
      hint: 'Open the keyring again. If this was a write, read the entry to see if it was made.',
      backend,
      cause,
    });

const silent =
  (ms: number): Ending =>
  (backend) =>
    new KeyringError('TIMEOUT', `The thread that makes synchronous calls did not answer within ${ms} ms.`, {
      hint: 'Open the keyring again, or use getKeyring.',
      backend,
    });

/** It keeps no process alive. `Remote` is what the thread serves. */
export class Thread<Remote extends Service> {
  readonly #cells = new Int32Array(new SharedArrayBuffer(8));
  readonly #port: MessagePort;
  readonly #worker: Worker;
  readonly #local: Service;
  /** By id, since a listener for warnings may make a call of its own during another. */
  readonly #replies = new Map<number, Reply>();
  #lastId = 0;
  #ending: Ending | undefined;

  /** `local` is what the thread may ask of this one during a call. */
  constructor(source: string, backend: string, local: Service = {}) {
    checkWorkingFolder(backend);
    const { port1, port2 } = new MessageChannel();
    this.#port = port1;
    this.#local = local;
    try {
      this.#worker = startWorker(source, { port: port2, cells: this.#cells, file: ownFile(), argv: [...process.argv] });
    } catch (cause) {
      const hint = 'Allow worker threads, or use the asynchronous calls.';
      throw new KeyringError('STORE_FAILURE', 'No thread could be started for synchronous calls.', {
        hint,
        backend,
        cause,
      });
    }
    this.#worker.on('error', (cause) => this.#end(stopped(cause))).unref();
  }

  get hasEnded(): boolean {
    this.#readMessages();
    return this.#ending !== undefined;
  }

  call<Method extends keyof Remote & string>(
    method: Method,
    args: Parameters<Remote[Method]>,
    waiting: Waiting,
  ): Awaited<ReturnType<Remote[Method]>> {
    const id = ++this.#lastId;
    const env = isShared(process.env) ? undefined : { ...process.env };
    if (!this.#ending) this.#port.postMessage({ type: 'request', id, method, args, env } satisfies Request);
    const reply = this.#waitFor(id, waiting);
    if ('error' in reply) throw unpackError(reply.error);
    return reply.value as Awaited<ReturnType<Remote[Method]>>;
  }

  #waitFor(id: number, { backend, timeout = 0 }: Waiting): Reply {
    const limit = Math.min(Math.max(timeout, SHORTEST_SILENCE_MS), LONGEST_SILENCE_MS);
    let heartbeats = Atomics.load(this.#cells, HEARTBEATS);
    // Counted in waits, so that a process that was suspended does not wake to find its time up.
    let silence = 0;
    for (;;) {
      const messages = Atomics.load(this.#cells, MESSAGES);
      this.#readMessages();
      const reply = this.#replies.get(id);
      if (reply && this.#replies.delete(id)) return reply;
      if (this.#ending) throw this.#ending(backend);
      if (Atomics.wait(this.#cells, MESSAGES, messages, HEARTBEAT_MS) !== 'timed-out') continue;
      const latest = Atomics.load(this.#cells, HEARTBEATS);
      silence = latest === heartbeats ? silence + HEARTBEAT_MS : 0;
      heartbeats = latest;
      if (silence >= limit) this.#end(silent(limit));
    }
  }

  #readMessages(): void {
    for (let next = receiveMessageOnPort(this.#port); next; next = receiveMessageOnPort(this.#port)) {
      const message: FromThread = next.message;
      if (message.type === 'reply') this.#replies.set(message.id, message);
      else if (message.type === 'request') this.#answer(message);
      else if (message.type === 'warning') warnNow(message);
      else if (message.type === 'output') process[message.stream].write(message.chunk);
      else this.#end(stopped(unpackError(message.error)));
    }
  }

  #answer({ id, method, args }: Request): void {
    const send = (reply: Reply): void => this.#port.postMessage(reply);
    try {
      send({ type: 'reply', id, value: this.#local[method]?.(...(args as never[])) });
    } catch (error) {
      send({ type: 'reply', id, error: packError(error) });
    }
  }

  #end(ending: Ending): void {
    this.#ending ??= ending;
    void this.#worker.terminate();
  }
}
