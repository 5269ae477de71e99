// Linked secrets each hold the value, as any other program expects, and each lists all the others.
import { addressOf, sameAddress } from '../model/address.js';
import { failure, placeOf } from '../model/errors.js';
import type { Secret } from '../model/metadata.js';
import type { Address } from '../model/types.js';
import type { Draft } from './draft.js';

/** `follower` with the value of `leader`, and its lifetime. */
export function withValueOf(follower: Secret, { stored, metadata: { updatedAt, expiresAt, ttl } }: Secret): Secret {
  const metadata = { createdAt: updatedAt, ...follower.metadata, updatedAt, expiresAt, ttl, rotating: undefined };
  return { ...follower, stored, metadata };
}

/** Makes these, and no others, each other's links. */
export function linkTogether(draft: Draft, members: Address[]): void {
  for (const member of members) {
    draft.describe(member, { links: members.filter((other) => other !== member).map(addressOf) });
  }
}

/** Any format among linked secrets would regenerate them all, so they lose it together. */
export function endRotation(draft: Draft, members: Secret[]): void {
  for (const member of members) if (member.metadata.rotation) draft.describe(member, { rotation: undefined });
}

export function link(draft: Draft, source: Secret, target: Address, overwrite: boolean): void {
  if (sameAddress(source, target)) throw failure('INVALID_ARGUMENT', 'A secret cannot be linked to itself.');
  const old = draft.get(target);
  if (old && old.stored !== source.stored && !overwrite) {
    throw failure('DENIED', `${placeOf(target)} has another value.`, 'The overwrite option (--overwrite) replaces it.');
  }
  const present = [source, ...draft.linkedTo(source)];
  const candidates: Secret[] = old
    ? [old, ...draft.linkedTo(old)]
    : [{ ...target, stored: '', metadata: { version: 1 } }];
  const joiners = candidates.filter((joiner) => !present.some((member) => sameAddress(member, joiner)));
  const { rotation, provider } = source.metadata;
  const diverged = overwrite ? present.filter(({ stored }) => stored !== source.stored) : [];
  for (const joiner of [...joiners, ...diverged]) {
    // What was said of its own value is not true of the source's, which its format could otherwise destroy.
    const metadata = { ...joiner.metadata, rotation: rotation && joiner.metadata.rotation, provider };
    draft.give(withValueOf({ ...joiner, metadata }, source));
  }
  linkTogether(draft, [...present, ...joiners]);
}

/** The others stay linked among themselves. Returns whether it had links. */
export function unlink(draft: Draft, address: Address): boolean {
  const secret = draft.get(address);
  if (!secret?.metadata.links?.length) return false;
  linkTogether(draft, draft.linkedTo(secret));
  linkTogether(draft, [secret]);
  return true;
}
