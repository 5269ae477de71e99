import { untilAborted } from './deadline.js';
import type { Call } from './store.js';

/** Stands for several calls that wait for the same work. It is aborted when the last of them leaves. */
class JointCall implements Call {
  readonly #controller = new AbortController();
  readonly #members = new Set<Call>();
  #prompt: Promise<unknown> | undefined;
  readonly signal: AbortSignal = this.#controller.signal;

  get interactive(): boolean {
    return [...this.#members].some((member) => member.interactive);
  }

  join(member: Call): void {
    this.#members.add(member);
    this.#waitForPrompt(member);
  }

  leave(member: Call): void {
    this.#members.delete(member);
    if (this.#members.size === 0 && member.signal.aborted) this.#controller.abort(member.signal.reason);
  }

  progress(): void {
    for (const member of this.#members) member.progress();
  }

  async prompt<T>(ask: () => Promise<T>): Promise<T> {
    this.signal.throwIfAborted();
    const [first] = this.#members;
    if (first && !this.interactive) return first.prompt(ask);
    const answer = ask();
    this.#prompt = answer;
    for (const member of this.#members) this.#waitForPrompt(member);
    return answer.finally(() => {
      this.#prompt = undefined;
    });
  }

  /** Only moves the member's deadline: the outcome reaches it through the shared work. */
  #waitForPrompt(member: Call): void {
    const answer = this.#prompt;
    if (answer) member.prompt(() => answer).catch(() => {});
  }
}

/**
 * Makes calls that overlap share one run of `work`, such as one connection attempt or one prompt. Each call keeps
 * its own deadline and signal, and the work is aborted only when all of them have given up.
 */
export function singleFlight<T>(work: (call: Call) => Promise<T>): (call: Call) => Promise<T> {
  let current: { joint: JointCall; result: Promise<T> } | undefined;

  function start(): NonNullable<typeof current> {
    const joint = new JointCall();
    const result = Promise.resolve(joint)
      .then(work)
      .finally(() => {
        if (current?.joint === joint) current = undefined;
      });
    return { joint, result };
  }

  return async (call) => {
    call.signal.throwIfAborted();
    if (!current || current.joint.signal.aborted) current = start();
    const { joint, result } = current;
    joint.join(call);
    try {
      return await untilAborted(result, call.signal);
    } finally {
      joint.leave(call);
    }
  };
}
