/// <reference lib="esnext.disposable" preserve="true" />

/** Names one entry of a keyring's group. */
export interface Key {
  user: string;
  realm: string;
}

export interface Entry extends Key {
  password: string;
}

export interface CallOptions {
  /** Ends the call with `ABORTED`. A write that was under way may or may not have been stored. */
  signal?: AbortSignal | undefined;
}

/** How long a call may wait, and whether it may wait for a person. */
export interface Patience {
  /** Milliseconds that a store may take to answer. Default 10,000. */
  timeout?: number | undefined;
  /** Milliseconds that a person may take to answer a prompt. Default 120,000. */
  promptTimeout?: number | undefined;
  /** `false` forbids prompts: a call that needs one fails with `LOCKED`. Default `true`. */
  interactive?: boolean | undefined;
}

/** What every backend's `open` takes. `signal` covers the opening alone. */
export interface OpenOptions extends Patience, CallOptions {
  /** A label for prompts and for the store's own tools. It is never part of an entry's identity. */
  app?: string | undefined;
  /** The set of entries to work on. */
  group?: string | undefined;
}

/**
 * One group of passwords in one store.
 *
 * - An entry is exactly (group, realm, user), compared by code point.
 * - Any well-formed string works anywhere: names up to 1,024 code points, a password up to 64 KiB of UTF-8.
 * - A resolved write is stored, and calls on one key take effect in the order they were made.
 * - Every failure is a `KeyringError`, comes within a deadline, and holds no secret.
 */
export interface Keyring {
  /** The backend's id, such as `secret-service`. */
  readonly backend: string;
  readonly app: string;
  readonly group: string;

  setPassword(user: string, password: string, realm: string, options?: CallOptions): Promise<void>;
  /** `undefined` means that the store answered and has no such entry. A locked or broken store is an error. */
  getPassword(user: string, realm: string, options?: CallOptions): Promise<string | undefined>;
  /** Resolves to whether there was one. */
  clearPassword(user: string, realm: string, options?: CallOptions): Promise<boolean>;
  hasPassword(user: string, realm: string, options?: CallOptions): Promise<boolean>;
  /** Whether entries outlast this process and a restart of the machine. */
  isPersistent(): boolean;

  /** This group's names, sorted by realm and then user. */
  list(filter?: { realm?: string | undefined }, options?: CallOptions): Promise<Key[]>;
  /** One result for each key, in order. */
  getPasswords(keys: readonly Key[], options?: CallOptions): Promise<(string | undefined)[]>;
  /** Checks every entry before it writes any. A store that fails midway may keep the earlier ones. */
  setPasswords(entries: readonly Entry[], options?: CallOptions): Promise<void>;
  /** Resolves to how many there were. */
  clearPasswords(keys: readonly Key[], options?: CallOptions): Promise<number>;

  /** Stores what `lazySave` held back. Otherwise it only waits for earlier calls. */
  save(options?: CallOptions): Promise<void>;
  /** Optional to call. Waits for earlier calls, saves, and lets go of the store. If saving fails, it stays open. */
  close(options?: CallOptions): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}

/** Gets the stored password. A string replaces it, `null` clears the entry, and `undefined` changes nothing. */
export type PasswordChange = (current: string | undefined) => ChangeResult | Promise<ChangeResult>;
// biome-ignore lint/suspicious/noConfusingVoidType: a function with no `return` changes nothing
type ChangeResult = string | null | undefined | void;

export interface LockOptions extends CallOptions {
  /** Milliseconds to wait for the turn, before `BUSY`. By default the keyring's `timeout`. */
  timeout?: number | undefined;
}

/** What `getKeyring` and `open` return. It is apart from `Keyring`, so that one written by hand needs none of this. */
export interface StoreKeyring extends Keyring {
  readonly store: StoreInfo;
  /**
   * Reads an entry, calls `change` once, and stores its result. No other update of the entry runs meanwhile, for
   * anyone who shares the store. It is `BUSY` if a plain write came between. Resolves to what the entry then holds.
   * `signal` has no effect once `change` has been called, since its result may be the only valid token.
   */
  updatePassword(
    user: string,
    realm: string,
    change: PasswordChange,
    options?: LockOptions,
  ): Promise<string | undefined>;
}

/** Tells a store from others of its backend: a file, a wallet, an address and path. It holds no secret. */
export type Identity = Readonly<Record<string, string>>;

export type SharedBy =
  | 'process'
  | 'user'
  /** Any user who can reach it, as with a file. */
  | 'machine'
  /** Several machines, through a server. */
  | 'network'
  /** Several people, each with a copy that they sync. A lock covers one copy. */
  | 'clones';

/** Why `getKeyring` took a store: by the group's own section, by a rule for any group, by default, or for want of any. */
export type ChosenBy = 'group-section' | 'rule' | 'default' | 'fallback';

/** Questions about a store. None prompts, or changes it. */
export interface Probe {
  /** What the record keeps of the store. `undefined` while its file, wallet or collection has yet to be made. */
  locate(): Promise<Identity | undefined>;
  /** Why this is not the store that `locate` once gave, if it is not. */
  differsFrom(recorded: Identity): Promise<string | undefined>;
  /** Fails where it cannot be told without a prompt. A master password's command may prompt, so it needs leave. */
  holdsGroup(mayRunCommand?: boolean): Promise<boolean>;
  /** Fails as a call would, as far as that can be foreseen. */
  check(): Promise<void>;
  /** Text that differs once anyone has changed the group. `undefined` if the store cannot tell. */
  revision(): Promise<string | undefined>;
}

/** An entry, or another part of the store. */
export interface Item {
  /** As the store's own tools call it. */
  name: string;
  /** Only for an entry of this keyring's group. */
  key?: Key | undefined;
}

/** An item that two copies changed. One version is in use, and the other is kept until somebody chooses. */
export interface Clash extends Item {
  /** The version that is not in use. */
  other: { name: string; author: string; time: Date; isCleared: boolean };
}

export interface SyncStatus {
  /** A name, and never an address, which may hold a token. */
  remote: string;
  syncedAt: Date | undefined;
  unpushed: Item[];
  clashes: Clash[];
  /** Why a sync would be refused, and the cure. */
  problem: string | undefined;
}

export interface SyncRequest {
  /** Settles a clash. `name` is the clash's, or its other version's. */
  keep?: { name: string; version: 'current' | 'other' } | undefined;
  /** Stands around each change to this copy, for a caller with a lock of its own. It never spans a wait for the remote. */
  around?: (<T>(change: () => Promise<T>) => Promise<T>) | undefined;
}

export interface SyncResult {
  remote: string;
  pulled: Item[];
  pushed: Item[];
  /** They were encrypted for other members than the store now has. */
  reencrypted: Item[];
  /** All that are open, old ones too. */
  clashes: Clash[];
}

/** An entry whose password former members could read. */
export interface Exposure extends Key {
  members: string[];
}

/** What a store offers if it is one of several copies that people sync. */
export interface Replica {
  /** Pulls and pushes the whole copy, which may hold other groups too. */
  sync(options?: SyncRequest & CallOptions): Promise<SyncResult>;
  /** Asks no server, and never prompts. `undefined` if there is nothing to sync with. */
  status(): Promise<SyncStatus | undefined>;
  /** Those of `keys` that have not changed since a member lost access. Asks no server. */
  exposed(keys: readonly Key[]): Promise<Exposure[]>;
}

/** What other programs keep in a store besides passwords, and so what a copy of the passwords lacks. No answer holds a secret. */
export interface Extras {
  /** For each key, what else its entry has, in words such as `notes`. It may prompt, as a read does. */
  of(keys: readonly Key[]): Promise<string[][]>;
  /** What the store's own tools show within the group and `list` does not, by their names for it. */
  unlisted(): Promise<string[]>;
}

/** A call on its way to the store. */
export interface WatchedCall {
  action: 'read' | 'write' | 'clear' | 'save';
  /** `all` for a listing or a save. */
  keys: readonly Key[] | 'all';
}

/** Stands around each call. It may refuse the call by throwing, or give it a signal if it has none. */
export type Watcher = <T>(call: WatchedCall, proceed: (options?: CallOptions) => Promise<T>) => Promise<T>;

/** What a keyring's store says of itself. Where it does not say, a field is `undefined`. */
export interface StoreInfo {
  readonly identity: Identity | undefined;
  readonly sharedBy: SharedBy | undefined;
  /** Whether a batch is stored whole or not at all. */
  readonly atomicBatches: boolean;
  readonly chosenBy: ChosenBy | undefined;
  /** What the keyring was opened with. */
  readonly timeouts: { readonly [Name in keyof Patience]-?: NonNullable<Patience[Name]> };
  readonly probe: Probe;
  /** For a store that may be one of several copies. */
  readonly replica?: Replica | undefined;
  /** For a store that may hold more than passwords. */
  readonly extras?: Extras | undefined;
  /** The names of all the store's groups, if it can tell. It may prompt, as a read does. */
  readonly groups?: (() => Promise<string[]>) | undefined;
  /**
   * Runs `work` while nobody else who shares the store holds the group's lock of this name. A holder that is held up
   * for long can lose it, so `work` awaits `checkHeld` before each write.
   */
  withLock<T>(name: string, work: (checkHeld: () => Promise<void>) => Promise<T>, options?: LockOptions): Promise<T>;
  /** Returns what ends the watching. */
  watch(watcher: Watcher): () => void;
}

/** One fact about a store, safe to paste into a bug report. */
export interface Finding {
  label: string;
  value: string;
  /** Present when the fact is a problem. */
  cure?: string;
}

/** How an option is checked in a call and read from a config file. `any` is left to the backend. */
export type OptionType = 'string' | 'path' | 'boolean' | 'number' | 'any';

/** An option, as `config`, `doctor` and help know it. */
export interface OptionInfo {
  readonly type: OptionType;
  /** One line. */
  readonly help?: string | undefined;
  /** A secret is never shown, and never taken as a command's argument. One that is `maybe` is only never shown. */
  readonly secret?: boolean | 'maybe' | undefined;
  /** Whether it says which store to open. */
  readonly locates?: boolean | undefined;
  /** Where it is not given, the first of these environment variables that is set gives it. */
  readonly variables?: readonly string[] | undefined;
  /** Whether a value is meant for this backend, where the call gives it to all that have an option of this name. */
  recognizes?(value: string): boolean;
}

/** What can be known of a backend without opening it. */
export interface BackendInfo {
  /** Lower-case letters, digits and hyphens. */
  readonly id: string;
  /** One line. */
  readonly help?: string | undefined;
  /** Other names for it in a config. */
  readonly aliases?: readonly string[] | undefined;
  /** With `false`, it is in the default order, after the desktop's stores. Default `true`. */
  readonly onlyWhenNamed?: boolean | undefined;
  /** Who shares its stores. A store that differs says so itself. */
  readonly sharedBy?: SharedBy | undefined;
}

/** A backend package's default export. */
export interface Backend<Options extends object = object> extends BackendInfo {
  /** The types of its own options, where it declares them. */
  readonly options?: Readonly<Record<string, OptionType>> | undefined;
  /** All that it says of them. */
  readonly optionInfo?: Readonly<Record<string, OptionInfo>> | undefined;
  /** Fails with `UNAVAILABLE` where the store is absent. Never prompts. */
  open(options?: OpenOptions & Options): Promise<Keyring>;
  /** Describes the store without reading a secret or prompting. */
  diagnose?(options?: OpenOptions & Options): Promise<Finding[]>;
}
