// Which of a record's entries speak for one caller on this machine.
import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import type { Identity, OptionInfo, SharedBy } from '@passwd-keyring/api';
import { redact } from '@passwd-keyring/api/internal';
import { orUndefined } from '@passwd-keyring/files';
import { storeWarning, type Warning } from '../errors.js';
import {
  digestOf,
  type RecordEntry,
  type RecordedStore,
  type RecordFile,
  readRecordFile,
  recordPaths,
  writeRecordFile,
} from './file.js';

/** Each run of a container may have a new host name. The oldest entries make way. */
const MOST_ENTRIES = 100;
/** The fields of an entry's `options` that tell the rule by which its store was named. */
const RULE_FIELDS = ['force', 'prefer', 'app'];

/** What sets a caller apart. Those who agree in it share an entry. */
export type Caller = Record<string, string>;

function machineDigest(): string {
  const id = orUndefined(() => readFileSync('/etc/machine-id', 'utf8').trim());
  return id ? digestOf(id) : '';
}

/** The record has an address without the secret of its login. */
const isSameText = (a: string, b: string | undefined): boolean =>
  a === b || (b !== undefined && redact(a) === redact(b));

const isSubset = (some: Identity, all: Identity): boolean =>
  Object.entries(some).every(([name, text]) => isSameText(text, all[name]));

export const isSame = (a: Identity, b: Identity): boolean => isSubset(a, b) && isSubset(b, a);

const placeOf = (caller: Caller): Caller =>
  Object.fromEntries(Object.entries(caller).filter(([name]) => !RULE_FIELDS.includes(name)));

/** Such as `pwsafe3 (/home/ann/work.psafe3)`. */
export function describeStore({ backend, place }: RecordedStore): string {
  const details = redact(Object.values(place).join(', '));
  return details ? `${backend} (${details})` : backend;
}

/** Whether the store that was opened is another than the recorded one. A place that says less, or other things, may be it. */
export const isElsewhere = (place: Identity, identity: Identity = {}): boolean =>
  Object.keys(place).every((name) => name in identity) && !isSubset(place, identity);

/** The options that lead back to a recorded store. Never to a server, which gets a token only where the user names it. */
export function optionsToReach(
  place: Identity = {},
  backend: { declared: Record<string, OptionInfo> | undefined; sharedBy: SharedBy | undefined },
): Identity {
  const isMadeOfOptions = Object.entries(place).every(
    ([name, text]) => backend.declared?.[name]?.locates && !text.includes('***'),
  );
  return isMadeOfOptions && backend.sharedBy !== 'network' ? place : {};
}

/** What is known of where one group is kept. */
export class GroupRecord {
  readonly group: string;
  readonly #self = { host: hostname(), machine: machineDigest() };
  readonly #files: RecordFile[];

  constructor(group: string) {
    this.group = group;
    this.#files = recordPaths(group).map(readRecordFile);
  }

  /** Every machine's entries. */
  get all(): RecordEntry[] {
    return this.#files.flatMap(({ entries }) => entries);
  }

  /** This machine's, the newest first. */
  get ours(): RecordEntry[] {
    return this.#files.flatMap(({ entries }) => entries.filter((entry) => this.#isOurs(entry)).reverse());
  }

  /** The files that hold anything of it. */
  get paths(): string[] {
    return this.#files.filter(({ entries }) => entries.length > 0).map(({ path }) => path);
  }

  get warnings(): Warning[] {
    return this.#files
      .filter(({ problem }) => problem)
      .map(({ path, problem }) =>
        storeWarning(
          `${path}, which says where the group ${JSON.stringify(this.group)} is kept, is ${problem}. The stores are looked into instead.`,
        ),
      );
  }

  entryFor(caller: Caller): RecordEntry | undefined {
    return this.ours.find(({ options }) => isSame(options, caller));
  }

  /** The entries of all who have no other store of their own than this caller has, whatever rule they go by. Its own comes first. */
  entriesLike(caller: Caller): RecordEntry[] {
    const own = [caller, placeOf(caller)].flatMap((each) => this.entryFor(each) ?? []);
    return [...new Set([...own, ...this.ours.filter(({ options }) => isSame(placeOf(options), placeOf(caller)))])];
  }

  /** The stores of a machine that has our id under another name, and so may be this one before it was renamed. */
  formerStoresFor(caller: Caller): RecordedStore[] {
    const { machine } = this.#self;
    return (
      this.all.findLast((entry) => machine && entry.machine === machine && isSame(entry.options, caller))?.stores ?? []
    );
  }

  /** Adds a store, if one is given, and sets what is still unseen. Another process may have recorded one meanwhile. */
  save(caller: Caller, store: RecordedStore | undefined, unseen: string[]): void {
    const isCallers = (entry: RecordEntry): boolean => this.#isOurs(entry) && isSame(entry.options, caller);
    for (const { path } of this.#files) {
      const { entries, problem } = readRecordFile(path);
      if (problem === 'from a later release') continue;
      const known = (entries.find(isCallers) ?? this.entryFor(caller))?.stores ?? [];
      const stores = store ? [...known.filter(({ backend }) => backend !== store.backend), store] : known;
      const stillUnseen = unseen.filter((id) => !stores.some(({ backend }) => backend === id));
      const ours = { ...this.#self, options: caller, stores, unseen: stillUnseen };
      writeRecordFile(path, this.group, [...entries.filter((entry) => !isCallers(entry)), ours].slice(-MOST_ENTRIES));
    }
  }

  /** A sandbox may hide the machine's id. */
  #isOurs(entry: RecordEntry): boolean {
    const { host, machine } = this.#self;
    return entry.host === host && (entry.machine === machine || !entry.machine || !machine);
  }
}
