import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Backend, Entry, Key, Keyring, StoreKeyring } from '@passwd-keyring/api';
import { expectEqual, show } from './expect.js';
import { runScript, type Script, type Step } from './script.js';
import type { Fault, Options, Target } from './target.js';

const APP = 'passwd-keyring-conformance';

export interface Rule {
  name: string;
  check(trial: Trial): Promise<void>;
}

/** Thrown by a case that the contract does not ask of this backend. */
export class Exemption extends Error {}

export const randomName = (): string => `conformance-${randomBytes(6).toString('hex')}`;

export interface Setup {
  target: Target;
  url: string;
  backend: Backend<Options>;
  options: Options;
  /** A random name that every group of this run starts with. */
  group: string;
}

/** One run of one case. It opens keyrings on random groups, and afterwards clears whatever was written. */
export class Trial {
  readonly target: Target;
  readonly backend: Backend<Options>;
  readonly options: Options;
  readonly group: string;
  /** What the case is waiting for, to name in a failure. */
  activity = 'starting';

  readonly #url: string;
  readonly #rings: Keyring[] = [];
  readonly #written = new Map<string, Map<string, Key>>();
  readonly #over = new AbortController();
  /** What ends each fault that is still on, and removes each home that was made. */
  readonly #undo = new Set<() => unknown>();

  constructor({ target, url, backend, options, group }: Setup) {
    this.target = target;
    this.backend = backend;
    this.options = options;
    this.group = group;
    this.#url = url;
  }

  /** Whether writes wait for `save()`, which the contract allows only when the caller asks for it. */
  get lazy(): boolean {
    return Boolean(this.options.lazySave);
  }

  /** Opens a keyring whose calls are noted, for the clean-up and for failure messages. */
  async open(overrides: Options = {}): Promise<Keyring> {
    const ring = await this.openBare(overrides);
    return new Proxy(ring, {
      get: (_, name: keyof Keyring) => {
        const member = ring[name];
        if (typeof member !== 'function') return member;
        return (...args: unknown[]) => {
          this.activity = `${String(name)}(${args.map(show).join(', ')})`;
          if (name === 'setPassword') this.#noteWrite(ring.group, { user: args[0], realm: args[2] } as Key);
          if (String(name) === 'updatePassword') this.#noteWrite(ring.group, { user: args[0], realm: args[1] } as Key);
          if (name === 'setPasswords' && Array.isArray(args[0])) {
            for (const entry of args[0]) this.#noteWrite(ring.group, entry);
          }
          return Reflect.apply(member, ring, args);
        };
      },
    });
  }

  /** The backend's own object. The case must write nothing through it that a noted keyring has not written. */
  async openBare(overrides: Options = {}): Promise<Keyring> {
    this.#over.signal.throwIfAborted();
    this.activity = `open(${show(overrides)})`;
    const ring = await this.backend.open({ ...this.options, app: APP, group: this.group, ...overrides });
    this.#rings.push(ring);
    return ring;
  }

  /** Makes this keyring's writes visible to others, where they are not already. */
  async publish(ring: Keyring): Promise<void> {
    if (this.lazy) await ring.save();
  }

  async expectPassword(ring: Keyring, { user, realm }: Key, expected: string | undefined, when = ''): Promise<void> {
    const what = `getPassword(${show(user)}, ${show(realm)})${when && ` ${when}`}`;
    expectEqual(what, await ring.getPassword(user, realm), expected);
  }

  async store(ring: Keyring, entries: Entry[]): Promise<void> {
    for (const { user, password, realm } of entries) await ring.setPassword(user, password, realm);
    await this.publish(ring);
  }

  /** Opens a keyring for a case that needs a store that processes share. */
  async openShared(): Promise<Keyring> {
    const ring = await this.open();
    if (ring.isPersistent() || this.target.outlivesProcess) return ring;
    throw new Exemption('a store that is not persistent need not be shared between processes');
  }

  /** The same keyring, for a case that needs `updatePassword`. */
  updatable(ring: Keyring): StoreKeyring {
    if (typeof Reflect.get(ring, 'updatePassword') === 'function') return ring as StoreKeyring;
    throw new Exemption("its keyrings have no updatePassword, which today's defineBackend adds");
  }

  /** Begins one of the target's faults, and gives what ends it. */
  async beginFault(fault: Fault): Promise<() => Promise<void>> {
    this.activity = 'beginning a fault';
    const end = await fault(this.options);
    this.#undo.add(end);
    return async () => {
      if (this.#undo.delete(end)) await end();
    };
  }

  /** The environment of another user, as far as folders go. */
  anotherHome(): NodeJS.ProcessEnv {
    const home = mkdtempSync(join(tmpdir(), 'conformance-home-'));
    this.#undo.add(() => rmSync(home, { recursive: true, force: true }));
    const names = ['HOME', 'USERPROFILE', 'LOCALAPPDATA', 'XDG_STATE_HOME', 'XDG_RUNTIME_DIR', 'TMPDIR', 'TEMP'];
    return { ...process.env, ...Object.fromEntries(names.map((name) => [name, home])) };
  }

  inAnotherProcess(steps: Step[], ending: Script['ending'] = 'exit', env?: NodeJS.ProcessEnv): Promise<unknown[]> {
    for (const step of steps) {
      if (step[0] === 'setPassword') this.#noteWrite(this.group, { user: step[1], realm: step[3] });
      if (step[0] === 'count') this.#noteWrite(this.group, { user: step[1], realm: step[2] });
    }
    this.activity = `waiting for another process to run ${show(steps)} and exit`;
    const options = { ...this.options, app: `${APP} (another process)`, group: this.group };
    return runScript({ backend: this.#url, options, steps, ending }, this.#over.signal, env);
  }

  /** Clears only keys that this case wrote: a broken `list` must not cost anyone a password. */
  async cleanUp(): Promise<void> {
    this.#over.abort();
    for (const undo of this.#undo) await undo();
    await Promise.allSettled(this.#rings.map((ring) => ring.close()));
    for (const [group, keys] of this.#written) {
      this.activity = `cleaning up the group ${show(group)}`;
      const ring = await this.backend.open({ ...this.options, app: APP, group });
      try {
        await ring.clearPasswords([...keys.values()]);
      } finally {
        await ring.close();
      }
    }
  }

  #noteWrite(group: string, key: Key): void {
    const isName = (name: unknown): boolean =>
      typeof name === 'string' && name.isWellFormed() && [...name].length <= 1024;
    if (!isName(key?.user) || !isName(key.realm)) return;
    const keys = this.#written.get(group) ?? new Map<string, Key>();
    this.#written.set(group, keys.set(JSON.stringify([key.user, key.realm]), { user: key.user, realm: key.realm }));
  }
}
