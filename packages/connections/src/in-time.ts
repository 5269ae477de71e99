import type { Target } from './catalogue.js';
import type { Context } from './contract.js';
import { within } from './deadline.js';
import { failure, guarded, nameOf } from './errors.js';

interface Limits {
  signal: AbortSignal | undefined;
  /** In milliseconds, as is `perRequest`. */
  inAll: number;
  perRequest: number;
}

/** Runs a type's own code within a deadline, and makes what it throws fit to show. */
export function inTime<T>({ who, type }: Target, limits: Limits, work: (context: Context) => Promise<T>): Promise<T> {
  const reason = failure('TIMEOUT', `There was no answer for ${nameOf(who)} within ${limits.inAll} ms.`, 'Try again.');
  return within({ timeout: limits.inAll, signal: limits.signal, reason }, (signal) =>
    guarded(type.type, signal, () => work({ signal, timeout: limits.perRequest })),
  );
}
