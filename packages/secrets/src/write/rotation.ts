import { logEvent, ROTATION } from '../audit/log.js';
import { addressOf } from '../model/address.js';
import { failure, placeOf, warnOfKeptFormat } from '../model/errors.js';
import { generateSecret } from '../model/generate.js';
import { infoOf, type Metadata, renewed, type Secret, storedForm } from '../model/metadata.js';
import type { Address, GenerateOptions } from '../model/types.js';
import type { Draft } from './draft.js';
import { withValueOf } from './links.js';
import type { Writer } from './writer.js';

export interface Round {
  rotated: Address[];
  failed: (Address & { reason: string })[];
}

const isDue = (secret: Secret): boolean => secret.metadata.rotation !== undefined && infoOf(secret).state !== 'fresh';

/** Gives it and the secrets linked to it a value, and keeps `previous` under each name, so that any of them can undo it. */
function replaceValue(draft: Draft, secret: Secret, stored: string, previous: string, more: Partial<Metadata>): void {
  const now = Date.now();
  const leader = { ...secret, stored, metadata: renewed(secret.metadata, { rotation: more.rotation }, now) };
  for (const member of [leader, ...draft.linkedTo(secret).map((other) => withValueOf(other, leader))]) {
    draft.give({ ...member, metadata: { ...member.metadata, rotatedAt: now, rotating: more.rotating } });
    draft.keepPrevious(member, previous);
  }
}

export async function rotate(draft: Draft, secret: Secret, given?: GenerateOptions): Promise<void> {
  const rotation = given ?? secret.metadata.rotation;
  if (!rotation) {
    throw failure(
      'INVALID_ARGUMENT',
      `${placeOf(secret)} has no rotation format, and was left alone.`,
      'If you make its values yourself, give it one, as with "secret rotate NAME --format token". A key from an issuer must be replaced there.',
    );
  }
  // One that was cut short after its new value is finished: starting again would push out the value still in use.
  const saved = secret.metadata.rotating ? await draft.readPrevious(secret) : undefined;
  if (saved !== undefined && saved !== secret.stored)
    return replaceValue(draft, secret, secret.stored, saved, { rotation });

  const differing = draft.linkedTo(secret).find(({ stored }) => stored !== secret.stored);
  if (differing) {
    throw failure(
      'DENIED',
      `${placeOf(differing)} is linked to it and has another value, which would be lost.`,
      'Set either again, or unlink them.',
    );
  }
  replaceValue(draft, secret, storedForm(generateSecret(rotation)), secret.stored, { rotation, rotating: true });
}

export async function undoRotation(draft: Draft, secret: Secret): Promise<void> {
  // A previous value without this was left by a secret of the same name, which a script cleared.
  const previous = secret.metadata.rotatedAt === undefined ? undefined : await draft.readPrevious(secret);
  if (previous === undefined) {
    throw failure('INVALID_ARGUMENT', `${placeOf(secret)} was never rotated, so it has no previous value.`);
  }
  replaceValue(draft, secret, previous, secret.stored, {});
  if ([secret, ...draft.linkedTo(secret)].some(({ metadata }) => metadata.rotation)) warnOfKeptFormat(secret);
}

/** One that fails does not hold up the rest. */
export async function rotateDue(writer: Writer, secrets: Secret[]): Promise<Round> {
  const round: Round = { rotated: [], failed: [] };
  for (const seen of secrets.filter(isDue)) {
    async function rotateIfStillDue(draft: Draft): Promise<boolean> {
      const secret = draft.get(seen);
      // A second rotation, by another watcher or through a link, would push out the value that is still in use.
      if (!secret || !isDue(secret) || secret.stored !== seen.stored) return false;
      await rotate(draft, secret);
      return true;
    }
    try {
      if (await writer.change([seen], rotateIfStillDue, { detail: ROTATION })) round.rotated.push(addressOf(seen));
    } catch (error) {
      logEvent('write', [seen], 'failed', ROTATION);
      round.failed.push({ ...addressOf(seen), reason: (error as Error).message });
    }
  }
  return round;
}
