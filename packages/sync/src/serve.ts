// The other side of `thread.ts`. The caller's event loop stands still, so whatever Node would pass through that
// (output, warnings, the news of this thread's end) is sent by hand.
import { workerData } from 'node:worker_threads';
import { redirectWarnings } from '@passwd-keyring/api/internal';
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

const { port, cells, argv } = workerData as Start;
const sharedEnv = process.env;
const awaited = new Map<number, (reply: Reply) => void>();
let lastId = 0;

function send(message: FromThread): void {
  port.postMessage(message);
  Atomics.add(cells, MESSAGES, 1);
  Atomics.notify(cells, MESSAGES);
}

/** Calls a function in the caller's thread, which must be waiting for a call of its own. */
export async function askCaller<T>(method: string, ...args: unknown[]): Promise<T> {
  const reply = await new Promise<Reply>((resolve) => {
    awaited.set(++lastId, resolve);
    send({ type: 'request', id: lastId, method, args });
  });
  awaited.delete(reply.id);
  if ('error' in reply) throw unpackError(reply.error);
  return reply.value as T;
}

function redirectOutput(stream: 'stdout' | 'stderr'): void {
  process[stream].write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    send({ type: 'output', stream, chunk });
    const done = rest.at(-1);
    if (typeof done === 'function') process.nextTick(done);
    return true;
  };
}

async function answer(service: Service, { id, method, args, env = sharedEnv }: Request): Promise<void> {
  const heartbeat = setInterval(() => Atomics.add(cells, HEARTBEATS, 1), HEARTBEAT_MS);
  if (process.env !== env) process.env = env;
  try {
    send({ type: 'reply', id, value: await service[method]?.(...(args as never[])) });
  } catch (error) {
    send({ type: 'reply', id, error: packError(error) });
  } finally {
    clearInterval(heartbeat);
  }
}

export function serve(service: Service): void {
  const reportDeath = (error: unknown): void => send({ type: 'death', error: packError(error) });
  process.on('uncaughtException', reportDeath);
  process.on('exit', (status) => reportDeath(new Error(`It exited with the status ${status}.`)));
  // Packages, and an executable's native files, are looked for beside the caller's main script.
  process.argv = argv;
  if (process.versions.bun) Reflect.set(Reflect.get(globalThis, 'Bun'), 'main', argv[1] ?? '');
  redirectOutput('stdout');
  redirectOutput('stderr');
  redirectWarnings((warning) => send({ type: 'warning', ...warning }));
  port.on('message', (message: Request | Reply) => {
    if (message.type === 'request') void answer(service, message);
    else awaited.get(message.id)?.(message);
  });
}
