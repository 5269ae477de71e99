// What passes between a caller that waits and the thread that works for it.
import type { MessagePort } from 'node:worker_threads';
import { KeyringError } from '@passwd-keyring/api';
import type { WarningRequest } from '@passwd-keyring/api/internal';

/** The cells of the memory that both share. Each only counts up. */
export const MESSAGES = 0;
export const HEARTBEATS = 1;

export const HEARTBEAT_MS = 250;

/** Functions that the other side may call. Their arguments and results are plain data. */
export type Service = Record<string, (...args: never[]) => unknown>;

/** The thread's `workerData`. */
export interface Start {
  port: MessagePort;
  cells: Int32Array;
  /** The file that the thread's code is in, from which packages are looked for. */
  file: string;
  argv: string[];
}

export interface Request {
  type: 'request';
  id: number;
  method: string;
  args: unknown[];
  /** The caller's variables, where the thread cannot share them. */
  env?: NodeJS.ProcessEnv | undefined;
}

export type Reply = { type: 'reply'; id: number } & ({ value: unknown } | { error: PackedError });

export type FromThread =
  | Request
  | Reply
  | ({ type: 'warning' } & WarningRequest)
  | { type: 'output'; stream: 'stdout' | 'stderr'; chunk: string | Uint8Array }
  | { type: 'death'; error: PackedError };

/** An error loses its class and its fields when it is cloned. */
export interface PackedError {
  isKeyringError: boolean;
  fields: Record<string, unknown>;
  message: string;
  stack: string | undefined;
  cause: PackedError | undefined;
}

const DEEPEST_CAUSE = 5;

export const isPrimitive = (value: unknown): boolean => Object(value) !== value && typeof value !== 'symbol';

export function packError(thrown: unknown, depth: number = 0): PackedError {
  const error = thrown instanceof Error ? thrown : new Error(String(thrown));
  const fields = Object.entries(error).filter(([, value]) => [value].flat().every(isPrimitive));
  return {
    isKeyringError: error instanceof KeyringError,
    fields: { name: error.name, ...Object.fromEntries(fields) },
    message: error.message,
    stack: error.stack,
    cause: error.cause !== undefined && depth < DEEPEST_CAUSE ? packError(error.cause, depth + 1) : undefined,
  };
}

/** A `KeyringError` gets the stack of the call that waited for it. Any other keeps its own. */
export function unpackError({ isKeyringError, fields, message, stack, cause: packed }: PackedError): Error {
  const cause = packed && unpackError(packed);
  const error = isKeyringError
    ? new KeyringError('STORE_FAILURE', message, { cause })
    : Object.assign(new Error(message, cause && { cause }), { stack });
  return Object.assign(error, fields);
}
