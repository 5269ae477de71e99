import { askAgent, mayBeRunning, tryAgent } from '@passwd-keyring/agent';
import { type Keyring, KeyringError } from '@passwd-keyring/api';
import { storeOf } from '@passwd-keyring/api/internal';
import { cacheToken, cacheTokenFile, makeCacheToken } from '@passwd-keyring/files';
import { didYouMean } from '@passwd-keyring/input';
import { logEvent } from '../audit/log.js';
import { failure, placeOf, warn } from '../model/errors.js';
import { infoOf, type Secret } from '../model/metadata.js';
import { type Address, DEFAULT_ENV, GLOBAL } from '../model/types.js';
import type { Manifest, Resolution } from '../project/manifest.js';
import type { SecretStore } from './store.js';

/**
 * Tells this store, as it is now, from any other. `undefined` where a cache could go stale unnoticed: the store does
 * not say which it is, or others write to it and it does not say when.
 */
async function stateOf(ring: Keyring | undefined): Promise<unknown> {
  if (!ring) return 'not read';
  const { identity, sharedBy, probe } = storeOf(ring);
  const revision = await probe.revision();
  return identity && (sharedBy === 'user' || revision !== undefined) ? [ring.backend, identity, revision] : undefined;
}

/** The project's own store is well, so the user needs to hear why another was opened. */
function asFailureOfGlobals(cause: unknown): unknown {
  if (!(cause instanceof KeyringError)) return cause;
  const { code, summary, hint = '', backend } = cause;
  return new KeyringError(code, `Your global secrets could not be read: ${summary}`, {
    hint: `${hint} With "global": false in its file, the project does without them.`.trim(),
    backend,
    cause,
  });
}

interface ScopeOptions {
  project: string;
  env: string;
  manifest: Manifest;
  /** Whether to say so if the environment has no value of its own, as a mistyped one has not. */
  warnsOfEmptyEnv: boolean;
}

/** The secrets that one project sees in one environment. */
export class Scope {
  readonly project: string;
  readonly env: string;
  readonly manifest: Manifest;
  readonly #store: SecretStore;
  #warnsOfEmptyEnv: boolean;

  constructor(store: SecretStore, { project, env, manifest, warnsOfEmptyEnv }: ScopeOptions) {
    this.project = project;
    this.env = env;
    this.manifest = manifest;
    this.#store = store;
    this.#warnsOfEmptyEnv = warnsOfEmptyEnv && env !== DEFAULT_ENV;
  }

  toString(): string {
    return `the project ${this.project}, environment ${this.env}`;
  }

  /** One secret for each name that has one. No other environment is ever looked at. */
  async find(names?: readonly string[]): Promise<Secret[]> {
    const found = new Map<string, Secret>();
    for (const project of this.manifest.projects) {
      const open = names?.filter((name) => !found.has(name));
      if (open?.length === 0) break;
      const secrets = await this.#readFrom(project, open, found).catch((error: unknown) => {
        throw project === this.project ? error : asFailureOfGlobals(error);
      });
      for (const secret of secrets) if (!found.has(secret.name)) found.set(secret.name, secret);
    }
    return [...found.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  /** Whether the project has no secret in any environment, and declares none. A server may not let this user tell. */
  async isEmptyProject(): Promise<boolean> {
    const { required, declarations } = this.manifest;
    if (this.project === GLOBAL || required.length > 0 || declarations.size > 0) return false;
    const addresses = await this.#store.addresses(this.project).catch(() => undefined);
    return addresses?.length === 0;
  }

  /** The project's in all its environments, and then the global ones. */
  async everywhere(): Promise<Secret[]> {
    const all: Secret[] = [];
    for (const project of this.manifest.projects) {
      const secrets = await this.#store.read(await this.#store.addresses(project));
      all.push(...secrets.sort((a, b) => (`${a.name}\0${a.env}` < `${b.name}\0${b.env}` ? -1 : 1)));
    }
    return all.map((secret) => this.manifest.described(secret));
  }

  /** As `find`, with what the project file adds. The cache is the agent's, if it was warmed for this scope. */
  async resolve(names?: readonly string[], { mayUseCache = false } = {}): Promise<Resolution> {
    const cached = mayUseCache ? await this.#cached() : undefined;
    const stored = cached ?? (await this.find(names && this.manifest.withInputs(names)));
    if (this.#warnsOfEmptyEnv && !stored.some(({ env }) => env === this.env)) await this.#checkEnv(!cached);
    return this.manifest.apply(stored, names);
  }

  async warm(ttl: number): Promise<number> {
    const { epoch } = (await askAgent('status', {})) ?? {};
    if (epoch === undefined) {
      throw failure('UNAVAILABLE', 'No agent is running.', 'Start one with "passwd-keyring agent start".');
    }
    makeCacheToken();
    // Before the reading, so that a change from here on leaves these under an id that nobody asks for.
    const id = await this.#cacheId();
    if (id === undefined) {
      warn(`Nothing of ${this} was cached, since its store cannot tell when a cache would be out of date.`);
      return 0;
    }
    const secrets = await this.find();
    const value = JSON.stringify(secrets);
    const isHeld = await askAgent('put', { space: 'cache', id, value, ttl, epoch, guard: cacheTokenFile() });
    if (!isHeld) throw failure('BUSY', 'A secret changed while the cache was being warmed.', 'Try again.');
    logEvent('read', secrets);
    return secrets.length;
  }

  /** This environment's come before the defaults. */
  async #readFrom(project: string, names: string[] | undefined, found: ReadonlyMap<string, Secret>): Promise<Secret[]> {
    const envs = [...new Set([this.env, DEFAULT_ENV])];
    const there = names
      ? names.flatMap((name) => envs.map((env) => ({ project, env, name })))
      : await this.#store.addresses(project, envs);
    const ranked = envs.flatMap((env) => there.filter((address) => address.env === env && !found.has(address.name)));
    return this.#store.read(ranked);
  }

  async #checkEnv(mayList: boolean): Promise<void> {
    this.#warnsOfEmptyEnv = false;
    const others = new Set<string>();
    for (const project of mayList ? this.manifest.projects : []) {
      // A server may not let this user list it. Then nothing can be said.
      const addresses = await this.#store.addresses(project).catch(() => [this]);
      for (const { env } of addresses) others.add(env);
    }
    if (others.has(this.env)) return;
    const nearest = didYouMean(this.env, [...others]);
    warn(
      `The environment ${JSON.stringify(this.env)} has no value of its own, so only default values apply.${nearest}`,
    );
  }

  async #cached(): Promise<Secret[] | undefined> {
    const isWarm = mayBeRunning() && cacheToken() !== undefined;
    const id = isWarm ? await this.#cacheId() : undefined;
    const cached = id && (await tryAgent('take', { space: 'cache', id }));
    return cached ? JSON.parse(cached) : undefined;
  }

  async #cacheId(): Promise<string | undefined> {
    const rings = await Promise.all(this.manifest.projects.map((project) => this.#store.ringToRead(project)));
    const states = await Promise.all(rings.map(stateOf));
    if (states.includes(undefined)) return undefined;
    return JSON.stringify([this.project, this.env, rings[0]?.backend, states, cacheToken()]);
  }
}

export const CHANGED_EXTERNALLY =
  'its value was replaced by another program, so its expiry and rotation format no longer apply. Set it again';

export const isExpired = (secret: Secret): boolean => infoOf(secret).state === 'expired';

export const expiredMessage = (secret: Secret): string =>
  `${placeOf(secret)} expired at ${infoOf(secret).expiresAt?.toISOString()}. Set it again.`;

/** The one way by which values leave: an expired one is refused, a stale one warns, and each is logged. */
export function handOut(given: Secret[], missing: Address[] = []): Secret[] {
  const secrets = [...new Set(given.flatMap((secret) => secret.derived?.inputs ?? secret))];
  const expired = secrets.filter(isExpired);
  logEvent('read', missing, 'missing');
  logEvent('read', expired, 'refused');
  if (expired.length > 0) throw failure('DENIED', expired.map(expiredMessage).join(' '));
  for (const info of secrets.map((secret) => infoOf(secret))) {
    if (info.state === 'stale') warn(`${placeOf(info)} expires at ${info.expiresAt?.toISOString()}. Replace it soon.`);
  }
  for (const secret of secrets.filter(({ isChangedExternally }) => isChangedExternally))
    warn(`${placeOf(secret)}: ${CHANGED_EXTERNALLY}.`);
  logEvent('read', secrets);
  return given;
}
