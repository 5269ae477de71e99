// Secrets as environment variables.
import { failure, MissingSecretError, placeOf, warn } from '../model/errors.js';
import { type Secret, valueIn } from '../model/metadata.js';
import type { Address, VariableOptions } from '../model/types.js';
import { noteRun, outerRunIn } from './outer-run.js';
import { expiredMessage, handOut, isExpired, type Scope } from './scope.js';
import type { SecretStore } from './store.js';

const SCHEME = 'keyring://';

/** Each part is percent-encoded. */
export function parseReference(url: string | URL): Address {
  try {
    const [project, env, name, more] = String(url).slice(SCHEME.length).split('/').map(decodeURIComponent);
    if (
      String(url).startsWith(SCHEME) &&
      project !== undefined &&
      env !== undefined &&
      name !== undefined &&
      more === undefined
    )
      return { project, env, name };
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
function whyNotAVariable(secret: Secret): string | undefined {
  const value = valueIn(secret);
  const isFit = typeof value === 'string' && !value.includes('\0') && /^[^=\0]+$/.test(secret.name);
  return isFit ? undefined : `${placeOf(secret)} is not text that a variable can hold.`;
}

export interface Source {
  scope: Scope;
  store: SecretStore;
  required: readonly string[];
  /** By a flag, an option or our own variable, as against `NODE_ENV`, a branch or a default. */
  isEnvNamed: boolean;
}

interface Variables {
  /** The project's secrets, and then the references that were resolved. */
  values: Map<string, string>;
  references: string[];
  /** Secrets that a variable with another value kept out. */
  hidden: string[];
}

/** The variables to add to `current`. A secret that is asked for by name must be usable; any other may be left out. */
export async function variablesFor(
  from: Source,
  current: NodeJS.ProcessEnv,
  { only, override }: VariableOptions,
  replaceable: readonly string[] = [],
): Promise<Variables> {
  const { scope, store, required } = from;
  const needed = only ?? required;
  const names = new Map(
    Object.keys(current).map((name) => [process.platform === 'win32' ? name.toUpperCase() : name, name]),
  );
  const isSet = (name: string): boolean =>
    Boolean(current[names.get(process.platform === 'win32' ? name.toUpperCase() : name) ?? '']);
  const found = await scope.findCached(only && [...new Set([...only, ...required])]);

  const missing = [...new Set([...needed, ...required])].filter(
    (name) =>
      !isSet(name) &&
      !found.some((secret) => secret.name === name && (secret.stored !== '' || !required.includes(name))),
  );
  if (missing.length > 0) {
    handOut(
      [],
      missing.map((name) => ({ project: scope.project, env: scope.env, name })),
    );
    throw new MissingSecretError(missing, String(scope));
  }
  const wanted = found.filter(({ name }) => only?.includes(name) ?? true);
  const isKeptOut = ({ name }: Secret): boolean => isSet(name) && !override && !replaceable.includes(name);
  const secrets = wanted.filter((secret) => {
    if (isKeptOut(secret)) return false;
    const objection = whyNotAVariable(secret) ?? (isExpired(secret) ? expiredMessage(secret) : undefined);
    if (objection && !needed.includes(secret.name)) warn(`Left out: ${objection}`);
    return !objection || needed.includes(secret.name);
  });

  const referring = Object.keys(current).filter(
    (name) => current[name]?.startsWith(SCHEME) && !secrets.some((secret) => secret.name === name),
  );
  const referred = await dereference(
    store,
    referring.map((name) => parseReference(current[name] ?? '')),
  );
  const all = [...secrets, ...referred.map((secret, at) => ({ ...secret, name: referring[at] ?? '' }))];
  const objection = all.map(whyNotAVariable).find(Boolean);
  if (objection) throw failure('INVALID_ARGUMENT', objection);
  handOut(secrets);
  const hidden = wanted.filter((secret) => isKeptOut(secret) && current[secret.name] !== valueIn(secret));
  return {
    values: new Map(all.map((secret) => [secret.name, textOf(secret)])),
    references: referring,
    hidden: hidden.map(({ name }) => name),
  };
}

/**
 * Puts the secrets into `process.env`. An outer run's values give way if this one names its environment, or has the
 * same. Otherwise they stay, since `run --env production -- npm start` may well lead to a plain `run`.
 */
export async function injectVariables(from: Source, options: VariableOptions): Promise<Map<string, string>> {
  const { project, env } = from.scope;
  const outer = outerRunIn(process.env) ?? { project, env, names: [] };
  const givesWay = from.isEnvNamed || outer.env === env;
  // What only the project's other environment has must not show through.
  const dropped = givesWay && outer.project === project && outer.env !== env ? outer.names : [];
  const current = Object.fromEntries(Object.entries(process.env).filter(([name]) => !dropped.includes(name)));
  const { values, references, hidden } = await variablesFor(from, current, options, givesWay ? outer.names : []);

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
  return values;
}
