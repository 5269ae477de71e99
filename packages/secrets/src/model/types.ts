export const GLOBAL = 'global';
export const DEFAULT_ENV = 'default';
/** What a variable begins with if it stands for a stored password. */
export const REFERENCE = 'keyring://';

/** A secret's place: the entry's group, realm and user. */
export interface Address {
  project: string;
  env: string;
  name: string;
}

export type Value = string | Uint8Array;

export interface GenerateOptions {
  /** Default `password`. */
  format?: 'password' | 'api-key' | 'token' | 'hex' | 'uuid' | undefined;
  /** Characters, without the prefix. By default 24 for a password, 40 for an API key, 43 for a token and 64 for hex. */
  length?: number | undefined;
  prefix?: string | undefined;
}

export interface Lifetime {
  /** Milliseconds, or text such as `90d`. Each new value gets this long again. `null` ends that. */
  ttl?: number | string | null | undefined;
  /** For this value alone. */
  expires?: Date | undefined;
}

/** All that is known of a secret, but its value. */
export interface SecretInfo extends Address {
  /** `stale` is past 75% of its life. */
  state: 'fresh' | 'stale' | 'expired';
  tags: string[];
  description: string | undefined;
  createdAt: Date | undefined;
  updatedAt: Date | undefined;
  expiresAt: Date | undefined;
  links: Address[];
  /** How a new value is made. Without it, the secret is never regenerated. */
  rotation: GenerateOptions | undefined;
  /** When its previous value was put aside, if it has one. */
  rotatedAt: Date | undefined;
  provider: ProviderName | undefined;
  /** Only for one that is not stored, and that the project file gives. */
  from?: 'default' | 'template';
  /** The stored secrets that its template is made of, and those that they are linked to. */
  uses?: string[];
}

export const PROVIDER_NAMES = ['github', 'stripe', 'openai', 'aws'] as const;
export type ProviderName = (typeof PROVIDER_NAMES)[number];

/** What stays with a secret from one value to the next. `null` removes it. */
export interface Details {
  tags?: readonly string[] | undefined;
  description?: string | undefined;
  rotation?: GenerateOptions | null | undefined;
  /** Who issued it, where its value does not tell. */
  provider?: ProviderName | null | undefined;
}

export interface SetOptions extends Lifetime, Details {}

export interface BatchOptions extends SetOptions {
  overwrite?: boolean | undefined;
  dryRun?: boolean | undefined;
}

export interface ListFilter {
  tag?: string | undefined;
  /** `*` matches any text, and `?` one character. */
  glob?: string | undefined;
  expired?: boolean | undefined;
  stale?: boolean | undefined;
}

export interface Problem {
  name: string;
  /** `untrusted`: the project file gives it a value or a file, and its folder is not trusted yet. */
  problem: 'missing' | 'expired' | 'stale' | 'untrusted';
  required: boolean;
}

/** What became of each of several values that were to be stored. */
export interface Stored {
  name: string;
  outcome: 'added' | 'replaced' | 'same' | 'skipped';
}

export interface VariableOptions {
  only?: readonly string[] | undefined;
  tag?: string | undefined;
  /** Whether a secret replaces a variable that is already set. */
  override?: boolean | undefined;
}
