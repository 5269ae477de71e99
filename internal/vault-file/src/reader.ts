import { type Call, KeyringError, singleFlight } from '@passwd-keyring/api';
import type { Format } from './format.js';
import type { KeyCache } from './key-cache.js';
import { checkReachable } from './location.js';
import type { MasterPassword } from './master-password.js';
import { type Stamp, snapshotOf, stampOf } from './snapshot.js';

export interface Version<Document> {
  document: Document;
  stamp: Stamp;
}

/** Gives a vault as it is on disk now. It decrypts again only when the file has changed. */
export class Reader<Document> {
  readonly #file: string;
  readonly #format: Format<Document>;
  readonly #password: MasterPassword;
  readonly #keyCache: KeyCache;
  #latest: Version<Document> | undefined;
  #loads = 0;
  readonly #load = singleFlight(async (call) => ({ number: ++this.#loads, version: await this.#decode(call) }));

  constructor(file: string, format: Format<Document>, password: MasterPassword, keyCache: KeyCache) {
    this.#keyCache = keyCache;
    this.#file = file;
    this.#format = format;
    this.#password = password;
  }

  /** `undefined` when there is no vault yet. */
  async read(call: Call): Promise<Version<Document> | undefined> {
    const loadsBefore = this.#loads;
    for (;;) {
      if (this.#latest && (await stampOf(this.#file)) === this.#latest?.stamp) return this.#latest;
      const { number, version } = await this.#load(call);
      // A load that began before this call may have missed a write that had resolved by then.
      if (number > loadsBefore) return version;
    }
  }

  get hasRead(): boolean {
    return this.#latest !== undefined;
  }

  remember(version: Version<Document> | undefined): void {
    this.#latest = version;
  }

  async #decode(call: Call): Promise<Version<Document> | undefined> {
    const file = this.#file;
    const earlier = this.#latest?.document;
    const snapshot = await snapshotOf(file, this.#format.largest);
    if (!snapshot && !earlier) return checkReachable(file);
    if (!snapshot) {
      throw new KeyringError('STORE_FAILURE', `${file} was deleted or emptied while in use.`, {
        hint: 'Restore it, or open it anew to start an empty one.',
      });
    }
    const { bytes, stamp } = snapshot;
    this.#format.recognise(bytes, file);
    const document = await this.#password.unlock(call, (password, isKnown) =>
      this.#format.decode(
        { bytes, file, password, earlier: isKnown ? earlier : undefined, keyCache: this.#keyCache },
        call,
      ),
    );
    this.#latest = { document, stamp };
    return this.#latest;
  }
}
