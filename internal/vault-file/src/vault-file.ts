import { resolve } from 'node:path';
import { ON_KEY } from '@passwd-keyring/agent';
import { type Call, singleFlight } from '@passwd-keyring/api';
import { expandHome } from '@passwd-keyring/files';
import type { MasterPasswordOptions } from './about.js';
import type { Format } from './format.js';
import { keyCacheFor } from './key-cache.js';
import { isAbsentOrEmpty } from './location.js';
import { MasterPassword } from './master-password.js';
import { Reader } from './reader.js';
import { Saver } from './saver.js';

export const absolutePathOf = (file: string): string => resolve(expandHome(file));

/** A vault on disk. Every read sees the file as it is, and every change is made to that, under its lock. */
export class VaultFile<Document> {
  readonly file: string;
  readonly #format: Format<Document>;
  readonly #password: MasterPassword;
  readonly #reader: Reader<Document>;
  /** By timeout: changes share a save only if they would wait equally long for the lock. */
  readonly #savers = new Map<number, Saver<Document>>();
  /** The empty vault that the first save starts from. */
  #blank: Document | undefined;

  constructor(format: Format<Document>, options: MasterPasswordOptions & { app: string; file: string }) {
    this.file = absolutePathOf(options.file);
    this.#format = format;
    this.#password = new MasterPassword({
      ...options,
      file: this.file,
      isOptional: format.mayLackPassword ?? false,
      mayLackKey: format.mayLackKey ?? false,
    });
    this.#reader = new Reader(this.file, format, this.#password, keyCacheFor(this.file, Reflect.get(options, ON_KEY)));
  }

  /** `undefined` when there is no vault yet. Then no password is asked for. */
  async read(call: Call): Promise<Document | undefined> {
    return (await this.#reader.read(call))?.document;
  }

  /** What a change would start from. It does all the asking and key stretching, which must not hold up a lock. */
  async prepare(call: Call): Promise<Document> {
    return (await this.read(call)) ?? this.#makeBlank(call);
  }

  /** Changes a draft and saves it. Changes that overlap share one save. `apply` may be run more than once. */
  update<T>(call: Call, timeout: number, apply: (draft: Document, call: Call) => T | Promise<T>): Promise<T> {
    const saver =
      this.#savers.get(timeout) ??
      new Saver({ file: this.file, format: this.#format, timeout, reader: this.#reader, makeBlank: this.#makeBlank });
    this.#savers.set(timeout, saver);
    return saver.update(call, apply);
  }

  /** A new keyring starts afresh if the file is gone, or if the agent unlocked it: that may have been locked since. */
  get mayBeJoined(): boolean {
    return !this.#password.isFromAgent && !(this.#reader.hasRead && isAbsentOrEmpty(this.file));
  }

  async changePassword(password: string, format: Format<Document>, call: Call, timeout: number): Promise<void> {
    await this.update(call, timeout, await format.rekey(await this.prepare(call), password, call));
    this.#password.replace(password);
  }

  /** Lets go of the password and the decrypted entries. */
  forget(): void {
    this.#password.replace(undefined);
    this.#reader.remember(undefined);
    this.#blank = undefined;
  }

  readonly #makeBlank = singleFlight(async (call) => {
    this.#blank ??= await this.#format.create(await this.#password.choose(call), call);
    return this.#blank;
  });
}
