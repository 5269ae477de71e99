// How a secret is kept: its value as an ordinary entry, and the rest as JSON in a second one. Nothing here does I/O.

import { orUndefined } from '@passwd-keyring/files';
import { tryParseJson } from '@passwd-keyring/input';
import * as v from 'valibot';
import { failure, placeOf } from './errors.js';
import { generateSecret } from './generate.js';
import {
  type Address,
  type Details,
  type GenerateOptions,
  PROVIDER_NAMES,
  type ProviderName,
  type SecretInfo,
  type SetOptions,
  type Value,
} from './types.js';

const BYTES = 'passwd-keyring:bytes:';
const TEXT = 'passwd-keyring:text:';
const STALE_AT = 0.75;
const UNITS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };

/** Version 1. Times are milliseconds since 1970. Fields that a later release adds are kept. */
export interface Metadata {
  version: 1;
  createdAt?: number | undefined;
  updatedAt?: number | undefined;
  expiresAt?: number | undefined;
  ttl?: number | undefined;
  tags?: readonly string[] | undefined;
  description?: string | undefined;
  links?: Address[] | undefined;
  rotation?: GenerateOptions | undefined;
  rotatedAt?: number | undefined;
  /** A rotation put the old value aside, and was cut short. */
  rotating?: true | undefined;
  provider?: ProviderName | undefined;
  /** Links that came with a copy, to secrets that have not been copied yet. */
  awaited?: Address[] | undefined;
  /** Ties this to its value, as `seal.ts` says. */
  seal?: string | undefined;
  /** The metadata of a value that is about to be written. */
  next?: Metadata | undefined;
}

/** A secret as its two entries hold it. */
export interface Secret extends Address {
  stored: string;
  metadata: Metadata;
  /** Its metadata as it is stored, if that cannot be read. */
  unreadable?: string | undefined;
  /** It is as a change that was cut short meant it to be, and the store does not quite say so yet. */
  isUnfinished?: boolean | undefined;
  /** Its value was replaced by other means, so its expiry and rotation format were left out. */
  isChangedExternally?: boolean | undefined;
  /** It is not stored: the project file gives it, from these secrets that are. */
  derived?: { from: 'default' | 'template'; inputs: Secret[] } | undefined;
}

/** `30s`, `15m`, `12h`, `90d` or `2w`, in milliseconds. A bare number is seconds. */
export function parseDuration(text: string): number {
  const [, count, unit = 's'] = /^(\d{1,9}(?:\.\d+)?) ?([smhdw])?$/.exec(text) ?? [];
  const duration = Math.round(Number(count) * (UNITS[unit] ?? 0));
  if (duration > 0 && duration < 1e14) return duration;
  throw failure(
    'INVALID_ARGUMENT',
    'A duration must be a number above 0 and a unit, such as 30s, 15m, 12h, 90d or 2w.',
  );
}

/** The time that long before now, for a `since` that may not be given. */
export const ago = (duration: string | undefined): Date | undefined =>
  duration === undefined ? undefined : new Date(Date.now() - parseDuration(duration));

export function storedForm(value: Value): string {
  if (value instanceof Uint8Array) return BYTES + Buffer.from(value).toString('base64');
  if (typeof value !== 'string' || !value.isWellFormed())
    throw failure('INVALID_ARGUMENT', "A secret's value must be well-formed text, or bytes.");
  return value.startsWith(BYTES) || value.startsWith(TEXT) ? TEXT + value : value;
}

export function valueIn({ stored }: Pick<Secret, 'stored'>): string | Buffer {
  if (stored.startsWith(BYTES)) return Buffer.from(stored.slice(BYTES.length), 'base64');
  return stored.startsWith(TEXT) ? stored.slice(TEXT.length) : stored;
}

const TIME = v.pipe(v.number(), v.finite());
const ADDRESSES = v.array(v.object({ project: v.string(), env: v.string(), name: v.string() }));
const METADATA: v.GenericSchema = v.object({
  version: v.literal(1),
  expiresAt: v.optional(TIME),
  updatedAt: v.optional(TIME),
  tags: v.optional(v.array(v.unknown())),
  links: v.optional(ADDRESSES),
  awaited: v.optional(ADDRESSES),
  next: v.optional(v.lazy(() => METADATA)),
});

/** `undefined` for what is damaged, or from a later release. */
export function parseMetadata(text: string | undefined): Metadata | undefined {
  if (text === undefined) return { version: 1 };
  const metadata = tryParseJson(text);
  // A long enough chain of `next` overflows the stack.
  return orUndefined(() => v.is(METADATA, metadata)) ? (metadata as Metadata) : undefined;
}

/** Metadata that cannot be read may have held an expiry, so it is an error and not an absence. */
export function checkReadable(secret: Secret): Secret {
  if (secret.unreadable === undefined) return secret;
  throw failure(
    'CORRUPT',
    `The metadata of ${placeOf(secret)} is damaged, or from a later release.`,
    'Upgrade, or clear the secret and set it again.',
  );
}

function checkRotation(rotation: GenerateOptions): GenerateOptions {
  if (typeof rotation !== 'object')
    throw failure('INVALID_ARGUMENT', "rotation must be an object, such as { format: 'token' }.");
  const { format = 'password', length, prefix } = rotation;
  // What cannot be made is refused now, and not on the night that it is due.
  generateSecret({ format, length, prefix });
  return { format, length, prefix };
}

export function withDetails(old: Metadata, { tags, description, rotation, provider }: Details): Metadata {
  if (tags !== undefined && !(Array.isArray(tags) && tags.every((tag) => typeof tag === 'string')))
    throw failure('INVALID_ARGUMENT', 'tags must be an array of text.');
  if (provider != null && !PROVIDER_NAMES.includes(provider))
    throw failure('INVALID_ARGUMENT', `provider must be one of ${PROVIDER_NAMES.join(', ')}.`);
  return {
    ...old,
    tags: tags ?? old.tags,
    description: description ?? old.description,
    rotation: rotation === undefined ? old.rotation : rotation === null ? undefined : checkRotation(rotation),
    provider: provider === undefined ? old.provider : (provider ?? undefined),
  };
}

/** The metadata for a new value. */
export function renewed(old: Metadata, { ttl: given, expires, ...details }: SetOptions, now: number): Metadata {
  const ttl =
    typeof given === 'string'
      ? parseDuration(given)
      : given === null || expires
        ? (given ?? undefined)
        : (given ?? old.ttl);
  if (expires !== undefined && (ttl !== undefined || !(expires instanceof Date && expires.getTime() > now))) {
    throw failure('INVALID_ARGUMENT', 'An expiry must be a time in the future, and cannot go with a ttl.');
  }
  if (ttl !== undefined && !(ttl > 0 && ttl < 1e14))
    throw failure('INVALID_ARGUMENT', 'ttl must be a number of milliseconds above 0.');
  return {
    ...withDetails(old, details),
    createdAt: old.createdAt ?? now,
    updatedAt: now,
    rotating: undefined,
    ttl,
    expiresAt: ttl === undefined ? expires?.getTime() : now + ttl,
  };
}

const namesOf = ({ name, metadata: { links = [] } }: Secret): string[] => [name, ...links.map((link) => link.name)];

export function infoOf({ project, env, name, metadata, derived }: Secret, now: number = Date.now()): SecretInfo {
  const {
    createdAt,
    updatedAt = now,
    expiresAt = Number.POSITIVE_INFINITY,
    tags = [],
    description,
    links = [],
  } = metadata;
  const date = (time: number | undefined): Date | undefined => (time === undefined ? undefined : new Date(time));
  // A ttl may have been given long after the value, and counts from then.
  const life = metadata.ttl ?? expiresAt - updatedAt;
  const isStale = Number.isFinite(expiresAt) && expiresAt - now <= (1 - STALE_AT) * life;
  const state = now >= expiresAt ? 'expired' : isStale ? 'stale' : 'fresh';
  return {
    name,
    project,
    env,
    state,
    tags: [...tags],
    description,
    createdAt: date(createdAt),
    updatedAt: date(metadata.updatedAt),
    expiresAt: date(metadata.expiresAt),
    links,
    rotation: metadata.rotation,
    rotatedAt: date(metadata.rotatedAt),
    provider: metadata.provider,
    ...(derived && { from: derived.from, uses: derived.inputs.flatMap(namesOf) }),
  };
}
