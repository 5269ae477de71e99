import { existsSync, readFileSync, statSync } from 'node:fs';
import { KeyringError, withDeadline } from '@passwd-keyring/api';
import { now, warnOnce } from '@passwd-keyring/api/internal';
import { type Calls, checkPrivate, pidFileOf, socketPath } from './protocol.js';

export { type DerivedKey, type Held, ON_KEY } from './protocol.js';

const BRIEF_MS = 1000;
const LEFT_ALONE_MS = 10_000;
let failedAt = Number.NEGATIVE_INFINITY;

export const mayBeRunning = (): boolean => process.platform !== 'win32' && existsSync(socketPath());

/** A file that is older than the socket is that of an earlier agent, whose number may be another program's by now. */
function pidAt(socket: string): number | undefined {
  try {
    const file = pidFileOf(socket);
    return (statSync(file).mtimeMs >= statSync(socket).mtimeMs && Number(readFileSync(file, 'utf8'))) || undefined;
  } catch {
    return undefined;
  }
}

function frozenError(socket: string, cause: unknown): KeyringError {
  const pid = pidAt(socket);
  const hint = pid
    ? `If it was suspended, "kill -CONT ${pid}" resumes it. "kill -9 ${pid}" ends it, and all that it holds is gone.`
    : `"lsof ${socket}" shows its process. End that, and all that it holds is gone.`;
  const summary = `The agent${pid ? ` (pid ${pid})` : ''} did not answer.`;
  return new KeyringError('TIMEOUT', summary, { hint, backend: 'agent', cause });
}

/** `undefined` if no agent is running. One that is running and does not answer is an error. */
export async function askAgent<Name extends keyof Calls>(
  name: Name,
  request: Parameters<Calls[Name]>[0],
  timeout = 5000,
): Promise<ReturnType<Calls[Name]> | undefined> {
  if (!mayBeRunning()) return undefined;
  const path = socketPath();
  checkPrivate(path);
  const { connect } = await import('node:net');
  // A frozen agent still serves the request once it is resumed.
  const usesUp = name === 'take' && 'space' in request && request.space === 'once';
  const line = JSON.stringify([name, usesUp ? { ...request, before: Date.now() + timeout } : request]);
  return withDeadline({ backend: 'agent', timeout }, async ({ signal }) => {
    try {
      const socket = connect({ path, signal }).setEncoding('utf8');
      socket.write(`${line}\n`);
      let answer = '';
      for await (const text of socket) answer += text;
      // An agent of the first release may still be running. It hangs up on the calls for keys.
      return answer === '' && name.endsWith('Key') ? undefined : JSON.parse(answer);
    } catch (error) {
      // The parser's own message would quote the answer.
      if (error instanceof SyntaxError) throw new Error('it broke off its answer');
      if (!['ENOENT', 'ECONNREFUSED'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
    }
  }).catch((error: KeyringError) => {
    // EAGAIN comes at once when many callers are waiting already.
    throw error.code === 'TIMEOUT' || Object(error.cause).code === 'EAGAIN' ? frozenError(path, error.cause) : error;
  });
}

/** For work that can do without the agent. One that does not answer, as when it is suspended, counts as none. */
export async function tryAgent<Name extends keyof Calls>(
  name: Name,
  request: Parameters<Calls[Name]>[0],
): Promise<ReturnType<Calls[Name]> | undefined> {
  if (now() - failedAt < LEFT_ALONE_MS) return undefined;
  try {
    return await askAgent(name, request, BRIEF_MS);
  } catch (error) {
    failedAt = now();
    const { code, message } = error as KeyringError;
    const isExplained = code === 'DENIED' || code === 'TIMEOUT';
    warnOnce('PASSWD_KEYRING_AGENT', isExplained ? message : 'The agent did not answer, so it was not used.');
    return undefined;
  }
}
