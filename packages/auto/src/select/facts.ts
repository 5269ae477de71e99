// What a choice is made from, and what comes of it. It is all plain data.
import type { Identity, KeyringError, SharedBy } from '@passwd-keyring/api';
import type { Level } from '../config/options.js';
import type { Warning } from '../errors.js';
import type { RecordEntry, RecordedStore } from '../record/file.js';

/** Its secrets are one person's, for all their projects. */
export const PERSONAL_GROUP = 'global';

export interface NamedBackends {
  ids: string[];
  source: string;
  level: Level | undefined;
}

/** Whom a message is for. */
export interface Audience {
  group: string;
  /** A tool's users lack our command, so they are told where to write a rule: `under [group:…] in FILE`. */
  standalone?: { section: string } | undefined;
}

/** All that is known before any store is asked. */
export interface Situation extends Audience {
  /** `vault` is the backend that serves a standalone tool where the system has no store. */
  standalone?: { section: string; vault: string } | undefined;
  app?: string | undefined;
  /** False while the choice is only being explained. */
  isForUse: boolean;
  /** The backend that serves a machine with no store, and why it may not, if so. */
  fallback: { id: string; ban?: string | undefined };
  /** The backends that are in the default order of some system, and those of them that are no desktop's own. */
  defaults: string[];
  laterDefaults: string[];
  force: NamedBackends;
  prefer: NamedBackends;
  forbid: NamedBackends;
  /** The preferred backends that are not installed, each with what to say of it. */
  missing: { id: string; error: KeyringError }[];
  record: {
    paths: string[];
    /** For a caller that names no backend. */
    usual: RecordEntry | undefined;
    /** For callers with the same `force` or `prefer`. */
    byRule: RecordEntry | undefined;
    /** This machine's, by any rule. */
    alike: RecordEntry[];
    /** Where the account's other scripts keep the group, if this one has a file of its own. */
    ofOthers: RecordedStore[];
    /** This machine's, before it was renamed. */
    former: RecordedStore[];
    /** Where any machine that shares the home keeps the group. */
    anywhere: RecordedStore[];
    /** Where apps keep the group by a rule in their own section. */
    ofApps: { app: string; store: RecordedStore }[];
  };
}

export type Opening =
  | {
      state: 'open';
      identity: Identity | undefined;
      sharedBy: SharedBy | undefined;
      isPersistent: boolean;
      /** A variable leads to it, which the next run may not have. */
      isByVariable?: boolean;
    }
  /** Only an absent store is passed over. `isSetUp` if it is another's backend, and was given options of its own. */
  | { state: 'absent'; error: KeyringError; isInstalled: boolean; isSetUp?: boolean }
  | { state: 'failed'; error: KeyringError };

export interface Contents {
  place?: Identity | undefined;
  /** Its file, wallet or collection has yet to be made. A store that fails to say has no `place` either. */
  isUnmade?: boolean;
  /** `undefined` if it cannot be told, and then `error` says why. */
  holds: boolean | undefined;
  error?: KeyringError;
}

/** The questions that a choice may ask. None prompts, or changes anything. */
export interface Probes {
  /** The default order. The desktop is looked at only if the order of the `contenders` depends on it. */
  order(contenders: string[]): string[];
  whyNotSetUp(id: string): string | undefined;
  mayHaveBeenUsed(id: string): boolean;
  /** `place` is followed where nothing else is named. A store that is opened `probeOnly` is not started for that. */
  open(id: string, how: { place?: Identity | undefined; probeOnly?: boolean }): Opening;
  /** These two are about the store that was last opened under that id. */
  inspect(id: string, mayRunCommand: boolean): Contents;
  differsFrom(id: string, place: Identity): string | undefined;
}

export type Question = { [Name in keyof Probes]: [Name, ...Parameters<Probes[Name]>] }[keyof Probes];

/** A part of the choice. It yields each question, and is resumed with the answer. */
export type Deciding<T> = Generator<Question, T, unknown>;

export function* ask<Name extends keyof Probes>(
  name: Name,
  ...args: Parameters<Probes[Name]>
): Deciding<ReturnType<Probes[Name]>> {
  return (yield [name, ...args] as unknown as Question) as ReturnType<Probes[Name]>;
}

/** What became of one backend. */
export interface Verdict {
  backend: string;
  outcome: 'taken' | 'passed over' | 'failed' | 'not tried';
  reason: string;
  /** What it failed with, or why it is absent. */
  error?: KeyringError | undefined;
}

export interface RecordUpdate {
  entry: 'usual' | 'byRule';
  /** These are written at once. With none, only `unseen` is. */
  stores: RecordedStore[];
  unseen: string[];
  /** The taken store is written instead, as soon as it turns out to have an entry. */
  whenUsed?: boolean;
}

export interface Decision {
  result: { id: string; by: 'rule' | 'default' | 'fallback' } | KeyringError;
  verdicts: Verdict[];
  warnings: Warning[];
  updates: RecordUpdate[];
  /** The group has entries that this caller does not reach. */
  isMisplaced: boolean;
  /** The store may be read, and a write fails with this. */
  refusal?: KeyringError | undefined;
}
