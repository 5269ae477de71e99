// A `.env` file as people write it: for dotenv, for Compose or for a shell.
import { KeyringError } from '@passwd-keyring/api';
import { checkLineCount, dotenvValues, faultAt, normalised, SHELL_GUARD, splitDotenv } from '../dotenv.js';
import { readAsCompose } from './compose.js';
import { doubtAbout, dropsText } from './doubts.js';
import { type Assignment, Reading, type Remark, Unreadable } from './reading.js';
import { readAsShell } from './shell.js';

export { LARGEST_ENV_FILE } from '../dotenv.js';
export { decodeFile } from './encoding.js';

export interface EnvSyntaxOptions {
  /** The program that the file was written for. With none, it is read as dotenv reads it, and doubts are told. */
  syntax?: 'dotenv' | 'compose' | 'shell' | undefined;
  /** Such as `windows-1251`. With none, UTF-8 and UTF-16 are known by themselves, and any other is guessed at. */
  encoding?: string | undefined;
}

interface Found {
  assignments: Assignment[];
  remarks: Remark[];
}

const MOST_WARNINGS = 20;

function readAsDotenv(text: string, file: string, isSettled: boolean): Found {
  const statements = splitDotenv(text, file);
  const mayBeAnothers = !isSettled && !statements.some(({ source }) => source === SHELL_GUARD);
  const found: Found = { assignments: [], remarks: [] };
  for (const statement of statements) {
    const { name, source, line } = statement;
    if (name === undefined) continue;
    const value = dotenvValues(source).get(name);
    if (value === undefined) throw faultAt(file, line, 'has a name that dotenv passes over. Rename it.');
    if (!isSettled && dropsText(statement)) {
      throw faultAt(
        file,
        line,
        'has a "#" at which dotenv would cut its value. Quote the value, or say which program the file is for with --syntax.',
      );
    }
    const doubt = mayBeAnothers && doubtAbout(statement, value);
    if (doubt) found.remarks.push({ line, text: doubt });
    found.assignments.push({ name, value, line });
  }
  return found;
}

function readAs(syntax: EnvSyntaxOptions['syntax'], text: string, file: string): Found {
  if (syntax === undefined || syntax === 'dotenv') return readAsDotenv(text, file, syntax !== undefined);
  if (syntax !== 'compose' && syntax !== 'shell') {
    throw new KeyringError('INVALID_ARGUMENT', 'syntax must be dotenv, compose, shell or json.');
  }
  checkLineCount(text, file);
  // Between quotes, Compose keeps a line's end as it is.
  const reading = new Reading(syntax === 'compose' ? text : normalised(text, file), (name) =>
    Object.hasOwn(process.env, name) ? process.env[name] : undefined,
  );
  try {
    (syntax === 'compose' ? readAsCompose : readAsShell)(reading);
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    throw faultAt(file, error.line, error.message, error.kind === 'size' ? 'TOO_LARGE' : 'CONFIG');
  }
  return reading;
}

/** Every program takes the padded last line of wrapped base64 for a name. It would be lost, and be printed. */
function isTailOf(above: string, { name, value }: Assignment): boolean {
  const tail = `${name}=${value}`;
  if (!/^[\w-]+==?$/.test(tail)) return false;
  const head =
    above
      .trimEnd()
      .split(/[^\w+/-]/)
      .at(-1) ?? '';
  const whole = (head + tail).replaceAll('-', '+').replaceAll('_', '/');
  if (head.length < 32 || Buffer.from(whole, 'base64').toString('base64') !== whole) return false;
  const hasBothCases = (text: string): boolean => /[a-z]/.test(text) && /[A-Z]/.test(text);
  // A name in capitals is likelier a variable that is left empty, unless the line above ends where base64 is wrapped.
  const isWrapped = [64, 76].includes(head.length) && hasBothCases(head) && !tail.includes('_');
  return hasBothCases(tail) || tail.endsWith('==') || isWrapped;
}

export function warningsOf(remarks: Remark[], file: string): string[] {
  const first = remarks.toSorted((a, b) => a.line - b.line).slice(0, MOST_WARNINGS);
  const more = remarks.length - first.length;
  const warnings = first.map(({ line, text }) => `${file}:${line}: line ${line} ${text}`);
  return more > 0 ? [...warnings, `${file}: ${more} more lines are in doubt.`] : warnings;
}

export function readEnvText(
  decoded: { text: string; remarks: Remark[] },
  file: string,
  syntax: EnvSyntaxOptions['syntax'],
): { values: Map<string, string>; warnings: string[] } {
  const { assignments, remarks } = readAs(syntax, decoded.text, file);
  const lines = normalised(decoded.text, file).split('\n');
  const follows = ({ line }: Assignment, at: number): boolean => assignments[at - 1]?.line === line - 1;
  const tail = assignments.find((each, at) => follows(each, at) && isTailOf(lines[each.line - 2] ?? '', each));
  if (tail)
    throw faultAt(
      file,
      tail.line,
      'looks like the end of the value above it. Put that value on one line, or in quotes.',
    );

  const encrypted = assignments
    .filter(({ value }) => value.startsWith('encrypted:'))
    .map(({ line }) => ({ line, text: 'is encrypted, as by dotenvx, and was not decrypted. Decrypt the file first.' }));
  const warnings = warningsOf([...decoded.remarks, ...remarks, ...encrypted], file);
  return { values: new Map(assignments.map(({ name, value }) => [name, value])), warnings };
}
