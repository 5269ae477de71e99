import { type Call, KeyringError, singleFlight } from '@passwd-keyring/api';
import type { Daemon } from './daemon.js';
import type { WalletCollection } from './provider.js';
import { asksAbout } from './settings.js';

const ATTEMPTS = 5;
/** What `entryType` answers for a password. For no entry it answers 0. */
export const PASSWORD_TYPE = 1;

/** Calls a method that takes a handle, then these strings, then the app. */
export type Ask = <T>(member: string, ...strings: string[]) => Promise<T>;

/** One app's hold on one wallet, which is opened when needed and again whenever the daemon has closed it. */
export class Wallet {
  readonly daemon: Daemon;
  readonly #name: string;
  readonly #app: string;
  #handle: number | undefined;
  /** Set along with the handle, where the daemon is a bridge. */
  #collection: WalletCollection | undefined;
  readonly #open = singleFlight((call) => this.#openHandle(call));

  constructor(daemon: Daemon, name: string, app: string) {
    this.daemon = daemon;
    this.#name = name;
    this.#app = app;
  }

  /** An answer that may be the empty one that a stale handle gets. */
  async unchecked<T>(call: Call, work: (ask: Ask) => Promise<T>): Promise<T> {
    const handle = this.#handle ?? (await this.#open(call));
    // Behind a bridge the handle outlasts a lock, and a read would then prompt by itself.
    return this.#collection ? this.checked(call, work) : work(this.#asker(handle, call));
  }

  /**
   * kwalletd has no errors: a stale handle gets "", false or an empty list. So an answer counts only if our handle
   * was good both before and after it.
   */
  async checked<T>(call: Call, work: (ask: Ask, handle: number) => Promise<T>): Promise<T> {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const handle = this.#handle ?? (await this.#open(call));
      if (await this.#isGood(handle, call)) {
        const answer = await work(this.#asker(handle, call), handle);
        if (await this.#isGood(handle, call)) return answer;
      }
      if (this.#handle === handle) this.#handle = undefined;
    }
    throw new KeyringError('LOCKED', `The wallet ${this.#name} keeps closing.`, {
      hint: 'Open it in KWalletManager, and try again.',
    });
  }

  /** kwalletd waits some seconds before it saves. `sync` has no reply: the check that follows shows that it is done. */
  change<T>(call: Call, work: (ask: Ask) => Promise<T>): Promise<T> {
    return this.checked(call, async (ask, handle) => {
      const answer = await work(ask);
      this.daemon.tell('sync', 'is', handle, this.#app);
      await this.#collection?.save(call);
      return answer;
    });
  }

  #asker(handle: number, call: Call): Ask {
    return (member, ...strings) =>
      this.daemon.invoke(call, member, `i${'s'.repeat(strings.length + 1)}`, handle, ...strings, this.#app);
  }

  /** The handle is asked about last, since the daemon warns the user of a program that keeps using bad ones. */
  async #isGood(handle: number, call: Call): Promise<boolean> {
    if (!(await this.#isUser(call)) || (await this.#collection?.isLocked(call))) return false;
    return this.daemon.invoke<boolean>(call, 'isOpen', 'i', handle);
  }

  async #isUser(call: Call): Promise<boolean> {
    return (await this.daemon.invoke<string[]>(call, 'users', 's', this.#name)).includes(this.#app);
  }

  async #checkNoPrompt(call: Call): Promise<void> {
    const isUnlocked = await this.daemon.isUnlocked(this.#name, call);
    // The bridge never asks about an app, whatever the settings say.
    const asks =
      isUnlocked &&
      asksAbout(this.#app, this.#name) &&
      !(await this.#isUser(call)) &&
      !(await this.daemon.collectionOf(this.#name, call));
    if (isUnlocked && !asks) return;
    const obstacle = asks ? `KWallet asks before it lets "${this.#app}" in` : `The wallet ${this.#name} is closed`;
    throw new KeyringError('LOCKED', `${obstacle}, and interactive is false.`, {
      hint: asks ? "Allow the app in KWallet's settings." : 'Open it in KWalletManager.',
    });
  }

  async #openHandle(call: Call): Promise<number> {
    const { daemon } = this;
    const open = (): Promise<number> => daemon.invoke(call, 'open', 'sxs', this.#name, 0n, this.#app);
    // This also shows, under the store's own deadline, that the daemon answers at all.
    await daemon.checkEnabled(call);
    if (!call.interactive) await this.#checkNoPrompt(call);
    // Even an open wallet may ask whether this app is allowed.
    const handle = await (call.interactive ? call.prompt(open) : open());
    // The wallet may have been made just now.
    this.#collection = await daemon.collectionOf(this.#name, call);
    // The bridge gives a handle even when the prompt was cancelled.
    if (handle < 0 || (await this.#collection?.isLocked(call))) {
      throw new KeyringError('DENIED', `KWallet did not open ${this.#name} for "${this.#app}".`, {
        hint: "Accept its prompt, or allow the app in KWallet's settings.",
      });
    }
    this.#handle = handle;
    return handle;
  }
}
