import { type Call, type CallOptions, KeyringError, type OpenOptions, withDeadline } from '@passwd-keyring/api';
import type { MasterPasswordOptions } from './about.js';
import type { Format } from './format.js';
import { realFileOf } from './location.js';
import { checkNewPassword } from './master-password.js';
import { stampOf } from './snapshot.js';
import { absolutePathOf, VaultFile } from './vault-file.js';
import { whileLocked } from './writer.js';

export interface WholeFileOptions extends Omit<OpenOptions, 'group'>, MasterPasswordOptions {
  file: string;
}

export interface SaveAsOptions extends CallOptions {
  /** The copy's master password. By default it has the original's. */
  masterPassword?: string | undefined;
  /** Whether a file that is already there may be replaced. */
  overwrite?: boolean | undefined;
}

function checkPath(file: unknown): string {
  if (typeof file === 'string' && file !== '') return absolutePathOf(file);
  throw new KeyringError('INVALID_ARGUMENT', 'file must be the path of a vault file.');
}

const existsError = (file: string): KeyringError =>
  new KeyringError('DENIED', `${file} already exists, and was left alone.`, { hint: 'Choose another name.' });

/** What the `vault` module of every format is built on: a whole file, with the deadlines and errors of a keyring. */
export class WholeFile<Document> {
  readonly #format: Format<Document>;
  readonly #options: WholeFileOptions & { timeout: number };
  readonly #vault: VaultFile<Document>;
  readonly #running = new Set<Promise<unknown>>();
  #closed = false;

  /** Opens and unlocks a vault that exists. */
  static async open<Document>(format: Format<Document>, options: WholeFileOptions): Promise<WholeFile<Document>> {
    const whole = new WholeFile(format, options);
    await whole.read(options, () => {});
    return whole;
  }

  /** Makes an empty vault where there is none. */
  static async create<Document>(format: Format<Document>, options: WholeFileOptions): Promise<WholeFile<Document>> {
    const whole = new WholeFile(format, options);
    await whole.#run(options, async (call) => {
      if (await stampOf(whole.file)) throw existsError(whole.file);
      await whole.#write(whole.file, await whole.#vault.prepare(call), false, call);
    });
    return whole;
  }

  private constructor(format: Format<Document>, options: WholeFileOptions) {
    this.#format = format;
    this.#options = { ...options, file: checkPath(options?.file), timeout: options.timeout ?? 10_000 };
    this.#vault = new VaultFile(format, { ...this.#options, app: options.app ?? 'Passwd::Keyring' });
  }

  get file(): string {
    return this.#vault.file;
  }

  read<T>(options: CallOptions | undefined, inspect: (document: Document, call: Call) => T | Promise<T>): Promise<T> {
    // A read comes after the changes that were asked for before it.
    const earlier = Promise.allSettled(this.#running);
    return this.#run(options, async (call) => inspect(await this.#existing(call), call), earlier);
  }

  update<T>(options: CallOptions | undefined, change: (draft: Document) => T): Promise<T> {
    return this.#run(options, (call) => this.#vault.update(call, this.#options.timeout, change));
  }

  /** `change` makes the copy differ in more than its password. */
  saveAs(
    file: string,
    options: SaveAsOptions = {},
    change?: (copy: Document, call: Call) => Promise<void>,
  ): Promise<void> {
    return this.read(options, async (document, call) => {
      const { masterPassword, overwrite = false } = options;
      // The copy is made outside the lock, so it could undo another writer's change.
      if ((await realFileOf(checkPath(file))) === (await realFileOf(this.file))) {
        throw new KeyringError('INVALID_ARGUMENT', 'saveAs needs another file. This one is saved with each change.');
      }
      const copy = this.#format.copy(document);
      if (masterPassword !== undefined)
        (await this.#format.rekey(copy, checkNewPassword(masterPassword, this.#format.mayLackPassword), call))(copy);
      await change?.(copy, call);
      await this.#write(checkPath(file), copy, overwrite, call);
    });
  }

  /** `format` makes the new key, where more than the password is to change. */
  changeMasterPassword(
    password: string,
    options?: CallOptions,
    format: Format<Document> = this.#format,
  ): Promise<void> {
    return this.read(options, (_, call) =>
      this.#vault.changePassword(
        checkNewPassword(password, format.mayLackPassword),
        format,
        call,
        this.#options.timeout,
      ),
    );
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.allSettled(this.#running);
    this.#vault.forget();
  }

  async #run<T>(
    options: CallOptions | undefined,
    work: (call: Call) => Promise<T>,
    after?: Promise<unknown>,
  ): Promise<T> {
    const backend = this.#format.id;
    if (this.#closed)
      throw new KeyringError('CLOSED', 'This vault file is closed.', { hint: 'Open it again.', backend });
    const start = (): Promise<T> => withDeadline({ ...this.#options, backend, signal: options?.signal }, work);
    const result = after ? after.then(start) : start();
    this.#running.add(result);
    return result.finally(() => this.#running.delete(result));
  }

  async #existing(call: Call): Promise<Document> {
    const document = await this.#vault.read(call);
    if (document) return document;
    throw new KeyringError('UNAVAILABLE', `There is no vault file at ${this.file}.`, {
      hint: 'Check the path, or create one.',
    });
  }

  async #write(file: string, document: Document, overwrite: boolean, call: Call): Promise<void> {
    const bytes = await this.#format.encode(document, call);
    await whileLocked({ file, format: this.#format, timeout: this.#options.timeout }, call, async (save) => {
      if (!(await save(bytes, overwrite ? await stampOf(file) : undefined))) throw existsError(file);
    });
  }
}
