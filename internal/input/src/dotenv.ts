// The dotenv package gives every value. It passes over what it cannot read, so the lines are checked here.
import { KeyringError } from '@passwd-keyring/api';
import { parse } from 'dotenv';

/** dotenv ignores this line, and a shell stops at it. */
export const SHELL_GUARD = 'return 1 2>/dev/null; exit 1 # For dotenv only. A shell would misread the quotes below.';
export const LARGEST_ENV_FILE: number = 16 * 1024 * 1024;
const MOST_LINES = 200_000;
/** Room for the longest value, however it is spelt. */
export const LONGEST_STATEMENT: number = 160 * 1024;
export const DOTENV_NAME: RegExp = /^(?!__proto__$)[\w.-]+$/;

const START = /[^\S\n]*(?:export[^\S\n]+)?([\w.-]+)(?:[^\S\n]*=|:(?=[^\S\n]))/y;
const QUOTED = /\s*(['"`])(?:\\\1|(?!\1)[\s\S])*\1[^\S\n]*(?:#[^\n]*)?(?=\n|$)/y;

export interface Statement {
  /** None for a comment or an empty line. */
  name: string | undefined;
  source: string;
}

export interface StatementInFile extends Statement {
  line: number;
  isQuoted: boolean;
}

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

/** No message quotes a line, which may hold a secret. */
export const faultAt = (
  file: string,
  line: number,
  what: string,
  code: 'CONFIG' | 'TOO_LARGE' = 'CONFIG',
): KeyringError => new KeyringError(code, `${file}:${line}: line ${line} ${what}`);

export const tooLongAt = (file: string, line: number): KeyringError =>
  faultAt(file, line, 'is too long: a value holds up to 64 KiB.', 'TOO_LARGE');

export const countLineBreaks = (text: string): number => text.split('\n', MOST_LINES + 2).length - 1;

export function checkLineCount(text: string, file: string): void {
  if (countLineBreaks(text) <= MOST_LINES) return;
  throw new KeyringError('TOO_LARGE', `${file} is past the 200,000 lines that it may have.`, {
    hint: 'Split it in two.',
  });
}

/** With every kind of line break as a line feed. */
export function normalised(written: string, file: string): string {
  const text = written.replaceAll('\r\n', '\n').replaceAll('\r', '\n');
  checkLineCount(text, file);
  return text;
}

/** A file's assignments, comments and empty lines. Any other line is an error. */
export function splitDotenv(written: string, file: string): StatementInFile[] {
  const text = normalised(written, file);
  const statements: StatementInFile[] = [];
  let at = 0;
  let line = 1;
  while (at < text.length) {
    const rest = text.slice(at, at + LONGEST_STATEMENT);
    const start = matchAt(START, rest, 0);
    const isQuoted = Boolean(start && matchAt(QUOTED, rest, START.lastIndex));
    const end = isQuoted ? QUOTED.lastIndex : rest.indexOf('\n');
    const source = end < 0 ? rest : rest.slice(0, end);
    if (source.length === LONGEST_STATEMENT) throw tooLongAt(file, line);
    if (!start && !/^\s*(#|$)/.test(source) && source !== SHELL_GUARD) {
      throw faultAt(file, line, 'is not NAME=value or a comment. Correct it, or close the quote above it.');
    }
    statements.push({ name: start?.[1], source, line, isQuoted });
    at += source.length + 1;
    line += countLineBreaks(source) + 1;
  }
  return statements;
}

export const dotenvValues = (text: string): Map<string, string> => new Map(Object.entries(parse(text)));

/** The line that dotenv, Node's `--env-file`, Compose and a shell all read as exactly this value, if there is one. */
export function commonLine(name: string, value: string): string | undefined {
  if (!DOTENV_NAME.test(name) || /[\0\r]/.test(value)) return undefined;
  // Only to a shell does a last backslash leave the quote after it alone.
  if (!value.includes("'") && !value.endsWith('\\')) return `${name}='${value}'`;
  // After any other backslash than these, every reader keeps both characters.
  return /["$`]|\\(?:[\n\\0abcfnrtv]|$)/.test(value) ? undefined : `${name}="${value}"`;
}

/** A backtick is written as its number, so that a shell that reads the file by mistake runs nothing. */
export function composeLine(name: string, value: string): string | undefined {
  if (!DOTENV_NAME.test(name) || value.includes('\0')) return undefined;
  const escaped = value
    .replace(/["$\\]/g, '\\$&')
    .replaceAll('\r', '\\r')
    .replaceAll('`', '\\0140');
  return `${name}="${escaped}"`;
}

/** The line that dotenv reads back as exactly this value, if there is one, and whether a shell could read it safely. */
export function dotenvLine(name: string, value: string): { source: string; isShellSafe: boolean } | undefined {
  const spellings: [spelling: string, isShellSafe: boolean][] = [
    [`'${value}'`, !value.includes("'")],
    [`"${value.replaceAll('\r', '\\r')}"`, !/["$`\\\r]/.test(value)],
    [`\`${value}\``, false],
    [value, false],
  ];
  // A backslash before the last quote, or a quote that is left open, would take in the lines that follow.
  const readsBack = ([spelling]: [string, boolean]): boolean =>
    ['', ...[...'\'"`'].map((quote) => `\n_=${quote}`)].every((next) => parse(`x=${spelling}${next}`).x === value);
  const found = [...spellings.filter(([, isSafe]) => isSafe), ...spellings].find(readsBack);
  return found && DOTENV_NAME.test(name) && !value.includes('\0')
    ? { source: `${name}=${found[0]}`, isShellSafe: found[1] && /^[a-z_]\w*$/i.test(name) }
    : undefined;
}
