// The system says little of why a program did not start, and "no such file" is also its word for a bad `#!` line.
import { closeSync, existsSync, openSync, readSync, statSync } from 'node:fs';
import { delimiter, dirname, join, resolve, sep } from 'node:path';
import { attempt } from '@passwd-keyring/files';
import { quoted } from '../output.js';

const UNREADABLE = ['ENOENT', 'EACCES', 'EISDIR', 'ENOTDIR', 'ELOOP'];

function fileOf(program: string): string | undefined {
  const isPath = program.includes('/') || program.includes(sep);
  const folders = isPath ? ['.'] : (process.env.PATH ?? '').split(delimiter);
  return program ? folders.map((folder) => resolve(folder, program)).find(existsSync) : undefined;
}

export function isRunnable(program: string): boolean {
  const file = fileOf(program);
  if (!file) return false;
  const stats = statSync(file);
  return stats.isFile() && (stats.mode & 0o111) !== 0;
}

/** What follows the file's `#!`. */
function interpreterLineOf(file: string): string | undefined {
  const descriptor = attempt(() => openSync(file, 'r'), ...UNREADABLE);
  if (descriptor === undefined) return undefined;
  const start = Buffer.alloc(256);
  attempt(() => readSync(descriptor, start), ...UNREADABLE);
  closeSync(descriptor);
  return /^#![ \t]*([^\n\0]*)/.exec(start.toString())?.[1];
}

function isInstalledByNpm(program: string, folder: string = process.cwd()): boolean {
  if (existsSync(join(folder, 'node_modules/.bin', program))) return true;
  return dirname(folder) !== folder && isInstalledByNpm(program, dirname(folder));
}

/** `env`, where a `#!` line names it, fails for this too, in words that hide the cause. */
export function carriageReturnIn(program: string): string | undefined {
  const file = fileOf(program);
  if (!file || !interpreterLineOf(file)?.endsWith('\r')) return undefined;
  return `the #! line of ${file} ends in a carriage return. Save the file with LF line endings`;
}

function whyNotFound(program: string): string {
  const file = fileOf(program);
  const interpreter = file && interpreterLineOf(file)?.split(/[ \t]/)[0];
  if (interpreter) return carriageReturnIn(program) ?? `${file} is a script for ${interpreter}, which is not there`;
  if (file) return `${file} needs a loader that is not there. It may be built for another system`;
  if (/^\w+=/.test(program)) return 'there is no such program. To set a variable, put "env" before it';
  if (program.includes(' ')) return 'there is no such program. Give a command as separate words, or after "sh -c"';
  if (program && isInstalledByNpm(program))
    return `it is only in node_modules/.bin, which is not on the PATH. Run it as "run -- npx ${program}"`;
  return 'there is no such program';
}

export function whyNotStarted(program: string, code: string | undefined, variables: Map<string, string>): string {
  if (code === 'ENOENT') return whyNotFound(program);
  const file = code === 'EACCES' && fileOf(program);
  if (file) return `${file} is ${statSync(file).isFile() ? 'not executable. "chmod +x" makes it so' : 'not a file'}`;
  if (code !== 'E2BIG') return `the system said ${quoted(String(code))}`;
  const kibibytes = Math.ceil(Buffer.byteLength([...variables].flat().join('=')) / 1024);
  return `its variables are past the system's limit, with ${kibibytes} KiB of secrets. Give it only those that it needs, with --only`;
}
