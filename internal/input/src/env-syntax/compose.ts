// A `.env` file as Docker Compose reads it.
import type { Reading } from './reading.js';
import { expandAll } from './variables.js';

const ESCAPES: Record<string, string> = {
  a: '\x07',
  b: '\b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
  '\\': '\\',
  $: '$$',
};

/** Compose counts every brace, but not the character after an opening one. Failing that, the line's last one closes. */
function insideBraces(text: string, reading: Reading): string {
  const longest = /^([^\n]*)\}/.exec(text)?.[1] ?? reading.fail('has a "${" that is not closed.');
  let depth = 1;
  for (const { 0: brace, index } of longest.matchAll(/\{.?|\}/gs)) {
    depth += brace === '}' ? -1 : 1;
    if (depth === 0) return longest.slice(0, index);
  }
  return longest;
}

/** Two dollar signs stand for one. */
const expanded = (text: string, reading: Reading): string =>
  expandAll(text, reading, { first: 'environment', insideBraces, onOther: (pair) => (pair === '$$' ? '$' : pair) });

/** `\0` and three digits is a character. With any other digits, only the 0 is dropped. */
const fromOctal = (digits: string): string =>
  /^[0-3][0-7]{2}$/.test(digits) ? String.fromCharCode(Number.parseInt(digits, 8)) : `\\${digits}`;

const unescaped = (text: string): string =>
  text.replace(/\\(?:0(\d{0,3})|([abfnrtv\\$]))/g, (_, digits?: string, letter = '') =>
    digits === undefined ? (ESCAPES[letter] ?? '') : fromOctal(digits),
  );

/** To Compose a carriage return is only a space, so it would take a file with no other line ends for one line. */
function restOfLine(reading: Reading): string {
  const [line = ''] = reading.take(/[^\n]*/y) ?? [];
  if (/\r\s*\S/.test(line)) reading.fail('ends in a carriage return alone. Save the file with LF line endings.');
  return line;
}

function readValue(reading: Reading): string {
  const [quote] = reading.take(/['"]/y) ?? [];
  if (!quote) {
    const [value = ''] = restOfLine(reading).split(' #');
    return expanded(value.trimEnd(), reading);
  }
  const inside = reading.take(quote === '"' ? /((?:[^"\\]|\\.)*)"/sy : /((?:[^'\\]|\\.)*)'/sy)?.[1];
  if (inside === undefined) return reading.fail('has a quote that is not closed.');
  const text = inside.replace(/\\(.)/gs, (pair, character) => (character === quote ? quote : pair));
  return quote === '"' ? expanded(unescaped(text), reading) : text;
}

export function readAsCompose(reading: Reading): void {
  while (!reading.isDone) {
    if (reading.take(/\s/y)) continue;
    reading.startStatement();
    if (reading.take(/#/y)) {
      restOfLine(reading);
      continue;
    }
    const [, name, separator] =
      reading.take(/(?:export[^\S\n]+)?([\p{L}\p{N}_.[\]-]+)[^\S\n]*(?:([=:])[^\S\n]*|(?=\n|$))/uy) ?? [];
    if (!name) reading.fail('is not NAME=value or a comment. Correct it, or close the quote above it.');
    // A name alone passes on that variable.
    const value = separator ? readValue(reading) : reading.variable(name, 'environment');
    if (value === undefined) reading.remark('has no value, and this environment has none for it. It was left out.');
    else reading.assign(name, value);
  }
}
