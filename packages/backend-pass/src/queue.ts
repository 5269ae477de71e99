import { availableParallelism } from 'node:os';
import type { Call } from '@passwd-keyring/api';
import { Slots } from '@passwd-keyring/api/internal';

/** Each gpg is mostly waiting. Many more would queue for its lock files, with ever longer pauses. */
export const AT_ONCE: number = Math.min(2 * availableParallelism(), 8);

/** Runs a few jobs at a time. They all depend on one agent, so what one waits for, the others wait for too. */
export class Queue {
  readonly #members = new Set<{ call: Call }>();
  readonly #slots = new Slots(AT_ONCE);
  #prompt: Promise<unknown> | undefined;

  async run<T>(call: Call, job: () => Promise<T>): Promise<T> {
    const member = { call };
    this.#members.add(member);
    this.#waitForPrompt(call);
    return this.#slots.run(async () => {
      try {
        call.signal.throwIfAborted();
        const result = await job();
        for (const each of this.#members) each.call.progress();
        return result;
      } finally {
        this.#members.delete(member);
      }
    });
  }

  /** Until `answered` settles, it is a person who is waited for. */
  prompting(answered: Promise<unknown>): void {
    const prompt = answered
      .catch(() => {})
      .then(() => {
        if (this.#prompt === prompt) this.#prompt = undefined;
      });
    this.#prompt = prompt;
    for (const { call } of this.#members) this.#waitForPrompt(call);
  }

  /** Only moves the call's deadline. */
  #waitForPrompt(call: Call): void {
    const prompt = this.#prompt;
    if (prompt) call.prompt(() => prompt).catch(() => {});
  }
}
