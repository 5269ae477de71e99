import { KeyringError, type KeyringErrorCode } from '@passwd-keyring/api';
import { brand, warnOnce } from '@passwd-keyring/api/internal';
import { whyNoAnswer } from '@passwd-keyring/input';

export interface Account {
  service: string;
  account: string;
}

export const DEFAULT_ACCOUNT = 'default';

export const nameOf = ({ service, account }: Account): string =>
  account === DEFAULT_ACCOUNT ? service : `${service} (account ${account})`;

export const failure = (code: KeyringErrorCode, summary: string, hint?: string): KeyringError =>
  new KeyringError(code, summary, { hint, backend: 'connections' });

export const warn = (message: string): void => warnOnce('PASSWD_KEYRING_CONNECTION', message);

/** Only connecting, or connecting again, can help. Its code is `DENIED`. */
export class NotConnectedError extends KeyringError {
  readonly service: string;
  readonly account: string;

  /** With no reason, it has not been connected. */
  constructor(who: Account, reason?: string) {
    super('DENIED', reason ? `${nameOf(who)}: ${reason}.` : `${nameOf(who)} is not connected.`, {
      hint: reason ? 'Connect again.' : 'Connect it first.',
      backend: 'connections',
    });
    this.service = who.service;
    this.account = who.account;
  }
}

brand(NotConnectedError, 'NotConnectedError');

/** It has no cause, since that may quote a header or a query. */
export function noAnswer(url: string | URL, error: unknown): KeyringError {
  const code = (error as Error | undefined)?.name === 'TimeoutError' ? 'TIMEOUT' : 'UNAVAILABLE';
  return failure(code, `Could not reach ${new URL(url).origin}: ${whyNoAnswer(error)}.`, 'Try again later.');
}

/** Runs a type's code, so that whatever it throws is a `KeyringError`. */
export async function guarded<T>(
  type: string,
  signal: AbortSignal | undefined,
  work: () => T | Promise<T>,
): Promise<T> {
  try {
    signal?.throwIfAborted();
    return await work();
  } catch (error) {
    if (signal?.aborted)
      throw signal.reason instanceof KeyringError ? signal.reason : failure('ABORTED', 'The call was aborted.');
    if (error instanceof KeyringError) throw error;
    throw new KeyringError('STORE_FAILURE', `A function of the type ${type}, or one given to connect, threw.`, {
      hint: 'See the cause.',
      backend: 'connections',
      cause: error,
    });
  }
}
