import { writeSync } from 'node:fs';
import { type Call, type Entry, type Key, type Patience, withDeadline } from '@passwd-keyring/api';
import { idOf } from '@passwd-keyring/api/internal';
import type { Entries } from './format.js';

type Readable = Pick<Entries, 'get' | 'has' | 'list'>;
/** With no password, a clear. */
type Held = Key & { password?: string };

interface Vault {
  read(call: Call): Promise<Entries | undefined>;
  prepare(call: Call): Promise<Entries>;
  update<T>(call: Call, change: (entries: Entries) => T): Promise<T>;
}

interface LazyAccess {
  read(call: Call): Promise<Readable>;
  setMany(list: Entry[], call: Call): Promise<void>;
  deleteMany(keys: Key[], call: Call): Promise<number>;
  save(call: Call): Promise<void>;
  holds(key: Key): boolean;
}

/** Holds back the writes themselves, not a copy of the vault, so that a save keeps what others wrote meanwhile. */
export function withLazySave(vault: Vault, options: Patience & { backend: string; file: string }): LazyAccess {
  const held = new Map<string, Held>();
  const { backend, file, timeout, promptTimeout, interactive } = options;
  const pending = { file, save: () => withDeadline({ backend, timeout, promptTimeout, interactive }, save) };

  function hold(writes: Held[], call: Call): void {
    call.signal.throwIfAborted();
    for (const write of writes) held.set(idOf(write), write);
    saveAtExit(pending, held.size > 0);
  }

  function over(stored: Entries | undefined): Readable {
    const has = (key: Key): boolean =>
      held.has(idOf(key)) ? held.get(idOf(key))?.password !== undefined : (stored?.has(key) ?? false);
    return {
      has,
      get: (key) => (held.has(idOf(key)) ? held.get(idOf(key))?.password : stored?.get(key)),
      list: () => [...(stored?.list() ?? []), ...held.values()].filter(has),
    };
  }

  /** A write that the vault now refuses stays held, and does not keep the others out. */
  async function save(call: Call): Promise<void> {
    if (held.size === 0) return;
    const { applied, refusals } = await vault.update(call, (entries) => applyEach([...held.values()], entries));
    for (const write of applied) if (held.get(idOf(write)) === write) held.delete(idOf(write));
    saveAtExit(pending, held.size > 0);
    if (refusals.length > 0) throw refusals[0];
  }

  return {
    save,
    holds: (key) => held.has(idOf(key)),
    read: async (call) => over(await vault.read(call)),
    async setMany(list, call) {
      const stored = await vault.prepare(call);
      for (const entry of list) stored.check(entry, 'set');
      hold(list, call);
    },
    async deleteMany(keys, call) {
      const stored = await vault.read(call);
      const present = keys.filter(over(stored).has);
      for (const key of present) stored?.check(key, 'delete');
      hold(present, call);
      return present.length;
    },
  };
}

function applyEach(writes: Held[], entries: Entries): { applied: Held[]; refusals: unknown[] } {
  const refusals: unknown[] = [];
  const applied = writes.filter((write) => {
    try {
      if (write.password === undefined) entries.delete(write);
      else entries.set(write, write.password);
      return true;
    } catch (error) {
      refusals.push(error);
      return false;
    }
  });
  return { applied, refusals };
}

interface Unsaved {
  file: string;
  save(): Promise<void>;
}

/** Every vault of the process with writes held back, and why its last save failed, if it did. */
const unsaved = new Map<Unsaved, string | undefined>();

function saveAll(): void {
  for (const [vault, failure] of unsaved) {
    if (failure === undefined) vault.save().catch((error: Error) => unsaved.set(vault, error.message));
  }
}

/** Nothing can be awaited any more, so all that is left is not to lose the writes in silence. */
function reportLosses(): void {
  for (const [{ file }, failure] of unsaved) {
    const reason = failure ?? 'With lazySave, await save() or close() before the process is made to exit.';
    writeSync(2, `passwd-keyring: changes to ${file} were NOT saved. ${reason}\n`);
  }
  process.exitCode ||= 1;
}

/** Has a vault saved when the script runs out of work, or calls that off. */
function saveAtExit(vault: Unsaved, needed: boolean): void {
  if (needed) unsaved.set(vault, undefined);
  else unsaved.delete(vault);
  process.off('beforeExit', saveAll).off('exit', reportLosses);
  if (unsaved.size > 0) process.on('beforeExit', saveAll).on('exit', reportLosses);
}
