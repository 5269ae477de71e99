import { KeyringError } from '@passwd-keyring/api';
import { complain } from './output.js';

export const EXIT = { notFound: 1, usage: 2, store: 3 } as const;

/** An ending that is told in one sentence. */
export class Failure extends Error {
  readonly status: number;

  constructor(kind: keyof typeof EXIT, message: string) {
    super(message);
    this.status = EXIT[kind];
  }
}

const USAGE_CODES = ['INVALID_ARGUMENT', 'TOO_LARGE', 'CONFIG'];

/** Prints the error, and returns the exit status for it. */
export function reportError(error: unknown): number {
  // The library passes on what our own prompts threw as a cause.
  if (error instanceof Error && error.cause instanceof Failure) return reportError(error.cause);
  complain(error instanceof Error ? error.message : String(error));
  if (error instanceof Failure) return error.status;
  if (error instanceof KeyringError && 'missing' in error) return EXIT.notFound;
  return error instanceof KeyringError && USAGE_CODES.includes(error.code) ? EXIT.usage : EXIT.store;
}
