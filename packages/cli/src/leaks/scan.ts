// Looks for secret values in files, or in what git is about to commit.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, openSync, readdirSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, findProgram } from '@passwd-keyring/files';
import { Failure } from '../failure.js';
import type { Search } from './search.js';

export interface Leak {
  file: string;
  line: number;
  name: string;
}

export interface Report {
  leaks: Leak[];
  files: number;
  /** So the scan cannot vouch for these. */
  unread: { file: string; code: string }[];
}

/** Unless they are named. */
const SKIPPED_FOLDERS = ['.git', 'node_modules'];
const SUBMODULE_MODE = '160000';
const LINE_FEED = 0x0a;

function countLines(bytes: Buffer, from: number, to: number): number {
  let count = 0;
  for (let at = bytes.indexOf(LINE_FEED, from); at >= 0 && at < to; at = bytes.indexOf(LINE_FEED, at + 1)) count++;
  return count;
}

/** One file, piece by piece. */
class FileScan {
  readonly #search: Search;
  readonly #file: string;
  readonly #leaks: Leak[];
  #held: Buffer | undefined;
  #line = 1;
  /** Where each name's last match ended. A form or a line of it that lies within is the same leak. */
  readonly #ends = new Map<string, number>();
  #offset = 0;

  constructor(search: Search, file: string, report: Report) {
    this.#search = search;
    this.#file = file;
    this.#leaks = report.leaks;
    report.files++;
  }

  read(piece: Buffer, isLast: boolean): void {
    const bytes = this.#held ? Buffer.concat([this.#held, piece]) : piece;
    const findings = this.#search.find(bytes);
    const tail = isLast ? bytes.length : findings.tail;
    let counted = 0;
    for (const { name, start, end } of findings.matches) {
      if (start >= tail || this.#offset + start < (this.#ends.get(name) ?? 0)) continue;
      this.#ends.set(name, this.#offset + end);
      this.#line += countLines(bytes, counted, start);
      counted = start;
      const leak = { file: this.#file, line: this.#line, name };
      const last = this.#leaks.at(-1);
      if (last?.file !== leak.file || last.line !== leak.line || last.name !== name) this.#leaks.push(leak);
    }
    if (isLast) return;
    this.#line += countLines(bytes, counted, tail);
    this.#held = Buffer.from(bytes.subarray(tail));
    this.#offset += tail;
  }
}

/** Returns how much it read, which is all that fits unless the file has ended. */
function fill(descriptor: number, buffer: Buffer): number {
  let length = 0;
  for (let more = 1; more > 0 && length < buffer.length; length += more) {
    more = readSync(descriptor, buffer, length, buffer.length - length, null);
  }
  return length;
}

/** Links inside a folder are not followed. */
export function scanPaths(search: Search, paths: string[]): Report {
  const report: Report = { leaks: [], files: 0, unread: [] };
  const buffer = Buffer.allocUnsafe(1024 * 1024);

  function scanFile(file: string): void {
    const descriptor = openSync(file, constants.O_RDONLY);
    try {
      const scan = new FileScan(search, file, report);
      for (let length = buffer.length; length === buffer.length; ) {
        length = fill(descriptor, buffer);
        scan.read(buffer.subarray(0, length), length < buffer.length);
      }
    } finally {
      closeSync(descriptor);
    }
  }

  function scanFolder(folder: string): void {
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      if (entry.isFile()) attempt(scanFile, join(folder, entry.name));
      else if (entry.isDirectory() && !SKIPPED_FOLDERS.includes(entry.name))
        attempt(scanFolder, join(folder, entry.name));
    }
  }

  function attempt(scan: (path: string) => void, path: string): void {
    try {
      scan(path);
    } catch (error) {
      if (!codeOf(error)) throw error;
      report.unread.push({ file: path, code: codeOf(error) });
    }
  }

  for (const path of paths) attempt((each) => (statSync(each).isDirectory() ? scanFolder : scanFile)(each), path);
  return report;
}

/** The files that a commit would add or change, each with the id of its content in the index. */
function stagedFiles(git: string, paths: string[]): { file: string; id: string }[] {
  const options = ['--cached', '--raw', '-z', '--no-abbrev', '--no-renames', '--no-relative', '--diff-filter=du'];
  try {
    const listing = execFileSync(git, ['-c', 'core.fsmonitor=false', 'diff', ...options, '--', ...paths], {
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'ignore'],
      maxBuffer: Number.POSITIVE_INFINITY,
    });
    return [...listing.matchAll(/:\d+ (\d+) \w+ (\w+) \w+\0([^\0]*)\0/g)]
      .filter(([, mode]) => mode !== SUBMODULE_MODE)
      .map(([, , id = '', file = '']) => ({ file, id }));
  } catch {
    throw new Failure(
      'usage',
      'git could not list what is staged. Run this inside a repository, with paths that are in it.',
    );
  }
}

/** The content is the index's, which the working folder may no longer have. */
export async function scanStaged(search: Search, paths: string[]): Promise<Report> {
  const git = findProgram('git');
  if (!git) throw new Failure('usage', '--staged needs git, which is not on the PATH.');
  const files = stagedFiles(git, paths);
  const report: Report = { leaks: [], files: 0, unread: [] };
  const child = spawn(git, ['cat-file', '--batch'], { stdio: ['pipe', 'pipe', 'inherit'] });
  child.stdin.on('error', () => {}).end(files.map(({ id }) => `${id}\n`).join(''));
  const closed = once(child, 'close');

  // For each id comes a line that ends in the size, then the content, and then a line feed.
  const waiting = files.values();
  let header = '';
  let current: { scan: FileScan; left: number } | undefined;
  for await (let bytes of child.stdout as AsyncIterable<Buffer>) {
    while (bytes.length > 0) {
      const length = current ? Math.min(current.left, bytes.length) : bytes.indexOf(LINE_FEED) + 1 || bytes.length;
      const piece = bytes.subarray(0, length);
      bytes = bytes.subarray(length);
      if (current) {
        current.left -= length;
        current.scan.read(piece, current.left === 0);
        if (current.left === 0) current = undefined;
        continue;
      }
      header += piece.toString('latin1');
      if (!header.endsWith('\n')) continue;
      const { file = '' } = waiting.next().value ?? {};
      const size = / blob (\d+)\n$/.exec(header)?.[1];
      header = '';
      if (size) current = { scan: new FileScan(search, file, report), left: Number(size) + 1 };
      else report.unread.push({ file, code: 'git does not have it' });
    }
  }
  const [status] = await closed;
  if (status !== 0) throw new Failure('store', 'git could not give what is staged, so it was not all scanned.');
  return report;
}
