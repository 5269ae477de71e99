import { type CallOptions, type Keyring, KeyringError, withDeadline } from '@passwd-keyring/api';
import { describeKey, inTurn, redact, STANDALONE, storeOf } from '@passwd-keyring/api/internal';
import { askOnTerminal, hasTerminal } from '@passwd-keyring/input';
import { autoError } from './errors.js';

const TRIES = 3;
const OPTIONS = ['prompt', 'verify', 'signal'];

export interface AskOptions extends CallOptions {
  /** The question. By default `Password for <user> at <realm>: `. */
  prompt?: string | undefined;
  /** Whether a password works. What it throws is passed on, so a server that is down is not a wrong password. */
  verify?: ((password: string) => unknown) | undefined;
}

function checkArguments(ring: Keyring, options: AskOptions): void {
  if (typeof ring?.getPassword !== 'function') {
    throw autoError('INVALID_ARGUMENT', 'getOrAsk takes a keyring first, such as "await getKeyring()".');
  }
  if (typeof options !== 'object' || options === null) {
    throw autoError('INVALID_ARGUMENT', 'The last argument of getOrAsk must be { prompt, verify }.');
  }
  const unknown = Object.keys(options).find((name) => !OPTIONS.includes(name));
  if (unknown !== undefined) {
    throw autoError(
      'INVALID_ARGUMENT',
      `getOrAsk has no option ${JSON.stringify(unknown)}. It has: ${OPTIONS.join(', ')}.`,
    );
  }
  if (options.prompt !== undefined && typeof options.prompt !== 'string') {
    throw autoError('INVALID_ARGUMENT', 'prompt must be a string.');
  }
  if (options.verify !== undefined && typeof options.verify !== 'function') {
    throw autoError('INVALID_ARGUMENT', 'verify must be a function.');
  }
}

function whyNobodyCanBeAsked(ring: Keyring): string | undefined {
  if (storeOf(ring).timeouts.interactive === false) return 'interactive is false';
  return hasTerminal() ? undefined : 'there is no terminal to ask on';
}

async function ask(ring: Keyring, entry: string, question: string, signal: AbortSignal | undefined): Promise<string> {
  try {
    return await withDeadline({ ...storeOf(ring).timeouts, backend: ring.backend, signal }, (call) =>
      call.prompt(() => askOnTerminal(question, { signal: call.signal })),
    );
  } catch (error) {
    if (!(error instanceof KeyringError) || error.code !== 'TIMEOUT') throw error;
    throw new KeyringError('TIMEOUT', `Nobody typed the password for ${entry} in time.`, {
      hint: 'Try again, or raise promptTimeout.',
      backend: ring.backend,
    });
  }
}

async function findPassword(ring: Keyring, user: string, realm: string, options: AskOptions): Promise<string> {
  const { verify = () => true, signal } = options;
  const stored = await ring.getPassword(user, realm, { signal });
  if (stored !== undefined && (await verify(stored))) return stored;

  const fail = (code: 'LOCKED' | 'DENIED', summary: string, hint?: string): KeyringError =>
    new KeyringError(code, summary, { hint, backend: ring.backend });
  const entry = describeKey({ user, realm });
  const isLostAtExit = ring.isPersistent?.() === false && (storeOf(ring).sharedBy ?? 'process') === 'process';
  const obstacle = whyNobodyCanBeAsked(ring);
  if (obstacle) {
    const problem =
      stored === undefined ? `No password is stored for ${entry}` : `The stored password for ${entry} was not accepted`;
    const hasCommand = !(STANDALONE in storeOf(ring));
    const hint = isLostAtExit
      ? `This keyring is in memory, with no persistent store to keep one.${hasCommand ? ' "passwd-keyring doctor" says how to get one.' : ''}`
      : `Run this once in a terminal${hasCommand ? ', or use "passwd-keyring set"' : ''}.`;
    throw fail('LOCKED', `${problem}, and ${obstacle}.`, hint);
  }

  const question = options.prompt ?? `Password for ${redact(user)} at ${redact(realm)}: `;
  let notice = stored === undefined ? '' : 'The stored password was not accepted.\r\n';
  if (isLostAtExit) notice += 'The answer is kept in memory, only until this program ends.\r\n';
  for (let tries = 0; tries < TRIES; tries++) {
    const answer = await ask(ring, entry, notice + question, signal);
    if (answer !== '' && (await verify(answer))) {
      await ring.setPassword(user, answer, realm, { signal });
      return answer;
    }
    notice = answer === '' ? 'That was empty.\r\n' : 'That password was not accepted.\r\n';
  }
  throw fail('DENIED', `No password for ${entry} was accepted in ${TRIES} tries, so nothing was changed.`);
}

/**
 * The stored password. If there is none, or `verify` turns it down, this asks on the terminal and stores the first
 * answer that `verify` accepts. With nobody to ask it fails with `LOCKED`.
 */
export async function getOrAsk(ring: Keyring, user: string, realm: string, options: AskOptions = {}): Promise<string> {
  checkArguments(ring, options);
  // Calls for one entry take turns, so that the person is asked once.
  const queue = ['ask', ring.backend, ring.group, realm, user].map(String).join('\0');
  return inTurn(queue, () => findPassword(ring, user, realm, options));
}
