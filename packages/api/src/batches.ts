import { mapConcurrent } from './concurrency.js';
import type { Entry, Key } from './contract.js';
import type { Call, Replacement, Store } from './store.js';

// Batch calls for any store: its own where it has them. Otherwise reads go side by side, and writes one after another.

const READS_AT_ONCE = 8;

/** One entry's part of a batch. */
async function step<T>(call: Call, work: () => T | Promise<T>): Promise<T> {
  call.signal.throwIfAborted();
  const result = await work();
  call.progress();
  return result;
}

/** Anything but text or nothing is a broken store, and must not pass for a password or for its absence. */
export function checkAnswer(answer: unknown): string | undefined {
  if (answer === undefined || answer === null) return undefined;
  if (typeof answer !== 'string') throw new TypeError(`it answered with ${typeof answer} instead of a password`);
  return answer;
}

export async function getMany(store: Store, keys: Key[], call: Call): Promise<(string | undefined)[]> {
  if (keys.length === 0) return [];
  const getOne = (key: Key): Promise<string | undefined> => step(call, () => store.get(key, call));
  const answers = await (store.getMany?.(keys, call) ?? mapConcurrent(keys, READS_AT_ONCE, getOne));
  if (answers.length !== keys.length) throw new TypeError(`it gave ${answers.length} answers for ${keys.length} keys`);
  return answers.map(checkAnswer);
}

export async function setMany(store: Store, entries: Entry[], call: Call): Promise<void> {
  if (store.setMany && entries.length > 0) await store.setMany(entries, call);
  else for (const { password, ...key } of entries) await step(call, () => store.set(key, password, call));
}

export async function deleteMany(store: Store, keys: Key[], call: Call): Promise<number> {
  if (store.deleteMany && keys.length > 0) return store.deleteMany(keys, call);
  let count = 0;
  for (const key of keys) if (await step(call, () => store.delete(key, call))) count++;
  return count;
}

/** For a store that cannot compare and set in one step. Another program's write may fall between the two. */
export async function readAndSet(
  store: Store,
  key: Key,
  { expected, next }: Replacement,
  call: Call,
): Promise<boolean> {
  if (checkAnswer(await step(call, () => store.get(key, call))) !== expected) return false;
  await step(call, () => (next === undefined ? store.delete(key, call) : store.set(key, next, call)));
  await store.save?.(call);
  return true;
}
