// The one point through which every call of a keyring passes.
import { KeyringError } from '@passwd-keyring/base';
import { Slots, Turns } from './concurrency.js';
import type { CallOptions, Patience, WatchedCall, Watcher } from './contract.js';
import { abortedError, untilAborted, withDeadline } from './deadline.js';
import { idOf } from './key.js';
import type { Call } from './store.js';

/** A deadline runs from when the store gets the call, so a burst waits here instead of timing out there. */
const CALLS_AT_ONCE = 32;

export interface Request<T> extends WatchedCall {
  work(call: Call): T | Promise<T>;
}

type Proceed<T> = (options?: CallOptions) => Promise<T>;

export const changesEntries = ({ action }: WatchedCall): boolean => action === 'write' || action === 'clear';

/** The latest to be added is the first to see a call. */
export class Watchers {
  readonly #all = new Set<Watcher>();

  readonly watch = (watcher: Watcher): (() => void) => {
    this.#all.add(watcher);
    return () => this.#all.delete(watcher);
  };

  around<T>({ action, keys }: WatchedCall, last: Proceed<T>): Promise<T> {
    let proceed = last;
    for (const watcher of this.#all) {
      const next = proceed;
      proceed = (given) => watcher({ action, keys }, (own) => next(given?.signal ? given : own));
    }
    return proceed();
  }
}

/** Hands one keyring's calls to its store: in order for each key, past its watchers, a few at a time, each under a deadline. */
export class Dispatcher {
  readonly watchers: Watchers = new Watchers();
  readonly #options: Patience & { backend: string; timeout: number };
  readonly #calls = new Turns();
  /** A write that its caller gave up on may still land. No later write to its key starts before it has settled. */
  readonly #writes = new Turns();
  readonly #slots = new Slots(CALLS_AT_ONCE);
  #stall: { error: KeyringError; at: number } | undefined;

  constructor(options: Patience & { backend: string; timeout: number }) {
    this.#options = options;
  }

  send<T>(request: Request<T>, signal: AbortSignal | undefined): Promise<T> {
    const madeAt = Date.now();
    const ids = request.keys === 'all' ? request.keys : request.keys.map(idOf);
    const result = this.#calls.run(ids, () =>
      this.watchers.around(request, (options) =>
        this.#slots.run(async () => {
          this.#failIfStalled(madeAt, request);
          return this.#serve(request, ids, signal ?? options?.signal);
        }),
      ),
    );
    if (!signal) return result;
    return untilAborted(result, signal).catch((error: unknown) => {
      throw signal.aborted && error === signal.reason ? abortedError(signal) : error;
    });
  }

  async #serve<T>(request: Request<T>, ids: string[] | 'all', signal: AbortSignal | undefined): Promise<T> {
    const isWrite = changesEntries(request);
    const work = async (call: Call): Promise<T> => {
      call.signal.throwIfAborted();
      return request.work(call);
    };
    try {
      const value = await withDeadline({ ...this.#options, signal }, (call) =>
        isWrite ? this.#writes.run(ids, () => work(call)) : work(call),
      );
      if (isWrite || this.#stall?.error.code === 'TIMEOUT') this.#stall = undefined;
      return value;
    } catch (error) {
      if (error instanceof KeyringError && (error.code === 'TIMEOUT' || error.code === 'BUSY')) {
        this.#stall = { error, at: Date.now() };
      }
      throw error;
    }
  }

  /** Calls that queued behind a stalled store share its error, instead of each waiting out a deadline in turn. */
  #failIfStalled(madeAt: number, request: Request<unknown>): void {
    const stall = this.#stall;
    // A save is always tried, since it is the last chance for what is unsaved.
    if (!stall || request.action === 'save' || stall.at - madeAt < this.#options.timeout) return;
    if (stall.error.code === 'TIMEOUT' || changesEntries(request)) throw stall.error;
  }
}
