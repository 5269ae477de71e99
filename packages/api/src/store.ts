// What a backend's author writes. `defineBackend` makes the contract out of it.
import type {
  BackendInfo,
  Entry,
  Exposure,
  Finding,
  Identity,
  Key,
  OptionInfo,
  OptionType,
  SharedBy,
  SyncRequest,
  SyncResult,
  SyncStatus,
} from './contract.js';

type Awaitable<T> = T | Promise<T>;

/** The call being served: the last argument of every store method. A simple store can ignore it. */
export interface Call {
  /** Aborted once the caller has been given `TIMEOUT` or `ABORTED`. Stop then, and start no write. */
  readonly signal: AbortSignal;
  readonly interactive: boolean;
  /** Starts the deadline afresh. Long work calls this as it gets somewhere. */
  progress(): void;
  /** Waits for a person, under `promptTimeout` instead of `timeout`. Fails with `LOCKED` unless `interactive`. */
  prompt<T>(ask: () => Promise<T>): Promise<T>;
}

export interface LockRequest {
  /** 32 hex digits. */
  name: string;
  /** For a store that does its own waiting: the milliseconds after which to fail with `BUSY`. */
  timeout: number;
}

/** A lock that is held. One whose holder has died must become free within some seconds. */
export interface StoreLock {
  /** Called every second, and before a write. Resolves to whether the lock is still held. */
  renew?(call: Call): Awaitable<boolean>;
  release(call: Call): Awaitable<unknown>;
}

/** An entry's password as it must still be, and as it is to become. `undefined` is no entry. */
export interface Replacement {
  expected: string | undefined;
  next: string | undefined;
}

/** The store's side of `Probe`. Each has a default that suits a simple store. */
export interface StoreProbe {
  locate?(call: Call): Awaitable<Identity | undefined>;
  differsFrom?(recorded: Identity, call: Call): Awaitable<string | undefined>;
  holdsGroup?(call: Call, mayRunCommand: boolean): Awaitable<boolean>;
  check?(call: Call): Awaitable<unknown>;
  /** A store that others share is cached only if it has this. */
  revision?(call: Call): Awaitable<string | undefined>;
}

/** The store's side of `Replica`. */
export interface StoreReplica {
  sync(request: SyncRequest, call: Call): Awaitable<SyncResult>;
  status(call: Call): Awaitable<SyncStatus | undefined>;
  exposed?(keys: readonly Key[], call: Call): Awaitable<Exposure[]>;
}

/** The store's side of `Extras`. */
export interface StoreExtras {
  of(keys: readonly Key[], call: Call): Awaitable<string[][]>;
  unlisted(call: Call): Awaitable<string[]>;
}

/**
 * One group's storage. Arguments arrive valid, a batch has no key twice, and two writes to one key never overlap.
 * Throw a `KeyringError` where a code fits. Anything else that is thrown becomes `STORE_FAILURE`.
 */
export interface Store {
  readonly persistent: boolean;
  /** This, `lock`, `compareAndSet`, `probe`, `replica`, `extras` and `groups` are used only where the store or its backend gives `sharedBy`. */
  readonly identity?: Identity | undefined;
  readonly sharedBy?: SharedBy | undefined;
  readonly atomicBatches?: boolean | undefined;

  /** `undefined` only when the store answered and has no such entry. */
  get(key: Key, call: Call): Awaitable<string | undefined>;
  /** Resolves once another process would read the new value. */
  set(key: Key, password: string, call: Call): Awaitable<unknown>;
  /** Whether there was one. */
  delete(key: Key, call: Call): Awaitable<boolean>;
  /** The group's keys, in any order. Where `filter` has a realm, the keys of other realms may be left out. */
  list(call: Call, filter?: { realm?: string | undefined }): Awaitable<Key[]>;

  has?(key: Key, call: Call): Awaitable<boolean>;
  getMany?(keys: Key[], call: Call): Awaitable<(string | undefined)[]>;
  setMany?(entries: Entry[], call: Call): Awaitable<unknown>;
  deleteMany?(keys: Key[], call: Call): Awaitable<number>;
  save?(call: Call): Awaitable<unknown>;
  close?(call: Call): Awaitable<unknown>;

  /**
   * Takes a lock that all who share the store respect, or gives `undefined` while another has it, to be asked again.
   * A store that more than one user shares must have this.
   */
  lock?(request: LockRequest, call: Call): Awaitable<StoreLock | undefined>;
  /** Compares and stores in one step, and holds nothing back. Resolves to whether the entry was as expected. */
  compareAndSet?(key: Key, replacement: Replacement, call: Call): Awaitable<boolean>;
  /** Gets what a write will need from a person, before an update spends anything on its change. */
  prepareUpdate?(call: Call): Awaitable<unknown>;
  readonly probe?: StoreProbe | undefined;
  readonly replica?: StoreReplica | undefined;
  readonly extras?: StoreExtras | undefined;
  /** The names of all groups in the store, in any order. One may come twice. */
  groups?(call: Call): Awaitable<string[]>;
}

/** For a store that stands in for another program's, whose users are not held to our limit. */
export interface RoomyStore extends Store {
  /** In bytes. */
  largestPassword?: number;
}

/** The options of every backend, with their defaults filled in. */
export interface Settings {
  app: string;
  group: string;
  timeout: number;
  promptTimeout: number;
  interactive: boolean;
}

/** A store, with what its keyring was opened with. */
export interface OpenedStore<Methods = Store> {
  backend: string;
  settings: Pick<Settings, 'group'> & Partial<Settings>;
  store: Methods;
  sharedBy: SharedBy | undefined;
}

/** A bare type says nothing more of an option, which may then be a secret. */
export type OptionDeclaration = OptionType | OptionInfo;

/** The part of a definition that needs none of the backend's code. */
export interface BackendDescription<Options extends object = Record<string, unknown>> extends BackendInfo {
  /** Declared options are checked, and converted from a config file's text. Others arrive as given. */
  options?: { [Name in keyof Options]-?: OptionDeclaration };
}

/** What `getKeyring` knows of one of its own backends before it loads it. */
export interface BuiltInDescription<Options extends object = object> extends BackendDescription<Options> {
  /** For its turn in the default order: why it counts as absent, though it would open. */
  whyNotSetUp?(options: Options): string | undefined;
  /** Whether this account may have older entries in it, where it is absent today. By default it may. */
  mayHaveBeenUsed?(): boolean;
  /** How to look into it if it was never used, so that it is not started just to be asked. */
  ifNeverUsed?: { options: Options; absence: string };
}

export interface BackendDefinition<Options extends object> extends BackendDescription<Options> {
  id: string;
  /** Throws `UNAVAILABLE` where the store is absent, and `UNREACHABLE` where it is set up and down. Never prompts. */
  open(options: Settings & Options, call: Call): Awaitable<Store>;
  diagnose?(options: Settings & Options, call: Call): Awaitable<Finding[]>;
}
