import { type Call, KeyringError, singleFlight } from '@passwd-keyring/api';
import type { Format } from './format.js';
import type { Reader } from './reader.js';
import { type Save, whileLocked } from './writer.js';

const SAVE_ATTEMPTS = 10;

interface Vault<Document> {
  file: string;
  format: Format<Document>;
  timeout: number;
  reader: Reader<Document>;
  makeBlank(call: Call): Promise<Document>;
}

interface Change<Document> {
  apply(draft: Document, call: Call): unknown;
  outcome?: { value: unknown } | { error: unknown };
}

/** Makes changes to the file as it is under its lock. Those that overlap share one save. */
export class Saver<Document> {
  readonly #vault: Vault<Document>;
  readonly #changes = new Set<Change<Document>>();

  constructor(vault: Vault<Document>) {
    this.#vault = vault;
  }

  async update<T>(call: Call, apply: (draft: Document, call: Call) => T | Promise<T>): Promise<T> {
    const change: Change<Document> = { apply };
    this.#changes.add(change);
    try {
      while (!change.outcome) await this.#commit(call);
    } finally {
      this.#changes.delete(change);
    }
    if ('error' in change.outcome) throw change.outcome.error;
    return change.outcome.value as T;
  }

  readonly #commit = singleFlight(async (call) => {
    const { file, reader, makeBlank } = this.#vault;
    // The asking and the key stretching must not hold up the lock.
    if (!(await reader.read(call))) await makeBlank(call);
    await whileLocked(this.#vault, call, async (save) => {
      for (let attempt = 0; attempt < SAVE_ATTEMPTS; attempt++) if (await this.#trySave(save, call)) return;
      throw new KeyringError('BUSY', `A program that takes no lock keeps changing ${file}.`, {
        hint: 'Try again when it is done.',
      });
    });
  });

  async #trySave(save: Save, call: Call): Promise<boolean> {
    const { format, reader, makeBlank } = this.#vault;
    const current = await reader.read(call);
    const { draft, values } = await this.#applyChanges(current?.document ?? (await makeBlank(call)), call);
    if (values.size === 0) return true;
    const stamp = await save(await format.encode(draft, call), current?.stamp);
    if (stamp === undefined) return false;
    reader.remember({ document: draft, stamp });
    for (const [change, value] of values) change.outcome = { value };
    return true;
  }

  /** A change that throws may have spoilt the draft, so the others start again without it. */
  async #applyChanges(
    document: Document,
    call: Call,
  ): Promise<{ draft: Document; values: Map<Change<Document>, unknown> }> {
    const draft = this.#vault.format.copy(document);
    const values = new Map<Change<Document>, unknown>();
    for (const change of [...this.#changes]) {
      try {
        if (!change.outcome && this.#changes.has(change)) values.set(change, await change.apply(draft, call));
      } catch (error) {
        call.signal.throwIfAborted();
        change.outcome = { error };
        return this.#applyChanges(document, call);
      }
    }
    return { draft, values };
  }
}
