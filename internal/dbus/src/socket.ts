import { readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { KeyringError } from '@passwd-keyring/api';
import { type Endpoint, parseAddress, usualBusPath } from './address.js';

/** Connects to the first endpoint that answers. It is `UNAVAILABLE` only if there is no bus at any of them. */
export async function openSocket(address: string, signal: AbortSignal): Promise<Socket> {
  const failures: KeyringError[] = [];
  for (const endpoint of parseAddress(address)) {
    try {
      return await connect(endpoint, signal);
    } catch (cause) {
      signal.throwIfAborted();
      failures.push(explain(endpoint, address, cause as NodeJS.ErrnoException));
    }
  }
  const failure = failures.find(({ code }) => code !== 'UNAVAILABLE') ?? failures[0];
  if (failure?.code === 'UNAVAILABLE') await checkNotStale(address, signal);
  throw failure ?? noBus(address);
}

/** An old tmux session keeps the address of a bus that is gone, while the user's store is on a new one. */
async function checkNotStale(address: string, signal: AbortSignal): Promise<void> {
  const path = usualBusPath(process.env, process.getuid?.());
  if (address.includes(path) || !(await connect({ path }, signal).catch(() => undefined))?.destroy()) return;
  throw new KeyringError(
    'CONFIG',
    `DBUS_SESSION_BUS_ADDRESS names a bus that is gone (${address}), and there is one at ${path}.`,
    { hint: 'Unset it.' },
  );
}

function connect(endpoint: Endpoint, signal: AbortSignal): Promise<Socket> {
  return new Promise((resolve, reject) => {
    if ('unsupported' in endpoint) throw new Error('unsupported address');
    const { Socket } = process.getBuiltinModule('node:net');
    const socket = new Socket();
    const fail = (reason: unknown): void => {
      signal.removeEventListener('abort', fail);
      socket.destroy();
      reject(reason);
    };
    signal.addEventListener('abort', fail);
    socket.on('error', fail).connect(endpoint, () => {
      signal.removeEventListener('abort', fail);
      resolve(socket.off('error', fail));
    });
  });
}

function noBus(address: string, cause?: unknown): KeyringError {
  return new KeyringError('UNAVAILABLE', `There is no session bus at ${address}.`, {
    hint: 'Run this in a desktop session, or use a vault file.',
    cause,
  });
}

function explain(endpoint: Endpoint, address: string, cause: NodeJS.ErrnoException): KeyringError {
  if ('unsupported' in endpoint) {
    return new KeyringError(
      'CONFIG',
      `DBUS_SESSION_BUS_ADDRESS holds "${endpoint.unsupported}", which is not a unix:path=, unix:abstract= or tcp: address.`,
      { hint: 'Correct or unset it.' },
    );
  }
  if ('path' in endpoint && isListeningAbstract(endpoint.path)) {
    return new KeyringError(
      'CONFIG',
      `The session bus is on an abstract socket (${address}), which Node ${process.versions.node} cannot reach because it pads the name.`,
      { hint: 'Use Node 22 or later, or start the bus on a unix:path= address.', cause },
    );
  }
  if (['ENOENT', 'ENOTDIR', 'ENOTSOCK', 'ECONNREFUSED'].includes(cause.code ?? '')) return noBus(address, cause);
  if (cause.code === 'EACCES' || cause.code === 'EPERM') return refusedError(address, cause);
  const summary = `Could not connect to the session bus at ${address} (${cause.code ?? cause.message}).`;
  return new KeyringError('STORE_FAILURE', summary, { hint: 'Try again.', cause });
}

export function refusedError(address: string, cause: unknown): KeyringError {
  return new KeyringError('DENIED', `The session bus at ${address} refused this user.`, {
    hint: 'After su or sudo, unset DBUS_SESSION_BUS_ADDRESS and XDG_RUNTIME_DIR.',
    cause,
  });
}

/** Tells a live abstract socket that Node cannot reach from one that is gone. */
function isListeningAbstract(path: string): boolean {
  if (!path.startsWith('\0') || process.platform !== 'linux') return false;
  try {
    return readFileSync('/proc/net/unix', 'utf8').includes(` @${path.slice(1)}\n`);
  } catch {
    return true;
  }
}
