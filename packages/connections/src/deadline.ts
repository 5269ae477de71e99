import type { ConnectionType, Context } from './contract.js';
import { type Account, failure, guarded, nameOf } from './errors.js';

/** `AbortSignal.any` holds its sources weakly, and a caller's `AbortSignal.timeout` would be collected before it fired. */
const sources = new WeakMap<AbortSignal, AbortSignal>();

/**
 * Gives `work` a signal that follows the caller's, and also ends with `reason` if `work` takes too long. After that it
 * follows the caller's alone, so a body can be read for as long as it takes.
 */
export async function within<T>(
  limit: { timeout: number; signal?: AbortSignal | null | undefined; reason?: Error },
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const { timeout, signal, reason = new DOMException('Timed out', 'TimeoutError') } = limit;
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(reason), Math.min(timeout, 2 ** 31 - 1));
  try {
    if (!signal) return await work(controller.signal);
    const either = AbortSignal.any([signal, controller.signal]);
    sources.set(either, signal);
    return await work(either);
  } finally {
    clearTimeout(timer);
  }
}

interface Limits {
  signal: AbortSignal | undefined;
  /** In milliseconds, as is `perRequest`. */
  inAll: number;
  perRequest: number;
}

/** Runs a type's own code within a deadline, and makes what it throws fit to show. */
export function inTime<T>(
  { who, type }: { who: Account; type: ConnectionType },
  limits: Limits,
  work: (context: Context) => Promise<T>,
): Promise<T> {
  const reason = failure('TIMEOUT', `There was no answer for ${nameOf(who)} within ${limits.inAll} ms.`, 'Try again.');
  return within({ timeout: limits.inAll, signal: limits.signal, reason }, (signal) =>
    guarded(type.type, signal, () => work({ signal, timeout: limits.perRequest })),
  );
}
