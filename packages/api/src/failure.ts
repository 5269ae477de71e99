import { KeyringError } from '@passwd-keyring/base';

/** A shorter secret may be an ordinary part of a message, and blanking it there would give it away. */
const SHORTEST_IN_OWN_WORDS = 8;
const SHORTEST_IN_OTHERS_WORDS = 4;
const DEEPEST_SEARCH = 6;

const OFFLINE =
  /^(ECONN(REFUSED|RESET)|E(HOST|NET)UNREACH|ENETDOWN|ENOTFOUND|EAI_AGAIN|ETIMEDOUT|UND_ERR_(SOCKET|CONNECT_TIMEOUT))$/;

function offlineCodeOf(error: unknown, depth: number): string | undefined {
  const { code, cause } = Object(error);
  if (OFFLINE.test(code)) return code;
  return cause && depth > 0 ? offlineCodeOf(cause, depth - 1) : undefined;
}

/** A server that does not answer is not an absent store. Any other failure is returned as it is. */
export function unreachableIfOffline(thrown: unknown, backend: string): unknown {
  const code = offlineCodeOf(thrown, DEEPEST_SEARCH);
  if (!code || (thrown instanceof KeyringError && thrown.code !== 'UNAVAILABLE')) return thrown;
  return new KeyringError('UNREACHABLE', `The ${backend} store did not answer (${code}).`, {
    hint: 'Check its address and the network, and try again.',
    backend,
    cause: thrown,
  });
}

/** Turns whatever a store threw into a `KeyringError` that holds none of the `secrets` it was handed. */
export function toKeyringError(thrown: unknown, backend: string, secrets: readonly string[] = []): KeyringError {
  const own = thrown instanceof KeyringError;
  const error = own
    ? thrown
    : new KeyringError('STORE_FAILURE', `The ${backend} store failed: ${messageOf(thrown)}.`, {
        hint: 'Check it and try again.',
        cause: thrown,
      });
  error.backend ??= backend;

  const leaked = secrets
    .filter((secret) => secret.length >= (own ? SHORTEST_IN_OWN_WORDS : SHORTEST_IN_OTHERS_WORDS))
    .flatMap((secret) => [secret, JSON.stringify(secret).slice(1, -1)])
    .filter((secret) => holds(thrown, secret, DEEPEST_SEARCH));
  if (leaked.length === 0) return error;

  const redact = (text: string): string => leaked.reduce((rest, secret) => rest.replaceAll(secret, '***'), text);
  const cause = error.cause === undefined ? undefined : new Error(redact(messageOf(error.cause)));
  // An error from an earlier release's copy of the class has only a message.
  const { code, summary = error.message, hint } = error;
  return new KeyringError(code, redact(summary), { hint: hint && redact(hint), backend: error.backend, cause });
}

function messageOf(thrown: unknown): string {
  const message = typeof thrown === 'object' ? (thrown as Error | null)?.message : thrown;
  return String(message ?? 'no reason given').replace(/\.?\s*$/, '');
}

function holds(value: unknown, secret: string, depth: number): boolean {
  if (typeof value === 'string') return value.includes(secret);
  if (value instanceof Uint8Array) return Buffer.from(value).includes(secret);
  if (typeof value !== 'object' || value === null || depth === 0) return false;
  return Object.values(Object.getOwnPropertyDescriptors(value)).some((property) =>
    holds(property.value, secret, depth - 1),
  );
}
