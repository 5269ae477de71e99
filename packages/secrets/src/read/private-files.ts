// Secrets that a program wants as files. Each process has a folder of its own, named so that others can tell when it died.
import { createHash, randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, statfsSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir, uptime } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { attempt, isPrivateFolder, isRunning, pidSpace, statusOf, whyNotWritten } from '@passwd-keyring/files';
import { failure, warn } from '../model/errors.js';

/** What `statfs` calls tmpfs and ramfs. */
const IN_MEMORY = [0x01021994, 0x858458f6];
const UNUSABLE = ['ENOENT', 'EACCES', 'EPERM', 'EROFS', 'ENOTDIR', 'EEXIST'];
const OWNER = /^(\w+)-(\d+)-(\d+)-/;

function bases(): string[] {
  const all = [process.env.XDG_RUNTIME_DIR ?? '', process.platform === 'linux' ? '/dev/shm' : '', tmpdir()];
  return [...new Set(all.filter((base) => isAbsolute(base)))];
}

const parentIn = (base: string): string => join(base, `passwd-keyring-files-${process.getuid?.() ?? 'own'}`);
const isOurs = (parent: string): boolean => existsSync(parent) && isPrivateFolder(parent);

const isInMemory = (base: string): boolean =>
  process.platform === 'linux' && IN_MEMORY.includes(attempt(() => statfsSync(base).type, ...UNUSABLE) ?? 0);

const ownSpace = (): string =>
  createHash('sha256')
    .update(pidSpace() ?? '')
    .digest('hex')
    .slice(0, 12);

const startOf = (pid: number): number => statusOf(pid)?.startedAt ?? 0;

/** A process in another container cannot be seen from here, so its folder stays until the machine has restarted. */
function isAbandoned(parent: string, name: string): boolean {
  const [, space, pid, startedAt] = OWNER.exec(name) ?? [];
  if (space === ownSpace()) return !isRunning(Number(pid)) || startOf(Number(pid)) !== Number(startedAt);
  const changedAt = statSync(join(parent, name), { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
  return changedAt < Date.now() - uptime() * 1000;
}

/** Removes what a process that was killed has left. */
export function removeAbandonedFiles(): void {
  for (const parent of bases().map(parentIn).filter(isOurs)) {
    for (const name of attempt(() => readdirSync(parent), ...UNUSABLE) ?? []) {
      if (!isAbandoned(parent, name)) continue;
      attempt(() => rmSync(join(parent, name), { recursive: true, force: true }), ...UNUSABLE);
    }
  }
}

/** The files that this process has written, and not yet removed. */
let ownFolder: string | undefined;

function makeOwnFolder(): string {
  const base = bases()
    .sort((a, b) => Number(isInMemory(b)) - Number(isInMemory(a)))
    .find((each) => {
      attempt(() => mkdirSync(parentIn(each), { mode: 0o700 }), ...UNUSABLE);
      return isOurs(parentIn(each));
    });
  if (!base) throw failure('CONFIG', 'There is no folder for private files.', 'Set XDG_RUNTIME_DIR to one.');
  // Other systems never have one.
  if (process.platform === 'linux' && !isInMemory(base))
    warn(`No folder here is kept in memory, so secrets that are files go to the disk, in ${base}.`);
  // Each thread has its own, since it removes that when it ends.
  const folder = mkdtempSync(join(parentIn(base), `${ownSpace()}-${process.pid}-${startOf(process.pid)}-`));
  process.once('exit', removePrivateFiles);
  return folder;
}

/** Returns the path of a new file, which lasts until this process exits. */
export function writePrivateFile(value: string | Buffer): string {
  ownFolder ??= makeOwnFolder();
  const file = join(ownFolder, randomBytes(12).toString('hex'));
  try {
    writeFileSync(file, value, { mode: 0o600, flag: 'wx' });
  } catch (error) {
    throw failure('STORE_FAILURE', `Could not write ${file}: ${whyNotWritten(error)}.`);
  }
  return file;
}

export function removePrivateFiles(): void {
  const folder = ownFolder;
  ownFolder = undefined;
  if (folder) attempt(() => rmSync(folder, { recursive: true, force: true }), ...UNUSABLE, 'EBUSY');
}
