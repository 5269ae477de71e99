// Secrets as environment variables.
import { failure, MissingSecretError, placeOf, warn } from './errors.js';
import { type Secret, valueIn } from './metadata.js';
import { expiredMessage, isExpired, release, type Scope } from './scope.js';
import type { SecretStore } from './store.js';
import type { Address, VariableOptions } from './types.js';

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
  release(missing.length > 0 ? [] : secrets, missing);
  if (missing.length > 0) throw new MissingSecretError(missing.map(placeOf), 'the keyring');
  return secrets;
}

export function textOf(secret: Secret): string {
  const value = valueIn(secret);
  if (typeof value === 'string') return value;
  throw failure('INVALID_ARGUMENT', `${placeOf(secret)} holds bytes, and not text.`, 'Leave it out.');
}

/** Why it cannot be a variable, if it cannot. */
function objectionTo(secret: Secret): string | undefined {
  const value = valueIn(secret);
  const isFit = typeof value === 'string' && !value.includes('\0') && /^[^=\0]+$/.test(secret.name);
  return isFit ? undefined : `${placeOf(secret)} is not text that a variable can hold.`;
}

/** The variables to add to `current`. A secret that is asked for by name must be usable; any other may be left out. */
export async function variablesFor(
  from: { scope: Scope; store: SecretStore; required: readonly string[] },
  current: NodeJS.ProcessEnv,
  { only, override }: VariableOptions,
): Promise<Map<string, string>> {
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
    release(
      [],
      missing.map((name) => ({ project: scope.project, env: scope.env, name })),
    );
    throw new MissingSecretError(missing, String(scope));
  }
  const secrets = found.filter((secret) => {
    if (!(only?.includes(secret.name) ?? true) || (isSet(secret.name) && !override)) return false;
    const objection = objectionTo(secret) ?? (isExpired(secret) ? expiredMessage(secret) : undefined);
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
  const objection = all.map(objectionTo).find(Boolean);
  if (objection) throw failure('INVALID_ARGUMENT', objection);
  release(secrets);
  return new Map(all.map((secret) => [secret.name, textOf(secret)]));
}
