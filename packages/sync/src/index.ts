// `getKeyringSync`: each call is made by an ordinary keyring in a worker thread, while this one waits.
/// <reference lib="esnext.disposable" preserve="true" />
import { writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { type Entry, type Key, KeyringError } from '@passwd-keyring/api';
import type { KeyringOptions } from '@passwd-keyring/auto';
import { openStore } from '../../backend-memory/src/store.js';
import { plainOptions, plainRecord, plainRecords, plainText } from './plain-data.js';
import { Thread } from './thread.js';
import type { KeyringService, Method } from './worker.js';
import program from './worker.js?text';

export type { Entry, Key, KeyringErrorCode } from '@passwd-keyring/api';
export { KeyringError };

/** Those of `getKeyring` that are plain data. */
export interface SyncKeyringOptions extends KeyringOptions {
  masterPassword?: string | undefined;
  signal?: undefined;
  backends?: undefined;
}

/** A `Keyring` whose calls return their results, and throw their errors. */
export interface SyncKeyring {
  /** The backend's id, such as `secret-service`. */
  readonly backend: string;
  readonly app: string;
  readonly group: string;

  setPassword(user: string, password: string, realm: string): void;
  /** `undefined` means that the store answered and has no such entry. A locked or broken store is an error. */
  getPassword(user: string, realm: string): string | undefined;
  /** Returns whether there was one. */
  clearPassword(user: string, realm: string): boolean;
  hasPassword(user: string, realm: string): boolean;
  /** Whether entries outlast this process and a restart of the machine. */
  isPersistent(): boolean;

  /** This group's names, sorted by realm and then user. */
  list(filter?: { realm?: string | undefined }): Key[];
  /** One result for each key, in order. */
  getPasswords(keys: readonly Key[]): (string | undefined)[];
  /** Checks every entry before it writes any. A store that fails midway may keep the earlier ones. */
  setPasswords(entries: readonly Entry[]): void;
  /** Returns how many there were. */
  clearPasswords(keys: readonly Key[]): number;

  /** Stores what `lazySave` held back, as the end of the process also does. */
  save(): void;
  /** Optional to call. Saves, and lets go of the store. If saving fails, it stays open. */
  close(): void;
  [Symbol.dispose](): void;
}

const WRITES: Method[] = ['setPassword', 'clearPassword', 'setPasswords', 'clearPasswords'];

const memory = (group: string, method: 'get' | 'set' | 'delete' | 'list', ...args: unknown[]): unknown =>
  Reflect.apply(openStore({ group })[method], undefined, args);

interface Host {
  thread: Thread<KeyringService>;
  /** A keyring need not be closed. The thread is told of those that were collected, when the next is opened. */
  dropped: number[];
}

const collector = new FinalizationRegistry<{ host: Host; id: number }>(({ host, id }) => host.dropped.push(id));
let current: Host | undefined;

/** One thread serves all keyrings, so that they share a vault's master password and a connection. */
function runningHost(): Host {
  if (!current || current.thread.hasEnded) {
    current = { thread: new Thread(program, 'auto', { memory }), dropped: [] };
  }
  if (current.dropped.length > 0) current.thread.call('forget', [current.dropped.splice(0)], { backend: 'auto' });
  return current;
}

/** Opens a group of passwords as `getKeyring` does, for code that cannot await. Each call blocks until it is done. */
export function getKeyringSync(options: SyncKeyringOptions = {}): SyncKeyring {
  const plain = plainOptions(options, 'auto');
  const host = runningHost();
  const opened = host.thread.call('open', [plain], { backend: 'auto', timeout: Number(options?.timeout) || 0 });
  const { id, backend, app, group } = opened;
  const inMemory = backend === 'memory' ? openStore({ group }) : undefined;
  let { isPersistent } = opened;
  let isClosed = false;

  /** `callOptions` is where an asynchronous call has its signal, which must not be ignored here. */
  function call<T>(method: Method, args: unknown[], callOptions?: unknown): T {
    if (isClosed) throw new KeyringError('CLOSED', 'This keyring is closed.', { hint: 'Open a new one.', backend });
    const outcome = host.thread.call('call', [id, method, [...args, plainOptions(callOptions, backend)]], opened);
    isPersistent = outcome.isPersistent;
    if (method === 'save' || method === 'close') saveAtExit(ring, false);
    else if (outcome.hasUnsaved && WRITES.includes(method)) saveAtExit(ring, true);
    return outcome.value as T;
  }

  /** An entry that memory has needs no thread. Any other read may have to be refused, or warned of. */
  function peek(user: unknown, realm: unknown): string | undefined {
    if (isClosed || typeof user !== 'string' || typeof realm !== 'string') return undefined;
    return inMemory?.get({ user, realm });
  }

  const ring: SyncKeyring = {
    backend,
    app,
    group,
    isPersistent: () => isPersistent,
    setPassword: (user, password, realm, last?: unknown) =>
      call('setPassword', [user, password, realm].map(plainText), last),
    getPassword: (user, realm, last?: unknown) =>
      (last === undefined ? peek(user, realm) : undefined) ?? call('getPassword', [user, realm].map(plainText), last),
    clearPassword: (user, realm, last?: unknown) => call('clearPassword', [user, realm].map(plainText), last),
    hasPassword: (user, realm, last?: unknown) => call('hasPassword', [user, realm].map(plainText), last),
    list: (filter, last?: unknown) => call('list', [plainRecord(filter)], last),
    getPasswords: (keys, last?: unknown) => call('getPasswords', [plainRecords(keys)], last),
    setPasswords: (entries, last?: unknown) => call('setPasswords', [plainRecords(entries)], last),
    clearPasswords: (keys, last?: unknown) => call('clearPasswords', [plainRecords(keys)], last),
    save: (last?: unknown) => call('save', [], last),
    close(last?: unknown) {
      const isGone = host.thread.hasEnded && !unsaved.has(ring);
      if (!isClosed && !isGone) call('close', [], last);
      isClosed = true;
    },
    [Symbol.dispose]: () => ring.close(),
  };
  collector.register(ring, { host, id });
  return ring;
}

/** Keyrings with writes that `lazySave` holds back. The thread never runs out of work, so it would not save them. */
const unsaved = new Set<SyncKeyring>();

function saveAll(): void {
  for (const ring of unsaved) {
    try {
      ring.save();
    } catch (error) {
      const what = `changes to the group ${JSON.stringify(ring.group)} in ${ring.backend}`;
      writeSync(2, `passwd-keyring: ${what} were NOT saved. ${(error as Error).message}\n`);
      process.exitCode ||= 1;
    }
  }
}

function saveAtExit(ring: SyncKeyring, needed: boolean): void {
  if (needed) unsaved.add(ring);
  else unsaved.delete(ring);
  process.off('exit', saveAll);
  if (unsaved.size > 0) process.on('exit', saveAll);
  // A worker thread may be stopped without that event. After a write from its listener, no further one is called.
  if (needed && (!isMainThread || Reflect.get(process, '_exiting'))) ring.save();
}
