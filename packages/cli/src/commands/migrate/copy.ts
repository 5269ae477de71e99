// Copies entries into a keyring, reads them back, and tells what became of each.

import { type Entry, type Key, type Keyring, KeyringError } from '@passwd-keyring/api';
import { copyInto, entryKeysOf } from '@passwd-keyring/secrets/front-end';

export interface Source {
  /** Those of the values. A secret's metadata and previous value go with it. */
  keys: Key[];
  read(keys: Key[]): Promise<(string | undefined)[]>;
  /** For each key, what its entry has besides the password. */
  extrasOf?: ((keys: Key[]) => Promise<string[][]>) | undefined;
}

export interface Destination {
  ring: Keyring;
  /** Opens another group of the same store, for the links that lead there. */
  open(group: string): Promise<Keyring>;
  overwrite: boolean | undefined;
  dryRun: boolean | undefined;
  /** If only one environment is copied, no value in another is changed through a link. */
  env: string | undefined;
}

export interface Result extends Key {
  /** Of a `partial` entry the destination has only the password. What is `unlisted` has no key, so `realm` is its name. */
  outcome: 'copied' | 'overwritten' | 'same' | 'partial' | 'skipped' | 'failed' | 'unlisted';
  reason?: string;
}

const OUTCOMES = { added: 'copied', replaced: 'overwritten', same: 'same', skipped: 'skipped' } as const;

const failed = ({ user, realm }: Key, reason: string): Result => ({ user, realm, outcome: 'failed', reason });

/** These are one entry's trouble. Any other is the store's, and ends the work. */
const isEntryError = (error: unknown): error is KeyringError =>
  error instanceof KeyringError && ['AMBIGUOUS', 'CORRUPT', 'TOO_LARGE'].includes(error.code);

async function copyTogether(
  keys: Key[],
  source: Source,
  { ring, open, overwrite, dryRun, env }: Destination,
): Promise<Result[]> {
  const wanted = keys.flatMap(entryKeysOf);
  const texts = await source.read(wanted);
  const entries = wanted.flatMap((key, at): Entry[] => {
    const password = texts[at];
    return password === undefined ? [] : [{ ...key, password }];
  });
  const extras = await source.extrasOf?.(keys);
  const stored = await copyInto(ring, { group: ring.group, entries }, open, { overwrite, dryRun, env });
  const readBack = dryRun ? undefined : await ring.getPasswords(keys);

  return keys.map(({ user, realm }, at): Result => {
    const { outcome } = stored.find((each) => each.env === realm && each.name === user) ?? {};
    const { password } = entries.find((entry) => entry.realm === realm && entry.user === user) ?? {};
    if (!outcome) return failed({ user, realm }, 'It is not text, or was removed meanwhile.');
    if (outcome === 'skipped') return { user, realm, outcome, reason: 'The destination has another password.' };
    if (readBack && readBack[at] !== password) return failed({ user, realm }, 'It read back as something else.');
    const left = extras?.[at]?.join(', ');
    if (left) return { user, realm, outcome: 'partial', reason: `Only the password is copied, and not: ${left}.` };
    return { user, realm, outcome: OUTCOMES[outcome] };
  });
}

/** One bad entry does not keep out the rest of its batch. */
export async function copyBatch(keys: Key[], source: Source, destination: Destination): Promise<Result[]> {
  try {
    return await copyTogether(keys, source, destination);
  } catch (error) {
    if (!isEntryError(error)) throw error;
    if (keys.length === 1) return keys.map((key) => failed(key, error.message));
    const half = Math.floor(keys.length / 2);
    return [
      ...(await copyBatch(keys.slice(0, half), source, destination)),
      ...(await copyBatch(keys.slice(half), source, destination)),
    ];
  }
}
