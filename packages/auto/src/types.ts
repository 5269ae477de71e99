import type { Backend, Finding, KeyringErrorCode, OpenOptions } from '@passwd-keyring/api';
import type { BuiltInOptions } from './backends.js';

/** A name, a list of them with spaces between, or an array. */
export type Names = string | readonly string[];

export interface KeyringOptions extends OpenOptions, BuiltInOptions {
  /** The config file, which must then exist. */
  config?: string | undefined;
  /**
   * For a tool whose users do not have our command. Where the system has no store, it gets a vault file of its own, and
   * never memory. `group` is then required, and names that file and the variable for its master password.
   */
  standalone?: boolean | undefined;
  /** Use this backend, or fail. */
  force?: Names | undefined;
  /** Try these first. */
  prefer?: Names | undefined;
  /** Never use these. */
  forbid?: Names | undefined;
  /** More backends, to be named by their ids. One with the id of a built-in backend takes its place. */
  backends?: readonly Backend<never>[] | undefined;
  /** Options for one backend alone, by its name: `{ keepass: { file } }`. */
  options?: unknown;

  /** Any other option goes to whichever backend is tried. One that no backend knows is warned of. */
  [backendOption: string]: unknown;
}

export interface Setting {
  /** `force`, or `pwsafe3.file` for a backend's option. */
  name: string;
  /** `(hidden)` for what may be a secret. */
  value: string;
  /** `the call`, a variable's name, `file:line`, or `the default`. */
  source: string;
}

export interface Candidate {
  backend: string;
  outcome: 'taken' | 'passed over' | 'failed' | 'not tried';
  reason: string;
  /** What the backend says of its store, if it was reached. */
  findings: Finding[];
}

/** Why `getKeyring` does what it does here. It holds no secret. */
export interface Explanation {
  /** The id of the backend that is taken, if any is. */
  backend: string | undefined;
  /** Whether that is memory, for want of any store. */
  isFallback: boolean;
  /** Whether what it stores outlasts the process. */
  outlastsProcess: boolean;
  /** What `getKeyring` throws otherwise. */
  error: { code: KeyringErrorCode; message: string } | undefined;
  /** What a call on that backend would fail with, as far as that can be told without a prompt. */
  problem: { code: KeyringErrorCode; message: string } | undefined;
  /** Where this machine's record says that the group is kept. */
  record: { file: string; stores: string[] } | undefined;
  /** The stores besides the one taken that hold the group, or may where that cannot be told. */
  otherStores: { backend: string; holdsGroup: 'yes' | 'maybe' }[];
  /** Whether the group has entries that this caller does not reach. A warning says where, and how to move them. */
  isMisplaced: boolean;
  /** Each group that has a section of the config, or a record on this machine. */
  groups: { group: string; store: string; source: string }[];
  desktop: string;
  configFile: string | undefined;
  settings: Setting[];
  candidates: Candidate[];
  warnings: string[];
  /** All of this, as `PASSWD_KEYRING_DEBUG=1` prints it. */
  toString(): string;
}
