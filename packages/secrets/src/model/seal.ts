// A value and its metadata are two entries, and most stores cannot write two at once. So the metadata has a seal: a
// digest of the value that it is for. A change first stores the new metadata inside the old, as `next`, then the
// value, and then the new metadata alone. Wherever it is cut short, the seals tell which metadata holds.
import { createHash } from 'node:crypto';
import { addressOf } from './address.js';
import { type Metadata, parseMetadata, type Secret } from './metadata.js';
import type { Address } from './types.js';

const prefixOf = ({ updatedAt = 0 }: Metadata): string => `${updatedAt}:`;

function sealOf(metadata: Metadata, stored: string): string {
  const prefix = prefixOf(metadata);
  return prefix + createHash('sha256').update(prefix).update(stored).digest('base64url').slice(0, 22);
}

/** The first release makes no seal. If it sets a value it keeps the old seal, and changes the time. */
const isSealed = (metadata: Metadata): boolean => String(metadata.seal).startsWith(prefixOf(metadata));

const isSealedFor = (metadata: Metadata, stored: string): boolean => metadata.seal === sealOf(metadata, stored);

export const sealed = ({ metadata, stored }: Secret): Metadata => ({
  ...metadata,
  next: undefined,
  seal: sealOf(metadata, stored),
});

/** A secret from its two entries. */
export function secretFrom(address: Address, stored: string, metadataText: string | undefined): Secret {
  const secret = { ...addressOf(address), stored };
  const metadata = parseMetadata(metadataText);
  if (!metadata) return { ...secret, metadata: { version: 1 }, unreadable: metadataText };
  if (isSealedFor(metadata, stored)) return { ...secret, metadata };
  if (metadata.next && isSealedFor(metadata.next, stored))
    return { ...secret, metadata: metadata.next, isUnfinished: true };
  if (!isSealed(metadata)) return { ...secret, metadata };

  // Another program replaced the value. It must not end with the old one's life, or be regenerated in its format.
  const { expiresAt, rotation, rotating, provider, next, ...lasting } = metadata;
  return { ...secret, metadata: lasting, isChangedExternally: expiresAt !== undefined || rotation !== undefined };
}

/** A change to linked secrets has been made once any of them has the new value. */
export function withPendingChange(secret: Secret, partners: Secret[]): Secret {
  const { next } = secret.metadata;
  const ahead = next && partners.find(({ stored, isUnfinished }) => isUnfinished && isSealedFor(next, stored));
  return ahead ? { ...secret, stored: ahead.stored, metadata: next, isUnfinished: true } : secret;
}
