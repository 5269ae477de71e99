import { KeyringError, type KeyringErrorCode } from '@passwd-keyring/api';

/** A failure from before any backend was chosen. */
export const autoError = (code: KeyringErrorCode, summary: string, hint?: string, cause?: unknown): KeyringError =>
  new KeyringError(code, summary, { hint, backend: 'auto', cause });

export function asKeyringError(error: unknown, backend: string): KeyringError {
  if (error instanceof KeyringError) return error;
  return new KeyringError('STORE_FAILURE', `Could not open the ${backend} backend.`, {
    hint: 'See the cause.',
    backend,
    cause: error,
  });
}

/** An error from an earlier release's copy of the class has only a message. */
export const summaryOf = (error: KeyringError): string => error.summary ?? error.message;

export interface Warning {
  code: 'PASSWD_KEYRING_CONFIG' | 'PASSWD_KEYRING_MEMORY' | 'PASSWD_KEYRING_STORE' | 'PASSWD_KEYRING_MISPLACED';
  message: string;
  /** For `doctor`, where that shows a part of the message elsewhere. */
  brief?: string;
  /** What makes two warnings the same one. By default their message. */
  once?: string;
  /** It is given only once a password that was asked for by name turns out to be missing. */
  isForMiss?: boolean;
}

export const configWarning = (message: string): Warning => ({ code: 'PASSWD_KEYRING_CONFIG', message });

export const storeWarning = (message: string): Warning => ({ code: 'PASSWD_KEYRING_STORE', message });
