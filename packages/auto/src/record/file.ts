// The record: the file that says which store a group is kept in. It is a stored format, which every later release must
// read: the JSON `{ version, group, entries }`, with a `RecordEntry` for each machine and caller.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Identity } from '@passwd-keyring/api';
import { redact } from '@passwd-keyring/api/internal';
import {
  attempt,
  expandHome,
  makeFolder,
  orUndefined,
  replaceFile,
  shortenHome,
  stateFolder,
  usualStateFolder,
} from '@passwd-keyring/files';

const VERSION = 1;
const LARGEST = 1024 * 1024;

export interface RecordedStore {
  backend: string;
  place: Identity;
}

/** Where one machine keeps the group. */
export interface RecordEntry {
  host: string;
  /** A digest of the machine's id, where it has one. */
  machine: string;
  /** What sets the caller apart: a file, wallet or collection of its own, and the rule that named its store. */
  options: Record<string, string>;
  /** More than one only where older data was in both. */
  stores: RecordedStore[];
  /** Backends that may have older data of the group, and could not be looked into. */
  unseen: string[];
}

export interface RecordFile {
  path: string;
  group?: string;
  entries: RecordEntry[];
  problem?: 'damaged' | 'unreadable' | 'from a later release';
}

/** FNV-1a. It only tells names apart, which is not worth the time that loading `node:crypto` takes. */
export function digestOf(text: string): string {
  let hash = 0x811c9dc5;
  for (const byte of Buffer.from(text)) hash = Math.imul(hash ^ byte, 0x01000193);
  return (hash >>> 0).toString(16).padStart(8, '0');
}

/** Cron may lack the desktop's XDG_STATE_HOME, and a sandbox may lack the home. So the record is kept in both. */
export function recordPaths(group: string): string[] {
  const name = `group-${group.replace(/[^\w-]+/g, '-').slice(0, 40)}-${digestOf(group)}`;
  // A container's user may have no home.
  const usual = orUndefined(usualStateFolder);
  const chosen = orUndefined(stateFolder);
  const paths = usual ? [join(usual, 'stores', `${name}.json`)] : [];
  // A process with another home may inherit the variable, and must not be led to this home's stores.
  if (chosen && chosen !== usual) paths.push(join(chosen, 'stores', `${name}-${digestOf(usual ?? '')}.json`));
  return paths;
}

/** Every group's record. */
export function readAllRecords(): RecordFile[] {
  const folders = [...new Set(recordPaths('').map((path) => dirname(path)))].filter((folder) => existsSync(folder));
  const paths = folders.flatMap((folder) =>
    (attempt(() => readdirSync(folder), 'EACCES', 'ENOTDIR') ?? []).map((name) => join(folder, name)),
  );
  return paths.filter((path) => path.endsWith('.json')).map(readRecordFile);
}

/** A path in the home is written as `~/…`, so that a home which is moved or copied keeps to its own files. */
function withPaths(entries: RecordEntry[], change: (text: string) => string): RecordEntry[] {
  const changed = (place: Identity): Identity =>
    Object.fromEntries(Object.entries(place).map(([name, text]) => [name, orUndefined(() => change(text)) ?? text]));
  return entries.map((entry) => ({
    ...entry,
    options: changed(entry.options),
    stores: entry.stores.map(({ backend, place }) => ({ backend, place: changed(place) })),
  }));
}

const isText = (value: unknown): value is string => typeof value === 'string';
const isTextByName = (value: unknown): boolean =>
  typeof value === 'object' && value !== null && Object.values(value).every(isText);
const isStore = (store: Partial<RecordedStore> | null): boolean => isText(store?.backend) && isTextByName(store.place);

function isEntry(entry: Partial<RecordEntry> | null): entry is RecordEntry {
  const { host, machine, options, stores, unseen } = entry ?? {};
  const hasStores = Array.isArray(stores) && stores.length > 0 && stores.every(isStore);
  return (
    isText(host) &&
    isText(machine) &&
    isTextByName(options) &&
    hasStores &&
    Array.isArray(unseen) &&
    unseen.every(isText)
  );
}

export function parseRecord(text: string): Omit<RecordFile, 'path'> {
  try {
    const { version, group, entries } = JSON.parse(text);
    if (version > VERSION) return { entries: [], problem: 'from a later release' };
    if (version === VERSION && entries.every(isEntry))
      return { group: String(group), entries: withPaths(entries, expandHome) };
  } catch {
    // Told below.
  }
  return { entries: [], problem: 'damaged' };
}

export function readRecordFile(path: string): RecordFile {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) return { path, entries: [] };
    if (!stats.isFile() || stats.size > LARGEST) return { path, entries: [], problem: 'damaged' };
    return { path, ...parseRecord(readFileSync(path, 'utf8')) };
  } catch (error) {
    // A home such as /dev/null can hold no record.
    return { path, entries: [], ...((error as NodeJS.ErrnoException).code !== 'ENOTDIR' && { problem: 'unreadable' }) };
  }
}

/** After sudo -E, a folder made by root would shut the home's owner out of it. */
function isRootInAnothersFolder(folder: string): boolean {
  if (process.getuid?.() !== 0) return false;
  if (!existsSync(folder) && dirname(folder) !== folder) return isRootInAnothersFolder(dirname(folder));
  return statSync(folder).uid !== 0;
}

/** A reader finds the old file or the new. It never fails: without a record, the stores are looked into again. */
export function writeRecordFile(path: string, group: string, entries: RecordEntry[]): void {
  try {
    if (isRootInAnothersFolder(dirname(path))) return;
    makeFolder(dirname(path));
    const written = withPaths(withPaths(entries, redact), shortenHome);
    replaceFile(path, `${JSON.stringify({ version: VERSION, group, entries: written }, null, 2)}\n`);
  } catch {
    // See above.
  }
}
