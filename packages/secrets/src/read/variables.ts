// Secrets as environment variables.
import { checkAddress } from '../model/address.js';
import { failure, MissingSecretError, placeOf, warn } from '../model/errors.js';
import { type Secret, valueIn } from '../model/metadata.js';
import { type Address, REFERENCE, type VariableOptions } from '../model/types.js';
import type { Resolution } from '../project/manifest.js';
import { noteRun, outerRunIn } from './outer-run.js';
import { removeAbandonedFiles, writePrivateFile } from './private-files.js';
import { expiredMessage, handOut, isExpired, type Scope } from './scope.js';
import type { SecretStore } from './store.js';

export interface Source {
  scope: Scope;
  store: SecretStore;
  /** By a flag, an option or our own variable, as against `NODE_ENV`, a branch or a default. */
  isEnvNamed: boolean;
}

export type NamedValue = [name: string, value: string | Buffer];

export interface Variables {
  /** The project's secrets, and then the references that were resolved. */
  values: Map<string, string>;
  references: string[];
  /** Secrets that a variable with another value kept out. */
  hidden: string[];
  /** Each secret value that a program with these variables could print. */
  sensitive: NamedValue[];
  /** It has no secret in any environment, and declares none. */
  isEmptyProject: boolean;
}

/** Each part is percent-encoded. */
export function parseReference(url: string | URL): Address {
  try {
    const [project, env, name, more] = String(url).slice(REFERENCE.length).split('/').map(decodeURIComponent);
    const hasThreeParts = project !== undefined && env !== undefined && name !== undefined && more === undefined;
    if (String(url).startsWith(REFERENCE) && hasThreeParts) return { project, env, name };
  } catch {
    // Told below.
  }
  throw failure(
    'INVALID_ARGUMENT',
    'A reference must be keyring://group/realm/user, with any "/" or "%" in a name percent-encoded.',
  );
}

/** Exactly those entries: no default and no global one stands in. */
export async function dereference(store: SecretStore, addresses: Address[]): Promise<Secret[]> {
  const secrets = await store.read(addresses);
  const missing = addresses.filter((address) => !secrets.some((secret) => placeOf(secret) === placeOf(address)));
  handOut(missing.length > 0 ? [] : secrets, missing);
  if (missing.length > 0) throw new MissingSecretError(missing.map(placeOf), 'the keyring');
  return secrets;
}

export function textOf(secret: Secret): string {
  const value = valueIn(secret);
  if (typeof value === 'string') return value;
  throw failure('INVALID_ARGUMENT', `${placeOf(secret)} holds bytes, and not text.`, 'Leave it out.');
}

/** Why it cannot be a variable, if it cannot. */
const whyNotAVariable = (secret: Secret, { manifest }: Scope): string | undefined =>
  manifest.fitsVariable(secret) ? undefined : `${placeOf(secret)} is not text that a variable can hold.`;

/** Looks a variable up as the system does. An empty one counts as not set. */
function lookUpIn(current: NodeJS.ProcessEnv): (name: string) => string | undefined {
  const keyOf = (name: string): string => (process.platform === 'win32' ? name.toUpperCase() : name);
  const values = new Map(Object.entries(current).map(([name, value]) => [keyOf(name), value]));
  return (name) => values.get(keyOf(name)) || undefined;
}

/** Throws unless each of `needed` has a value, and the project file's other wishes can be met. */
function checkComplete(scope: Scope, { secrets, gaps }: Resolution, needed: string[]): void {
  const { manifest, project, env } = scope;
  const untrusted = gaps.find(({ problem }) => problem === 'untrusted');
  if (untrusted) throw manifest.errorFor(untrusted);
  const present = new Set([...secrets.filter((secret) => manifest.hasValue(secret)), ...gaps].map(({ name }) => name));
  const missing = needed.filter((name) => !present.has(name));
  handOut(
    [],
    missing.map((name) => ({ project, env, name })),
  );
  if (missing.length > 0) throw new MissingSecretError(missing, String(scope));
  const gap = gaps.find(({ name }) => needed.includes(name));
  if (gap) throw manifest.errorFor(gap);
}

/** The project file's defaults are public, and so is a template that has only those. */
function sensitiveAmong(secrets: Secret[]): NamedValue[] {
  const withInputs = secrets.flatMap((secret) => [secret, ...(secret.derived?.inputs ?? [])]);
  return withInputs
    .filter(({ derived }) => derived?.inputs.length !== 0)
    .map((secret): NamedValue => [secret.name, valueIn(secret)]);
}

/** The variables to add to `current`. A secret that is asked for by name must be usable; any other may be left out. */
export async function variablesFor(
  { scope, store }: Source,
  current: NodeJS.ProcessEnv,
  { only, tag, override }: VariableOptions,
  replaceable: readonly string[] = [],
): Promise<Variables> {
  const { manifest, project, env } = scope;
  for (const name of only ?? []) checkAddress({ project, env, name });
  const variable = lookUpIn(current);
  const isKeptOut = ({ name }: { name: string }): boolean =>
    variable(name) !== undefined && !override && !replaceable.includes(name);
  const needed = [...new Set([...(only ?? []), ...manifest.required])];
  const { secrets: found, gaps } = await scope.resolve(only && needed, { mayUseCache: true });
  checkComplete(
    scope,
    { secrets: found, gaps: gaps.filter((gap) => !isKeptOut(gap)) },
    needed.filter((name) => variable(name) === undefined),
  );

  const wanted = found.filter(
    ({ name, metadata }) => (only?.includes(name) ?? true) && (tag === undefined || metadata.tags?.includes(tag)),
  );
  if (tag !== undefined && wanted.length === 0) warn(`No secret in ${scope} has the tag ${JSON.stringify(tag)}.`);
  const secrets = wanted.filter((secret) => {
    if (isKeptOut(secret)) return false;
    if ((only ?? manifest.required).includes(secret.name)) return true;
    const objection = whyNotAVariable(secret, scope) ?? (isExpired(secret) ? expiredMessage(secret) : undefined);
    if (objection) warn(`Left out: ${objection}`);
    return !objection;
  });

  const references = Object.keys(current).filter(
    (name) => current[name]?.startsWith(REFERENCE) && !secrets.some((secret) => secret.name === name),
  );
  const addresses = references.map((name) => parseReference(current[name] ?? ''));
  const referred = (await dereference(store, addresses)).map((secret, at) => ({
    ...secret,
    name: references[at] ?? '',
  }));
  const all = [...secrets, ...referred];
  const objection = all.map((secret) => whyNotAVariable(secret, scope)).find(Boolean);
  if (objection) throw failure('INVALID_ARGUMENT', objection);
  handOut(secrets);

  for (const { name, derived } of secrets) {
    const other = derived?.inputs.find((input) => isKeptOut(input) && variable(input.name) !== valueIn(input));
    if (other && !manifest.isFile(other.name))
      warn(`${name} is made from the stored ${other.name}, and not from the variable, which has another value.`);
  }

  removeAbandonedFiles();
  const values = new Map(
    all.map((secret) => [
      secret.name,
      manifest.isFile(secret.name) ? writePrivateFile(valueIn(secret)) : textOf(secret),
    ]),
  );
  // As in CI, where a declared secret may come as a variable.
  const givenOutside = [
    ...new Set([...found.map(({ name }) => name), ...manifest.required, ...manifest.declarations.keys()]),
  ]
    .filter((name) => !values.has(name) && !manifest.isFile(name))
    .filter((name) => manifest.declarations.get(name)?.default === undefined)
    .map((name): NamedValue => [name, variable(name) ?? '']);
  const hidden = wanted.filter(
    (secret) => isKeptOut(secret) && !manifest.isFile(secret.name) && variable(secret.name) !== valueIn(secret),
  );
  return {
    values,
    references,
    hidden: hidden.map(({ name }) => name),
    sensitive: [...sensitiveAmong([...found, ...referred]), ...givenOutside],
    isEmptyProject: !only && !found.some((secret) => secret.project === project) && (await scope.isEmptyProject()),
  };
}

/**
 * Puts the secrets into `process.env`. An outer run's values give way if this one names its environment, or has the
 * same. Otherwise they stay, since `run --env production -- npm start` may well lead to a plain `run`.
 */
export async function injectVariables(from: Source, options: VariableOptions): Promise<Variables> {
  const { project, env } = from.scope;
  const outer = outerRunIn(process.env) ?? { project, env, names: [] };
  const givesWay = from.isEnvNamed || outer.env === env;
  // What only the project's other environment has must not show through.
  const dropped = givesWay && outer.project === project && outer.env !== env ? outer.names : [];
  const current = Object.fromEntries(Object.entries(process.env).filter(([name]) => !dropped.includes(name)));
  const variables = await variablesFor(from, current, options, givesWay ? outer.names : []);
  const { values, references, hidden } = variables;

  const kept = hidden.filter((name) => outer.names.includes(name));
  if (kept.length > 0) {
    warn(
      `${kept.join(', ')} kept the value that an outer run gave it, for the environment ${outer.env}. To choose, give this one --env.`,
    );
  }
  for (const name of dropped) delete process.env[name];
  for (const [name, value] of values) process.env[name] = value;
  // Or a run further in would take this variable for a later word than our flag.
  if (process.env.PASSWD_KEYRING_ENV) process.env.PASSWD_KEYRING_ENV = env;
  const ours = [...values.keys()].filter((name) => !references.includes(name));
  const names = [...new Set([...outer.names.filter((name) => !dropped.includes(name)), ...ours])];
  noteRun({ ...(givesWay ? { project, env } : outer), names }, process.env);
  return variables;
}
