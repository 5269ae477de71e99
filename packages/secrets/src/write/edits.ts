// Giving secrets new values, changing their details, and clearing them.
import { KeyringError } from '@passwd-keyring/api';
import { addressOf } from '../model/address.js';
import { failure, placeOf, warn, warnOfKeptFormat } from '../model/errors.js';
import { type Metadata, renewed, type Secret, storedForm, withDetails } from '../model/metadata.js';
import type { Address, Details, SetOptions, Stored, Value } from '../model/types.js';
import type { Draft } from './draft.js';
import { endRotation, linkTogether, unlink, withValueOf } from './links.js';

const LARGEST_VALUE = 64 * 1024;

export interface Incoming extends Address {
  stored: string;
  metadata(old: Metadata): Metadata;
  /** As it was given with the value. */
  rotation: Details['rotation'];
}

export interface StoreOptions {
  overwrite?: boolean | undefined;
  dryRun?: boolean | undefined;
  /** Whether a value that is there already gets new metadata. */
  renew?: boolean;
  /** The values come from a file or a bundle. Any may be an issuer's key, and nobody has looked at each. */
  isImport?: boolean;
}

export const incoming = (address: Address, value: Value, options: SetOptions): Incoming => ({
  ...address,
  stored: storedForm(value),
  metadata: (old) => renewed(old, options, Date.now()),
  rotation: options.rotation,
});

export function outcomeOf(old: string | undefined, next: string, overwrite: boolean | undefined): Stored['outcome'] {
  if (old === undefined) return 'added';
  if (old === next) return 'same';
  return overwrite ? 'replaced' : 'skipped';
}

function storeOne(draft: Draft, value: Incoming, { isImport, dryRun }: StoreOptions): void {
  const { name, stored, rotation } = value;
  if (Buffer.byteLength(stored) > LARGEST_VALUE) {
    throw failure('TOO_LARGE', `${name} is over 64 KiB of text, or 47 KiB of bytes. Nothing was stored.`);
  }
  const old = draft.get(value);
  const secret = { ...addressOf(value), stored, metadata: value.metadata(old?.metadata ?? { version: 1 }) };
  const members = [secret, ...draft.linkedTo(secret).map((other) => withValueOf(other, secret))];
  for (const member of members) draft.give(member);

  const inheritsFormat =
    rotation === undefined && stored !== old?.stored && members.some(({ metadata }) => metadata.rotation);
  if (rotation === null || (inheritsFormat && isImport)) endRotation(draft, members);
  if (!inheritsFormat || dryRun) return;
  if (isImport)
    warn(
      `${placeOf(secret)} has lost its rotation format with its old value. "secret update --rotation-format" gives it one.`,
    );
  else warnOfKeptFormat(secret);
}

/** Those that are linked follow. */
export function storeAll(draft: Draft, values: Incoming[], options: StoreOptions): Stored[] {
  const planned = values.map((value) => ({
    value,
    outcome: outcomeOf(draft.get(value)?.stored, value.stored, options.overwrite),
  }));
  const accepted = planned.filter(({ outcome }) => outcome !== 'skipped');
  for (const { value, outcome } of accepted) if (outcome !== 'same' || options.renew) storeOne(draft, value, options);

  const overruled = accepted.find(({ value }) => draft.get(value)?.stored !== value.stored);
  if (overruled) {
    throw failure(
      'INVALID_ARGUMENT',
      `${overruled.value.name} is linked to a secret that is given another value.`,
      'Unlink it first. Nothing was stored.',
    );
  }
  return planned.map(({ value, outcome }) => ({ name: value.name, outcome }));
}

/** A lifetime counts from now, and linked secrets share it as they share the value. */
export function describe(draft: Draft, secret: Secret, details: SetOptions): void {
  draft.describe(secret, withDetails(secret.metadata, details));
  if (details.ttl !== undefined || details.expires !== undefined) {
    const { ttl, expiresAt } = renewed(secret.metadata, details, Date.now());
    for (const member of [secret, ...draft.linkedTo(secret)]) draft.describe(member, { ttl, expiresAt });
  }
  if (details.rotation === null) endRotation(draft, draft.linkedTo(secret));
}

export async function rename(draft: Draft, secret: Secret, to: Address): Promise<void> {
  await draft.load([to]);
  if (draft.getAny(to))
    throw failure('DENIED', `${placeOf(to)} is set already.`, 'Clear it first, or choose another name.');
  const partners = draft.linkedTo(secret);
  const previous = await draft.readPrevious(secret);
  draft.give({ ...secret, ...to });
  if (previous !== undefined) draft.keepPrevious(to, previous);
  linkTogether(draft, [to, ...partners]);
  draft.remove(secret);
}

/** Returns whether there was one. Damaged metadata is no obstacle, since clearing is its cure. */
export function clear(draft: Draft, address: Address): boolean {
  if (!draft.getAny(address)) return false;
  try {
    unlink(draft, address);
  } catch (error) {
    if (!(error instanceof KeyringError && error.code === 'CORRUPT')) throw error;
  }
  draft.remove(address);
  return true;
}
