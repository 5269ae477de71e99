import { brand } from './process-wide.js';

export type KeyringErrorCode =
  /** The store is not on this machine. The only code that makes `getKeyring` try the next backend. */
  | 'UNAVAILABLE'
  /** The store is set up, and did not answer, as when its server is down. It never leads to the next backend. */
  | 'UNREACHABLE'
  /** The store needs unlocking, and nobody can be asked. */
  | 'LOCKED'
  /** A person, a permission or a protected record refused. */
  | 'DENIED'
  /** The store or the person did not answer in time. */
  | 'TIMEOUT'
  /** The caller's `signal` ended the call. */
  | 'ABORTED'
  | 'BAD_MASTER_PASSWORD'
  /** Another program holds the store or the entry, or changed the entry during an update. */
  | 'BUSY'
  /** What is stored is damaged, or of another format. */
  | 'CORRUPT'
  /** Several entries have these names, and they disagree. */
  | 'AMBIGUOUS'
  | 'TOO_LARGE'
  | 'INVALID_ARGUMENT'
  /** The config file or the environment is wrong. */
  | 'CONFIG'
  /** The keyring was used after `close()`. */
  | 'CLOSED'
  /** Any other failure of the store. */
  | 'STORE_FAILURE';

interface ErrorDetails {
  hint?: string | undefined;
  backend?: string | undefined;
  cause?: unknown;
}

/** Every failure. Its message is the summary, and then the hint. */
export class KeyringError extends Error {
  override readonly name = 'KeyringError';
  readonly code: KeyringErrorCode;
  /** What happened. */
  readonly summary: string;
  /** What to do about it. */
  readonly hint: string | undefined;
  /** The id of the backend that failed, or `auto` before one is chosen. `defineBackend` fills it in. */
  backend: string | undefined;

  constructor(code: KeyringErrorCode, summary: string, { hint, backend, cause }: ErrorDetails = {}) {
    super(hint ? `${summary} ${hint}` : summary, cause === undefined ? undefined : { cause });
    this.code = code;
    this.summary = summary;
    this.hint = hint;
    this.backend = backend;
  }
}

brand(KeyringError, 'KeyringError');
