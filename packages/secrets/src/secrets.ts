/// <reference lib="esnext.disposable" preserve="true" />

import { type Health, type HealthOptions, healthOf, problemsOf, teamHealthOf } from './audit/health.js';
import { logEvent, ROTATION } from './audit/log.js';
import { checkAddress, metaKey, valueKey } from './model/address.js';
import { failure, MissingSecretError, placeOf, warn } from './model/errors.js';
import { matchesGlob } from './model/glob.js';
import { checkReadable, infoOf, type Secret, valueIn } from './model/metadata.js';
import type {
  Address,
  BatchOptions,
  GenerateOptions,
  ListFilter,
  Problem,
  SecretInfo,
  SetOptions,
  Stored,
  Value,
  VariableOptions,
} from './model/types.js';
import { checkDeclared } from './project/environment.js';
import { expiredMessage, handOut, isExpired, type Scope } from './read/scope.js';
import { dereference, parseReference, type Source, textOf, variablesFor } from './read/variables.js';
import { decryptBundle, encryptBundle, type Lock, type Unlock } from './transfer/bundles.js';
import { copiesIn } from './transfer/copy.js';
import type { ValidateOptions, Validation } from './validation/validate.js';
import type { Draft } from './write/draft.js';
import { clear, describe, type Incoming, incoming, rename, type StoreOptions, storeAll } from './write/edits.js';
import { link, unlink } from './write/links.js';
import { type Round, rotate, rotateDue, undoRotation } from './write/rotation.js';
import type { Writer } from './write/writer.js';

interface Dependencies extends Source {
  envReason: string;
  writer: Writer;
  /** Over the same store, by the project file and the git branch as they are now. */
  reopen(): Promise<Secrets>;
}

/** Registered, since `import` and `require` each have a copy of this module. */
const SOURCE = Symbol.for('passwd-keyring.secrets.source');

/** What it reads from, for this package's own functions. */
export const sourceOf = (secrets: Secrets): Dependencies => Reflect.get(secrets, SOURCE);

/** Warns of one that is not. */
function isTextThatLasts(secret: Secret): boolean {
  const isText = typeof valueIn(secret) === 'string';
  if (isExpired(secret)) warn(`Left out: ${expiredMessage(secret)}`);
  else if (!isText) warn(`Left out: ${placeOf(secret)} holds bytes, and not text.`);
  return isText && !isExpired(secret);
}

/** Those that a default or a template would give as they are, once the others are stored. An export has such values. */
async function givenByTheFile(scope: Scope, values: Incoming[]): Promise<string[]> {
  const { manifest } = scope;
  const declared = values.filter(({ name, stored }) => {
    const declaration = manifest.declarations.get(name);
    return stored !== '' && (declaration?.template ?? declaration?.default) !== undefined;
  });
  if (declared.length === 0) return [];
  const stored = await scope.find(manifest.withInputs(declared.map(({ name }) => name)));
  const arriving = values.map((value): Secret => ({ ...value, metadata: { version: 1 } }));
  return declared.flatMap(({ name, stored: value }) => {
    const others = arriving.filter((each) => each.name !== name && each.stored !== '');
    const [outcome] = manifest.apply([...stored, ...others], [name]).secrets;
    if (outcome?.derived && outcome.stored === value) return name;
    if (manifest.declarations.get(name)?.template !== undefined)
      warn(`${name} has a template in the project file, which a stored value hides. "secret clear" brings that back.`);
    return [];
  });
}

function storeOptionsOf({
  overwrite,
  dryRun,
  ttl,
  expires,
  tags,
  description,
  rotation,
  provider,
}: BatchOptions): StoreOptions {
  const renew = [ttl, expires, tags, description, rotation, provider].some((given) => given !== undefined);
  return { overwrite, dryRun, renew };
}

/**
 * One project's secrets in one environment. A read takes the first of: the project's value for this environment,
 * its default, the same two of the global project, and what the project file gives. A write or a clear touches only the first.
 */
export class Secrets {
  readonly project: string;
  readonly env: string;
  /** Why this is the environment. */
  readonly envReason: string;
  readonly #with: Dependencies;

  constructor(dependencies: Dependencies) {
    this.project = dependencies.scope.project;
    this.env = dependencies.scope.env;
    this.envReason = dependencies.envReason;
    this.#with = dependencies;
    Object.defineProperty(this, SOURCE, { value: dependencies });
  }

  /** Text or bytes, as it was set. An expired one is `DENIED`. */
  async get(name: string): Promise<string | Buffer | undefined> {
    const address = this.#address(name);
    const { scope } = this.#with;
    const { secrets: found, gaps } = await scope.resolve([name], { mayUseCache: true });
    if (gaps[0]) throw scope.manifest.errorFor(gaps[0]);
    const [secret] = handOut(found, found.length > 0 ? [] : [address]);
    return secret && valueIn(secret);
  }

  /** All as text, in one batch. Unless asked for by name, one that has expired or holds bytes is left out with a warning. */
  async getAll({
    only,
    tag,
  }: {
    only?: readonly string[] | undefined;
    tag?: string | undefined;
  } = {}): Promise<Map<string, string>> {
    const { scope } = this.#with;
    const names = only?.map((name) => this.#address(name).name);
    const { secrets, gaps } = await scope.resolve(names, { mayUseCache: true });
    const gap = gaps.find((each) => only || scope.manifest.isObstacle(each));
    if (gap) throw scope.manifest.errorFor(gap);
    this.#checkFound(only, secrets);
    const tagged = secrets.filter(({ metadata }) => tag === undefined || metadata.tags?.includes(tag));
    const all = handOut(only ? tagged : tagged.filter(isTextThatLasts));
    return new Map(all.map((secret) => [secret.name, textOf(secret)]));
  }

  /** Also sets every secret that is linked to it. */
  async set(name: string, value: Value, options: SetOptions = {}): Promise<void> {
    await this.#store([incoming(this.#address(name), value, options)], { overwrite: true, renew: true });
  }

  /** In one batch. A value that is there already stays, unless `overwrite`. */
  async setAll(values: Iterable<[string, Value]>, options: BatchOptions = {}): Promise<Stored[]> {
    return this.#store(this.#incoming(values, options), storeOptionsOf(options));
  }

  /**
   * `setAll` for a file's values. A new value ends its secret's rotation format. An empty one is a placeholder, and
   * neither wipes a secret nor hides an inherited one. What the project file gives is not frozen as a stored value.
   */
  async import(values: ReadonlyMap<string, string>, options: BatchOptions = {}): Promise<Stored[]> {
    const all = this.#incoming(values, options);
    const decide = async (draft: Draft): Promise<Stored[]> => {
      const kept = await this.#with.scope.find(all.filter(({ stored }) => stored === '').map(({ name }) => name));
      const given = await givenByTheFile(this.#with.scope, all);
      const keptNames = new Set([...kept.map(({ name }) => name), ...given]);
      const rest = all.filter(({ name }) => !keptNames.has(name));
      return [
        ...storeAll(draft, rest, { ...storeOptionsOf(options), isImport: true }),
        ...kept.map(({ name, stored }): Stored => ({ name, outcome: stored === '' ? 'same' : 'skipped' })),
        ...given.map((name): Stored => ({ name, outcome: 'same' })),
      ];
    };
    return this.#with.writer.change(all, decide, { dryRun: options.dryRun });
  }

  /** Changes what is known of it, and leaves its value. A `ttl` counts from now. */
  async update(name: string, details: SetOptions): Promise<void> {
    await this.#changeOwn(name, 'Update', (draft, secret) => describe(draft, secret, details), 'details');
  }

  /** Its value, details, links and previous value go with it. The new name must be free. */
  async rename(name: string, newName: string): Promise<void> {
    const to = this.#address(newName);
    await this.#changeOwn(name, 'Rename', (draft, secret) => rename(draft, secret, to), 'renamed');
  }

  /** Those that were linked to it keep the value. */
  async clear(name: string): Promise<boolean> {
    const address = this.#address(name);
    const existed = await this.#with.writer.change([address], (draft) => clear(draft, address));
    if (!existed) logEvent('clear', [address], 'missing');
    return existed;
  }

  async list({ tag, glob = '*', expired, stale }: ListFilter = {}): Promise<SecretInfo[]> {
    const states = [expired && 'expired', stale && 'stale'].filter(Boolean);
    const all = (await this.#with.scope.resolve()).secrets.map((secret) => infoOf(secret));
    return all.filter(
      ({ name, tags, state }) =>
        matchesGlob(glob, name) &&
        (tag === undefined || tags.includes(tag)) &&
        (states.length === 0 || states.includes(state)),
    );
  }

  async inspect(name: string): Promise<SecretInfo | undefined> {
    const [secret] = (await this.#with.scope.resolve([this.#address(name).name])).secrets;
    return secret && infoOf(secret);
  }

  /** The project's secrets in every environment, and the global ones. */
  async overview(): Promise<SecretInfo[]> {
    return (await this.#with.scope.everywhere()).map((secret) => infoOf(secret));
  }

  /** The id of the backend that holds the project. */
  async backend(): Promise<string> {
    return (await this.#with.store.ring(this.project)).backend;
  }

  async check(): Promise<Problem[]> {
    const { scope } = this.#with;
    return problemsOf(await scope.resolve(), scope.manifest);
  }

  /** What `check` finds, odd use in the audit log, and in a team's clone its clashes and what a leaver knows. */
  async health(options: HealthOptions = {}): Promise<Health> {
    const { scope, store } = this.#with;
    return healthOf(await scope.resolve(), scope.manifest, options, await teamHealthOf(await store.ring(this.project)));
  }

  /** Asks each one's issuer whether it still works. With no names, all of them. */
  async validate(names?: readonly string[], options: ValidateOptions = {}): Promise<Validation[]> {
    const { validate } = await import('./validation/validate.js');
    const { scope } = this.#with;
    const found = await scope.find(names?.map((name) => this.#address(name).name));
    this.#checkFound(names, found);
    return validate(found, scope.manifest.file?.validate ?? new Map(), options);
  }

  /** Makes a new value in its rotation format, or in the one given, which it then keeps. The old value is put aside. */
  async rotate(name: string, format?: GenerateOptions): Promise<void> {
    await this.#changeOwn(name, 'Rotate', (draft, secret) => rotate(draft, secret, format), ROTATION);
  }

  /** Swaps its value with the one that its last rotation put aside. */
  async undoRotation(name: string): Promise<void> {
    await this.#changeOwn(name, 'Restore', undoRotation, 'rotation undone');
  }

  /** Rotates those that have a rotation format and are stale or expired, inherited ones too. */
  async rotateDue(): Promise<Round> {
    return rotateDue(this.#with.writer, await this.#with.scope.find());
  }

  /** Gives `target` this secret's value. From then on, setting either sets both. */
  async link(name: string, target: Partial<Address>, { overwrite = false } = {}): Promise<void> {
    const to = checkAddress({
      project: target.project ?? this.project,
      env: target.env ?? this.env,
      name: target.name ?? name,
    });
    if (to.project === this.project && to.env !== this.env) checkDeclared(this.#with.scope.manifest.file, to.env);
    if (!(await this.#with.store.mayLink(this.project, to.project))) {
      const summary = `${this.project} and ${to.project} are in different stores, and others share one of them, who could not keep the link.`;
      throw failure('INVALID_ARGUMENT', summary, 'Use a keyring:// reference instead.');
    }
    await this.#changeOwn(name, 'Link', async (draft, source) => {
      await draft.load([to]);
      link(draft, source, to, overwrite);
    });
  }

  /** It keeps its value. Resolves to whether it was linked. */
  async unlink(name: string): Promise<boolean> {
    const address = this.#address(name);
    return this.#with.writer.change([address], (draft) => unlink(draft, address));
  }

  /** The value of `keyring://group/realm/user`. */
  async resolve(url: string | URL): Promise<string> {
    return (await dereference(this.#with.store, [parseReference(url)])).map(textOf).join('');
  }

  /** The variables to add to `current`: secrets, and references resolved. It fails without a required one. */
  async variables(
    options: VariableOptions = {},
    current: NodeJS.ProcessEnv = process.env,
  ): Promise<Map<string, string>> {
    return (await variablesFor(this.#with, current, options)).values;
  }

  /** An age file of these secrets, with their lifetimes and tags. */
  async share(names: readonly string[], lock: Lock): Promise<Uint8Array> {
    const found = await this.#with.scope.find(names.map((name) => this.#address(name).name));
    this.#checkFound(names, found);
    const entries = handOut(found).flatMap(({ name, stored, metadata }) => {
      const { links, awaited, seal: digest, next, ...shared } = metadata;
      return [
        { ...valueKey(this.#address(name)), password: stored },
        { ...metaKey(this.#address(name)), password: JSON.stringify(shared) },
      ];
    });
    return encryptBundle({ kind: 'share', group: this.project, entries }, lock);
  }

  /** Stores what was shared here, in this project and environment, wherever it came from. */
  async receive(bytes: Uint8Array, options: Unlock & Pick<BatchOptions, 'overwrite' | 'dryRun'>): Promise<Stored[]> {
    const copies = copiesIn(await decryptBundle(bytes, 'share', options), this.project);
    const received = copies.map(checkReadable).map(({ name, stored, metadata }): Incoming => {
      const { expiresAt, ttl, tags, description, updatedAt } = metadata;
      return {
        ...this.#address(name),
        stored,
        metadata: (old) => ({ createdAt: Date.now(), ...old, expiresAt, ttl, tags, description, updatedAt }),
        rotation: undefined,
      };
    });
    return this.#store(received, { overwrite: options.overwrite, dryRun: options.dryRun, isImport: true });
  }

  /** Has the agent hold this scope's secrets for `ttl` milliseconds, or until the next write. Resolves to how many. */
  async warmCache(ttl: number): Promise<number> {
    const { scope, writer } = this.#with;
    // Any prompt comes first. The lock keeps out a change that is under way, whose writer may yet die.
    await scope.find();
    return writer.withUserLock(this.project, () => scope.warm(ttl));
  }

  close(): Promise<void> {
    return this.#with.store.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #address(name: string): Address {
    return checkAddress({ project: this.project, env: this.env, name });
  }

  #checkFound(names: readonly string[] | undefined, found: Secret[]): void {
    const missing = names?.filter((name) => !found.some((secret) => secret.name === name)) ?? [];
    if (missing.length > 0) throw new MissingSecretError(missing, String(this.#with.scope));
  }

  #incoming(values: Iterable<[string, Value]>, options: SetOptions): Incoming[] {
    return [...new Map(values)].map(([name, value]) => incoming(this.#address(name), value, options));
  }

  #store(values: Incoming[], options: StoreOptions): Promise<Stored[]> {
    return this.#with.writer.change(values, (draft) => storeAll(draft, values, options), { dryRun: options.dryRun });
  }

  /** A change never reaches a value that is only inherited, since other environments or projects have it too. */
  #changeOwn(
    name: string,
    verb: string,
    change: (draft: Draft, secret: Secret) => unknown,
    detail?: string,
  ): Promise<unknown> {
    const { scope, writer } = this.#with;
    const address = this.#address(name);
    async function decide(draft: Draft): Promise<unknown> {
      const secret = draft.get(address);
      if (secret) return change(draft, secret);
      const [inherited] = await scope.find([name]);
      if (!inherited) throw new MissingSecretError([name], String(scope));
      throw failure(
        'INVALID_ARGUMENT',
        `${name} is inherited from the project ${inherited.project}, environment ${inherited.env}. ${verb} it there.`,
      );
    }
    return writer.change([address], decide, { detail });
  }
}
