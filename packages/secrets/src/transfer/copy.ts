// Taking in a group's entries from a backup or from another store. Metadata goes with its value, or stays out with it.
import type { Entry, Keyring } from '@passwd-keyring/api';
import { idOf, storeOf } from '@passwd-keyring/api/internal';
import { logEvent } from '../audit/log.js';
import {
  addressOf,
  envOfRealm,
  idOfAddress,
  metaKey,
  previousKey,
  sameAddress,
  secretsAmong,
  valueKey,
} from '../model/address.js';
import { placeOf, warn } from '../model/errors.js';
import type { Secret } from '../model/metadata.js';
import { secretFrom, withPendingChange } from '../model/seal.js';
import type { Address, Stored } from '../model/types.js';
import { SecretStore } from '../read/store.js';
import type { Draft } from '../write/draft.js';
import { outcomeOf } from '../write/edits.js';
import { endRotation, linkTogether, withValueOf } from '../write/links.js';
import { Writer } from '../write/writer.js';
import { decryptBundle, encryptBundle, type Lock, type Unlock } from './bundles.js';

export interface CopyOptions {
  overwrite?: boolean | undefined;
  dryRun?: boolean | undefined;
  /** Only this environment. No value in any other is changed. */
  env?: string | undefined;
}

export interface Copy extends Secret {
  previous: string | undefined;
}

/** The secrets among a group's entries, as they would be in `project`. */
export function copiesIn({ group, entries }: { group: string; entries: Entry[] }, project: string): Copy[] {
  const texts = new Map(entries.map((entry) => [idOf(entry), entry.password]));
  const moved = (link: Address): Address => (link.project === group ? { ...link, project } : link);
  const secrets = secretsAmong(entries, project).map((address) =>
    secretFrom(address, texts.get(idOf(valueKey(address))) ?? '', texts.get(idOf(metaKey(address)))),
  );
  const unfinished = secrets.filter(({ isUnfinished }) => isUnfinished);
  return secrets.map((found) => {
    const secret = withPendingChange(found, unfinished);
    const { links = [], awaited = [] } = secret.metadata;
    const wanted = [...links, ...awaited].map(moved).filter((link) => !sameAddress(link, secret));
    const metadata = { ...secret.metadata, links: undefined, awaited: wanted.length > 0 ? wanted : undefined };
    return { ...secret, metadata, previous: texts.get(idOf(previousKey(secret))) };
  });
}

const wants = ({ metadata: { links = [], awaited = [] } }: Secret, other: Address): boolean =>
  [...links, ...awaited].some((link) => sameAddress(link, other));

/** An entry that comes with no metadata takes over the labels of the value that it replaces, and nothing else. */
function replacing(old: Secret | undefined, copy: Copy): Secret {
  if (!old || copy.metadata.updatedAt !== undefined) return copy;
  const { createdAt, tags, description } = old.metadata;
  return { ...copy, metadata: { createdAt, tags, description, ...copy.metadata } };
}

/** Returns the secrets that it was linked to, and is to be linked to again. */
function replace(draft: Draft, copy: Copy, incomingIds: Set<string>, env: string | undefined): Secret[] {
  const old = draft.getAny(copy);
  const partners = old && old.unreadable === undefined ? draft.linkedTo(old) : [];
  linkTogether(draft, partners);
  draft.give(replacing(old, copy));
  if (copy.previous !== undefined) draft.keepPrevious(copy, copy.previous);

  return partners.filter((partner) => {
    if (incomingIds.has(idOfAddress(partner))) return false;
    const current = draft.get(partner) ?? partner;
    if (current.stored === copy.stored) return true;
    const follows = wants(copy, partner) && (env === undefined || partners.every((each) => each.env === env));
    if (!follows) {
      warn(`${placeOf(partner)} keeps its value, and is no longer linked to ${placeOf(copy)}.`);
      return false;
    }
    warn(`${placeOf(partner)} is linked to ${placeOf(copy)}, and takes its value too.`);
    draft.give(withValueOf(current, copy));
    if (!copy.metadata.rotation) endRotation(draft, [current]);
    return true;
  });
}

function merge(draft: Draft, one: Address, other: Address): void {
  const members = [one, other].flatMap((address) => {
    const secret = draft.get(address);
    return secret ? [secret, ...draft.linkedTo(secret)] : [];
  });
  linkTogether(draft, [...new Map(members.map((member) => [idOfAddress(member), member])).values()]);
}

/** A link comes back where both ends ask for it and have one value. It is awaited while the other end is not there. */
function relink(draft: Draft, copies: Secret[], offered: Copy[]): void {
  const byId = new Map(offered.map((copy) => [idOfAddress(copy), copy]));
  for (const copy of copies) {
    for (const link of copy.metadata.awaited ?? []) {
      const other = draft.getAny(link);
      const isMutual = other && [byId.get(idOfAddress(link)), other].some((end) => end && wants(end, copy));
      if (isMutual && other.stored === copy.stored) merge(draft, copy, other);
    }
  }
  for (const address of copies.flatMap((copy) => [copy, ...(copy.metadata.awaited ?? [])])) {
    const { awaited } = draft.getAny(address)?.metadata ?? {};
    const still = awaited?.filter((link) => !draft.isKnownToExist(link)) ?? [];
    if (awaited && still.length < awaited.length)
      draft.describe(address, { awaited: still.length > 0 ? still : undefined });
  }
}

async function storeCopies(
  draft: Draft,
  copies: Copy[],
  { overwrite, env }: CopyOptions,
): Promise<(Stored & Address)[]> {
  await draft.load(copies.flatMap(({ metadata }) => metadata.awaited ?? []));
  const planned = copies.map((copy) => {
    const old = draft.getAny(copy);
    const outcome = outcomeOf(old?.stored, copy.stored, overwrite);
    // An equal value takes the copy's metadata if it has none, or if it is to be overwritten.
    const takesMetadata = copy.metadata.updatedAt !== undefined && (overwrite || old?.metadata.updatedAt === undefined);
    return { copy, outcome, isTaken: outcome === 'same' ? takesMetadata : outcome !== 'skipped' };
  });
  const taken = planned.filter(({ isTaken }) => isTaken).map(({ copy }) => copy);
  const incomingIds = new Set(taken.map(idOfAddress));
  for (const copy of taken) {
    for (const partner of replace(draft, copy, incomingIds, env)) merge(draft, copy, partner);
  }
  // A link between two that were both left as they were is brought back only if it is awaited. Else somebody has ended it.
  const awaiting = planned.flatMap(({ copy, outcome, isTaken }) => {
    if (isTaken) return copy;
    return outcome === 'same' ? (draft.getAny(copy) ?? []) : [];
  });
  await draft.load(awaiting.flatMap(({ metadata }) => metadata.awaited ?? []));
  const offered = planned.filter(({ outcome }) => outcome !== 'skipped').map(({ copy }) => copy);
  relink(draft, awaiting, offered);
  return planned.map(({ copy, outcome }) => ({ ...addressOf(copy), outcome }));
}

/** Stores a group's entries in `ring`. `open` is for the other projects that links lead to. */
export function copyInto(
  ring: Keyring,
  source: { group: string; entries: Entry[] },
  open: (group: string) => Promise<Keyring>,
  options: CopyOptions,
): Promise<(Stored & Address)[]> {
  const copies = copiesIn(source, ring.group).filter(({ env }) => env === (options.env ?? env));
  const store = new SecretStore(async (group) => (group === ring.group ? ring : open(group)));
  return new Writer(store).change(copies, (draft) => storeCopies(draft, copies, options), { dryRun: options.dryRun });
}

/** A backup holds passwords, and other programs may keep more beside them. Whoever trusts it may delete the store. */
async function warnOfExtras(ring: Keyring, secrets: Address[], isWholeGroup: boolean): Promise<void> {
  const { extras } = storeOf(ring);
  if (!extras) return;
  const partial = (await extras.of(secrets.map(valueKey))).filter((kinds) => kinds.length > 0);
  const unlisted = isWholeGroup ? await extras.unlisted() : [];
  const kinds = [...new Set(partial.flat())].join(', ');
  if (partial.length > 0)
    warn(`Keep the source. Of ${partial.length} of its entries the backup has only the password, and not: ${kinds}.`);
  if (unlisted.length > 0) {
    const more = unlisted.length > 1 ? `, and ${unlisted.length - 1} more` : '';
    warn(
      `Keep the source. The backup lacks what is not an entry of this group: ${JSON.stringify(unlisted[0])}${more}.`,
    );
  }
}

/** Every entry of a keyring's group, with its metadata: in every environment, or in the one that is named. */
export async function backup(
  ring: Keyring,
  lock: Lock,
  { env }: { env?: string | undefined } = {},
): Promise<{ bytes: Uint8Array; count: number }> {
  const keys = (await ring.list()).filter(({ realm }) => env === undefined || envOfRealm(realm) === env);
  const passwords = await ring.getPasswords(keys);
  const entries = keys.flatMap((key, at): Entry[] => {
    const password = passwords[at];
    return password === undefined ? [] : [{ ...key, password }];
  });
  const bytes = await encryptBundle({ kind: 'backup', group: ring.group, entries }, lock);
  const secrets = secretsAmong(entries, ring.group);
  await warnOfExtras(ring, secrets, env === undefined);
  logEvent('read', secrets);
  return { bytes, count: secrets.length };
}

export interface RestoreOptions extends Unlock {
  overwrite?: boolean | undefined;
  /** The group to restore to. By default the one that the backup was made of. */
  project?: string | undefined;
  /** Only this environment. */
  env?: string | undefined;
  /** Stores nothing, and gives the same outcomes. */
  dryRun?: boolean | undefined;
}

/**
 * `open` is given the group to restore to, and then any other that its secrets are linked to.
 * Nothing is written before all of the backup has been checked.
 */
export async function restore(
  bytes: Uint8Array,
  open: (group: string) => Promise<Keyring>,
  { project, env, overwrite, dryRun, ...unlock }: RestoreOptions,
): Promise<(Stored & Address)[]> {
  const bundle = await decryptBundle(bytes, 'backup', unlock);
  const ring = await open(project ?? bundle.group);
  async function openOther(group: string): Promise<Keyring> {
    const other = await open(group);
    // An `open` that gives one keyring whatever it is asked for has no way to the other projects.
    return other.group === group ? other : { ...other, getPasswords: async (keys) => keys.map(() => undefined) };
  }
  return copyInto(ring, bundle, openOther, { env, overwrite, dryRun });
}
