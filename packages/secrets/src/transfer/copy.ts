// Taking in a group's entries from a backup or from another store. Metadata goes with its value, or stays out with it.
import type { Entry, Keyring } from '@passwd-keyring/api';
import { idOf } from '@passwd-keyring/api/internal';
import { addressOf, idOfAddress, metaKey, previousKey, sameAddress, secretsAmong, valueKey } from '../model/address.js';
import type { Draft } from '../write/draft.js';
import { placeOf, warn } from '../model/errors.js';
import { endRotation, following, join } from '../write/links.js';
import type { Secret } from '../model/metadata.js';
import { caughtUp, secretFrom } from '../model/seal.js';
import { SecretStore } from '../read/store.js';
import { outcomeOf } from '../write/edits.js';
import type { Address, Stored } from '../model/types.js';
import { Writer } from '../write/writer.js';

export interface CopyOptions {
  overwrite?: boolean | undefined;
  dryRun?: boolean | undefined;
  /** Only this environment. No value in any other is changed. */
  env?: string | undefined;
}

export interface Arrival extends Secret {
  previous: string | undefined;
}

/** The secrets among a group's entries, as they would be in `project`. */
export function arrivalsIn({ group, entries }: { group: string; entries: Entry[] }, project: string): Arrival[] {
  const texts = new Map(entries.map((entry) => [idOf(entry), entry.password]));
  const moved = (link: Address): Address => (link.project === group ? { ...link, project } : link);
  const secrets = secretsAmong(entries, project).map((address) =>
    secretFrom(address, texts.get(idOf(valueKey(address))) ?? '', texts.get(idOf(metaKey(address)))),
  );
  const unfinished = secrets.filter(({ isUnfinished }) => isUnfinished);
  return secrets.map((found) => {
    const secret = caughtUp(found, unfinished);
    const { links = [], awaited = [] } = secret.metadata;
    const wanted = [...links, ...awaited].map(moved).filter((link) => !sameAddress(link, secret));
    const metadata = { ...secret.metadata, links: undefined, awaited: wanted.length > 0 ? wanted : undefined };
    return { ...secret, metadata, previous: texts.get(idOf(previousKey(secret))) };
  });
}

const wants = ({ metadata: { links = [], awaited = [] } }: Secret, other: Address): boolean =>
  [...links, ...awaited].some((link) => sameAddress(link, other));

/** An entry that comes with no metadata takes over the labels of the value that it replaces, and nothing else. */
function replacing(old: Secret | undefined, arrival: Arrival): Secret {
  if (!old || arrival.metadata.updatedAt !== undefined) return arrival;
  const { createdAt, tags, description } = old.metadata;
  return { ...arrival, metadata: { createdAt, tags, description, ...arrival.metadata } };
}

/** Returns the secrets that it was linked to, and is to be linked to again. */
function replace(draft: Draft, arrival: Arrival, arriving: Set<string>, env: string | undefined): Secret[] {
  const old = draft.getAny(arrival);
  const partners = old && old.unreadable === undefined ? draft.linkedTo(old) : [];
  join(draft, partners);
  draft.give(replacing(old, arrival));
  if (arrival.previous !== undefined) draft.keepPrevious(arrival, arrival.previous);

  return partners.filter((partner) => {
    if (arriving.has(idOfAddress(partner))) return false;
    const current = draft.get(partner) ?? partner;
    if (current.stored === arrival.stored) return true;
    const follows = wants(arrival, partner) && (env === undefined || partners.every((each) => each.env === env));
    if (!follows) {
      warn(`${placeOf(partner)} keeps its value, and is no longer linked to ${placeOf(arrival)}.`);
      return false;
    }
    warn(`${placeOf(partner)} is linked to ${placeOf(arrival)}, and takes its value too.`);
    draft.give(following(current, arrival));
    if (!arrival.metadata.rotation) endRotation(draft, [current]);
    return true;
  });
}

function merge(draft: Draft, one: Address, other: Address): void {
  const members = [one, other].flatMap((address) => {
    const secret = draft.get(address);
    return secret ? [secret, ...draft.linkedTo(secret)] : [];
  });
  join(draft, [...new Map(members.map((member) => [idOfAddress(member), member])).values()]);
}

/** A link comes back where both ends ask for it and have one value. It is awaited while the other end is not there. */
function relink(draft: Draft, arrivals: Secret[], offered: Arrival[]): void {
  const byId = new Map(offered.map((arrival) => [idOfAddress(arrival), arrival]));
  for (const arrival of arrivals) {
    for (const link of arrival.metadata.awaited ?? []) {
      const other = draft.getAny(link);
      const isMutual = other && [byId.get(idOfAddress(link)), other].some((end) => end && wants(end, arrival));
      if (isMutual && other.stored === arrival.stored) merge(draft, arrival, other);
    }
  }
  for (const address of arrivals.flatMap((arrival) => [arrival, ...(arrival.metadata.awaited ?? [])])) {
    const { awaited } = draft.getAny(address)?.metadata ?? {};
    const still = awaited?.filter((link) => !draft.isKnownToExist(link)) ?? [];
    if (awaited && still.length < awaited.length)
      draft.describe(address, { awaited: still.length > 0 ? still : undefined });
  }
}

async function takeIn(
  draft: Draft,
  arrivals: Arrival[],
  { overwrite, env }: CopyOptions,
): Promise<(Stored & Address)[]> {
  await draft.load(arrivals.flatMap(({ metadata }) => metadata.awaited ?? []));
  const planned = arrivals.map((arrival) => {
    const old = draft.getAny(arrival);
    const outcome = outcomeOf(old?.stored, arrival.stored, overwrite);
    // An equal value takes the copy's metadata if it has none, or if it is to be overwritten.
    const takesMetadata =
      arrival.metadata.updatedAt !== undefined && (overwrite || old?.metadata.updatedAt === undefined);
    return { arrival, outcome, isTaken: outcome === 'same' ? takesMetadata : outcome !== 'skipped' };
  });
  const taken = planned.filter(({ isTaken }) => isTaken).map(({ arrival }) => arrival);
  const arriving = new Set(taken.map(idOfAddress));
  for (const arrival of taken) {
    for (const partner of replace(draft, arrival, arriving, env)) merge(draft, arrival, partner);
  }
  // A link between two that were both left as they were is brought back only if it is awaited. Else somebody has ended it.
  const awaiting = planned.flatMap(({ arrival, outcome, isTaken }) => {
    if (isTaken) return arrival;
    return outcome === 'same' ? (draft.getAny(arrival) ?? []) : [];
  });
  await draft.load(awaiting.flatMap(({ metadata }) => metadata.awaited ?? []));
  const offered = planned.filter(({ outcome }) => outcome !== 'skipped').map(({ arrival }) => arrival);
  relink(draft, awaiting, offered);
  return planned.map(({ arrival, outcome }) => ({ ...addressOf(arrival), outcome }));
}

/** Stores a group's entries in `ring`. `open` is for the other projects that links lead to. */
export function copyInto(
  ring: Keyring,
  source: { group: string; entries: Entry[] },
  open: (group: string) => Promise<Keyring>,
  options: CopyOptions,
): Promise<(Stored & Address)[]> {
  const arrivals = arrivalsIn(source, ring.group).filter(({ env }) => env === (options.env ?? env));
  const store = new SecretStore(async (group) => (group === ring.group ? ring : open(group)));
  return new Writer(store).change(arrivals, (draft) => takeIn(draft, arrivals, options), { dryRun: options.dryRun });
}
