// Reads an INI file, with the meaning that Perl's Config::Tiny gives it. Nothing here does I/O.
// The `ini` package would nest `[backup.sh]`, cut a value at `#`, halve backslashes, and drop comments in an edit.
import { autoError } from '../errors.js';

/** Config::Tiny's name for what comes before the first section. */
export const TOP = '_';

export interface Assignment {
  key: string;
  value: string;
  line: number;
}

type Line =
  | { kind: 'blank' | 'wrong' }
  | { kind: 'heading'; name: string }
  | { kind: 'assignment'; key: string; value: string; valueAt: number };

const SPACE = ' \t\f\v';

/** `String.trim` also takes no-break spaces, which Perl keeps. */
function trim(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && SPACE.includes(text.charAt(start))) start++;
  while (start < end && SPACE.includes(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

export function parseLine(raw: string): Line {
  if (/^[ \t\f\v]*([#;]|$)/.test(raw)) return { kind: 'blank' };
  const withoutComment = raw.replace(/[ \t\f\v];[ \t\f\v].+$/s, '');
  const text = trim(withoutComment);
  if (text.length > 2 && text.startsWith('[') && text.endsWith(']'))
    return { kind: 'heading', name: trim(text.slice(1, -1)) };
  const equals = withoutComment.indexOf('=');
  const key = trim(withoutComment.slice(0, Math.max(equals, 0)));
  if (key === '') return { kind: 'wrong' };
  const value = trim(withoutComment.slice(equals + 1));
  return { kind: 'assignment', key, value, valueAt: withoutComment.indexOf(value, equals + 1) };
}

/** Each section's assignments, in the order of their lines. */
export function parseIni(text: string, file: string): Map<string, Assignment[]> {
  let section: Assignment[] = [];
  const sections = new Map([[TOP, section]]);
  for (const [at, raw] of text.split(/\r{1,2}\n|\r|\n/).entries()) {
    const line = parseLine(raw);
    const number = at + 1;
    if (line.kind === 'assignment') section.push({ key: line.key, value: line.value, line: number });
    if (line.kind === 'heading') {
      section = sections.get(line.name) ?? [];
      sections.set(line.name, section);
    }
    // The line is not quoted: it may be a password.
    if (line.kind === 'wrong') {
      throw autoError(
        'CONFIG',
        `${file}:${number}: line ${number} is not "name = value", a [section] or a comment.`,
        'Correct it.',
      );
    }
  }
  return sections;
}
