import { KeyringError } from '@passwd-keyring/base';
import type { CallOptions, Patience } from './contract.js';
import { toKeyringError } from './failure.js';
import type { Call } from './store.js';
import { checkSignal, checkTimeouts } from './validate.js';

/** `setTimeout` fires at once for anything longer. */
const LONGEST_TIMER = 2 ** 31 - 1;
/**
 * A deadline is counted off in this many ticks. However long the caller blocks the event loop, that costs one tick,
 * and the answer that came meanwhile is read before the next.
 */
const TICKS = 4;

export function abortedError(signal: AbortSignal): KeyringError {
  return new KeyringError('ABORTED', 'The call was aborted.', {
    hint: 'If it was a write, read the entry to see if it was made.',
    cause: signal.reason,
  });
}

/**
 * Runs `work` as one call to a store: it ends within its deadlines, and fails only with a `KeyringError`.
 * The deadline's timer keeps the process alive meanwhile, so a store can leave its sockets unreferenced.
 */
export async function withDeadline<T>(
  options: Patience & CallOptions & { backend: string },
  work: (call: Call) => T | Promise<T>,
): Promise<T> {
  try {
    return await runCall(options, work);
  } catch (thrown) {
    throw toKeyringError(thrown, options.backend);
  }
}

async function runCall<T>(
  options: Patience & CallOptions & { backend: string },
  work: (call: Call) => T | Promise<T>,
): Promise<T> {
  const { timeout, promptTimeout, interactive } = checkTimeouts(options);
  const callerSignal = checkSignal(options);
  if (callerSignal?.aborted) throw abortedError(callerSignal);

  const controller = new AbortController();
  let reject = (_: unknown): void => {};
  let timer: NodeJS.Timeout | undefined;
  let ticksLeft = TICKS;
  let prompts = 0;
  let ended = false;

  function giveUp(reason: KeyringError): void {
    reject(reason);
    controller.abort(reason);
  }

  function expire(): void {
    if (ended || ticksLeft > 0) return;
    giveUp(
      prompts > 0
        ? new KeyringError('TIMEOUT', `Nobody answered the ${options.backend} prompt within ${promptTimeout} ms.`, {
            hint: 'Unlock the store and try again, or raise promptTimeout.',
          })
        : new KeyringError('TIMEOUT', `The ${options.backend} store did not answer within ${timeout} ms.`, {
            hint: 'Check that it is running and try again, or raise timeout.',
          }),
    );
  }

  function tick(): void {
    if (--ticksLeft > 0) startTick();
    // A timer runs before waiting input is read, and that may be the answer.
    else setImmediate(expire);
  }

  function startTick(): void {
    timer = setTimeout(tick, Math.min((prompts > 0 ? promptTimeout : timeout) / TICKS, LONGEST_TIMER));
  }

  function restartTimer(): void {
    clearTimeout(timer);
    ticksLeft = TICKS;
    if (!ended) startTick();
  }

  const call: Call = {
    signal: controller.signal,
    interactive,
    progress() {
      if (prompts > 0 || ended) return;
      // It comes with every reply, and a new timer would cost more than reading that.
      if (ticksLeft === TICKS && timer?.refresh) timer.refresh();
      else restartTimer();
    },
    async prompt(ask) {
      if (!interactive) {
        throw new KeyringError('LOCKED', 'The store needs a prompt, and interactive is false.', {
          hint: 'Unlock it first.',
        });
      }
      controller.signal.throwIfAborted();
      if (prompts++ === 0) restartTimer();
      try {
        return await ask();
      } finally {
        if (--prompts === 0) restartTimer();
      }
    },
  };

  const stopListening = callerSignal && onAbort(callerSignal, () => giveUp(abortedError(callerSignal)));
  startTick();
  try {
    return await new Promise<T>((resolve, fail) => {
      reject = fail;
      Promise.resolve(work(call)).then(resolve, fail);
    });
  } finally {
    ended = true;
    clearTimeout(timer);
    stopListening?.();
  }
}

type Listener = () => void;

const listenersOf = new WeakMap<AbortSignal, { all: Set<Listener>; tell: Listener }>();

/** Listens until the result is called. Any number of calls share one listener, so Node has no leak to warn of. */
export function onAbort(signal: AbortSignal, listener: Listener): () => void {
  const all = new Set<Listener>();
  const tell = (): void => {
    for (const each of all) each();
  };
  const shared = listenersOf.get(signal) ?? { all, tell };
  listenersOf.set(signal, shared);
  if (shared.all.size === 0) signal.addEventListener('abort', shared.tell);
  shared.all.add(listener);
  return () => {
    if (shared.all.delete(listener) && shared.all.size === 0) signal.removeEventListener('abort', shared.tell);
  };
}

/** Settles as `work` does, or rejects with the signal's reason as soon as it is aborted. */
export function untilAborted<T>(work: T | Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    if (signal.aborted) reject(signal.reason);
    const stop = onAbort(signal, () => reject(signal.reason));
    Promise.resolve(work).then(resolve, reject).finally(stop);
  });
}
