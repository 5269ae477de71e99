// The key-value engine: reading and listing secrets, and changing one by check-and-set.
import { isDeepStrictEqual } from 'node:util';
import { type Call, KeyringError, singleFlight } from '@passwd-keyring/api';
import { inTurn, now, sleep, warnOnce } from '@passwd-keyring/api/internal';
import { isPlainObject } from '@passwd-keyring/input';
import type { Client } from './client.js';
import { reasonIn } from './cluster.js';
import type { Reply } from './http.js';
import { encode, partsOf } from './names.js';

const MOST_REMEMBERED = 10_000;
/** A secret that has gone back may be a standby's old news. After this long, it may have been deleted or restored. */
const LAG_MS = 2000;
const LONGEST_PAUSE_MS = 100;

/** A secret's place below the option `path`. */
export type Path = string[];
export type Fields = Map<string, unknown>;

export interface Secret {
  fields: Fields;
  /** 0 for one that was never written. One that was deleted keeps its version. */
  version: number;
  /** When that version was made, by the server's clock. */
  madeAt: number;
}

export interface Mount {
  path: string;
  version: 1 | 2;
}

/** A mount that is not there gives 404 too, but with an error. So does a web server, with anything else. */
const isMissing = ({ status, body }: Reply): boolean =>
  status === 404 && (body?.errors?.length === 0 || isPlainObject(body?.data?.metadata));

export class Engine {
  readonly path: string;
  readonly #client: Client;
  #mount: Mount | undefined;
  /** The newest version of each secret that this process has seen. A standby may answer with an older one. */
  readonly #newest = new Map<string, Omit<Secret, 'fields'>>();
  /** Secrets with a write that was given up on, and may still arrive. */
  readonly #inDoubt = new Set<string>();

  constructor(client: Client, path: string) {
    if (partsOf(path).length === 0 || partsOf(path).some((part) => /^\.\.?$/.test(part))) {
      throw new KeyringError(
        'CONFIG',
        "Vault's path must be a mount, such as secret, with or without folders below it.",
      );
    }
    this.#client = client;
    this.path = path;
  }

  async mount(call: Call): Promise<Mount> {
    return this.#mount ?? this.#findMount(call);
  }

  async read(path: Path, call: Call): Promise<Secret> {
    const id = path.join('/');
    const known = this.#newest.get(id);
    const startedAt = now();
    for (;;) {
      const secret = await this.#fetch(path, call);
      const waited = now() - startedAt;
      const isOld = known && secret.version < known.version && secret.madeAt <= known.madeAt;
      if (!isOld || (waited > LAG_MS && (secret.version === 0 || (await this.#client.isActive(call))))) {
        if (isOld) this.#newest.delete(id);
        this.#remember(id, secret);
        return secret;
      }
      if (waited > Math.max(this.#client.timeout, LAG_MS)) {
        throw new KeyringError(
          'UNREACHABLE',
          'This Vault node keeps answering with an older version than it was given.',
          {
            hint: "Name the cluster's active node. After a restore from a snapshot, start this program again.",
          },
        );
      }
      await sleep(LONGEST_PAUSE_MS);
    }
  }

  /** The names of the secrets in a folder. A folder's name ends in a slash. */
  async list(folder: Path, call: Call): Promise<string[]> {
    const location = await this.#locate('metadata', folder, call);
    const reply = await this.#client.request({ method: 'GET', path: `${encode(location)}?list=true` }, call);
    if (isMissing(reply)) return [];
    if (reply.status !== 200 || !Array.isArray(reply.body?.data?.keys)) throw this.#refusal(reply, 'list', location);
    return reply.body.data.keys;
  }

  /**
   * Stores what `change` makes of the secret, unless that is `undefined`. If another writer comes between, `change` is
   * run again on the newer secret. Resolves to whether anything was stored.
   */
  async modify(path: Path, change: (secret: Secret) => Fields | undefined, call: Call): Promise<boolean> {
    // It may have been upgraded since it was looked up.
    if (this.#mount?.version === 1) this.#mount = undefined;
    if ((await this.mount(call)).version === 1) {
      throw new KeyringError(
        'DENIED',
        `${this.path} is version 1 of the key-value engine, which cannot make a write safe, so it is read-only here.`,
        {
          hint: 'Upgrade it with "vault kv enable-versioning".',
        },
      );
    }
    const id = path.join('/');
    // This process's own writers would only clash with each other.
    return inTurn(`vault\0${this.#client.addresses}\0${this.path}/${id}`, async () => {
      const startedAt = now();
      for (;;) {
        call.signal.throwIfAborted();
        const secret = await this.read(path, call);
        const fields = change(secret);
        // Even with nothing to change, a new version is what keeps a late write out.
        if (!fields && !this.#inDoubt.has(id)) return false;
        if (await this.#write(path, secret, fields ?? secret.fields, call)) return fields !== undefined;
        if (now() - startedAt > this.#client.timeout) {
          throw new KeyringError('BUSY', `Others keep changing ${this.path}/${id}.`, { hint: 'Try again.' });
        }
        await sleep(Math.random() * LONGEST_PAUSE_MS);
      }
    });
  }

  readonly #findMount = singleFlight(async (call) => {
    const reply = await this.#client.request(this.#client.mountRequest, call);
    const { path, type, options } = reply.body?.data ?? {};
    if (reply.status === 200 && typeof path === 'string' && /^(kv|generic)$/.test(type)) {
      this.#mount = { path, version: options?.version === '2' ? 2 : 1 };
      return this.#mount;
    }
    if (!reply.body || ![200, 403, 404].includes(reply.status)) throw this.#client.unexpected(reply);
    // So that mounts cannot be guessed at, Vault does not tell these two apart.
    throw this.#noMount(reply.status === 403 ? ", or the token's policies allow nothing in it" : '');
  });

  #noMount(alternative = ''): KeyringError {
    return new KeyringError('CONFIG', `Vault has no key-value engine at ${this.path}${alternative}.`, {
      hint: 'Set hashicorp-vault.path to a mount that "vault secrets list" shows.',
    });
  }

  /** The path in Vault's interface, which is also the one in a policy. */
  async #locate(kind: 'data' | 'metadata', path: Path, call: Call): Promise<string[]> {
    const { path: mountPath, version } = await this.mount(call);
    const mount = partsOf(mountPath);
    return [...mount, ...(version === 2 ? [kind] : []), ...partsOf(this.path).slice(mount.length), ...path];
  }

  #refusal(reply: Reply, verb: 'read' | 'list' | 'write', location: string[]): KeyringError {
    if (reply.status === 404 && reply.body) {
      this.#mount = undefined;
      return this.#noMount(' any more');
    }
    if (reply.status !== 403 || !reply.body) return this.#client.unexpected(reply);
    const capabilities = verb === 'write' ? '"create" and "update"' : `"${verb}"`;
    return new KeyringError('DENIED', `Vault does not let this token ${verb} ${location.join('/')}.`, {
      hint: `Have ${capabilities} on that path added to its policy.`,
    });
  }

  async #fetch(path: Path, call: Call, version?: number): Promise<Secret> {
    const location = await this.#locate('data', path, call);
    const isVersioned = this.#mount?.version !== 1;
    const reply = await this.#client.request(
      { method: 'GET', path: encode(location) + (version ? `?version=${version}` : '') },
      call,
    );
    const { data } = reply.body ?? {};
    const fields = isVersioned ? data?.data : data;
    if (!isMissing(reply) && !(reply.status === 200 && isPlainObject(fields))) {
      const wasUpgraded = !isVersioned && (await this.#findMount(call)).version === 2;
      if (wasUpgraded) return this.#fetch(path, call, version);
      throw this.#refusal(reply, 'read', location);
    }
    const metadata = isVersioned ? data?.metadata : undefined;
    return {
      fields: new Map(Object.entries(fields ?? {})),
      version: metadata?.version ?? 0,
      madeAt: Date.parse(metadata?.created_time) || 0,
    };
  }

  /** Resolves to false if another's write has replaced `old` first. */
  async #write(path: Path, old: Secret, fields: Fields, call: Call): Promise<boolean> {
    const cas = old.version;
    const id = path.join('/');
    const location = await this.#locate('data', path, call);
    const body = JSON.stringify({ options: { cas }, data: Object.fromEntries(fields) });
    let mayHaveLanded = false;
    const onDoubt = (): void => {
      mayHaveLanded = true;
      this.#inDoubt.add(id);
    };
    // Sending it again is safe: with one `cas`, at most one attempt is stored.
    const reply = await this.#client.request({ method: 'POST', path: encode(location), body, onDoubt }, call);
    const isClash = reply.status === 400 && /check-and-set parameter did not match/.test(reasonIn(reply));
    if (!isClash && (reply.status !== 200 || !reply.body?.data?.version)) throw this.#refusal(reply, 'write', location);
    this.#inDoubt.delete(id);
    if (isClash) return mayHaveLanded && this.#hasLanded(path, old, fields, call);
    if (reply.body?.data.deletion_time) {
      const message = `Vault deletes what is written to ${this.path} after a while, by the setting delete_version_after. Turn that off to keep passwords there.`;
      warnOnce('PASSWD_KEYRING_STORE', message);
    }
    this.#remember(id, { version: cas + 1, madeAt: Date.parse(reply.body?.data.created_time) || 0 });
    return true;
  }

  /** Settles a write whose reply was lost: the version after the one that it was for is either that write or another's. */
  async #hasLanded(path: Path, old: Secret, fields: Fields, call: Call): Promise<boolean> {
    const next = await this.#fetch(path, call, old.version + 1);
    if (next.version === old.version + 1) {
      this.#remember(path.join('/'), next);
      return isDeepStrictEqual(next.fields, fields);
    }
    // On a busy secret that version is soon gone. The write then counts as stored if all that it changed is so now.
    const { fields: current } = await this.read(path, call);
    const differsIn = (other: Fields, name: string): boolean => !isDeepStrictEqual(other.get(name), fields.get(name));
    const changed = [...old.fields.keys(), ...fields.keys()].filter((name) => differsIn(old.fields, name));
    return changed.length > 0 && !changed.some((name) => differsIn(current, name));
  }

  #remember(id: string, { version, madeAt }: Omit<Secret, 'fields'>): void {
    const known = this.#newest.get(id);
    if (version === 0 || (known && version < known.version && madeAt <= known.madeAt)) return;
    if (this.#newest.size >= MOST_REMEMBERED) this.#newest.clear();
    this.#newest.set(id, { version, madeAt });
  }
}
