// `$NAME`, `${NAME}` and `${NAME:-word}` with its kin, which Compose and a shell read alike.
import type { Reading } from './reading.js';

const DEEPEST = 16;
const BRACED = /^([a-z_]\w*)(?:(:?)([-+?])(.*))?$/is;

interface Rules {
  /** Which wins where both have the variable. */
  first: 'file' | 'environment';
  /** Reads the word after an operator. */
  word(text: string, depth: number): string;
}

/** What follows `${`, up to the brace that closes it for a shell. */
export function insideBraces(text: string, reading: Reading): string {
  let depth = 1;
  for (const { 0: brace, index } of text.matchAll(/\$\{|\}/g)) {
    depth += brace === '}' ? -1 : 1;
    if (depth === 0) return text.slice(0, index);
  }
  return reading.fail('has a "${" that is not closed.');
}

/** `expression` is a bare name, or what was inside the braces. */
export function expand(expression: string, reading: Reading, rules: Rules, depth = 0): string {
  const [, name, colon, operator, word = ''] = BRACED.exec(expression) ?? [];
  if (!name || depth > DEEPEST) return reading.fail('has a kind of expansion that is not supported.', 'unsupported');
  const value = reading.variable(name, rules.first);
  const isMissing = value === undefined || (colon === ':' && value === '');
  if (operator === '-' && isMissing) return rules.word(word, depth + 1);
  if (operator === '+') return isMissing ? '' : rules.word(word, depth + 1);
  if (operator === '?' && isMissing) return reading.fail('needs a variable that is not set.');
  if (value === undefined) reading.remark('uses a variable that is not set, so that part of its value is empty.');
  return value ?? '';
}

/** A text with each variable in it expanded. `onOther` reads any other `$`, with the character after it. */
export function expandAll(
  text: string,
  reading: Reading,
  rules: Pick<Rules, 'first'> & { onOther(pair: string): string; insideBraces: typeof insideBraces },
  depth = 0,
): string {
  const word = (inner: string, deeper: number): string => expandAll(inner, reading, rules, deeper);
  const pattern = /\$(?:([a-z_]\w*)|(\{)|.?)/gis;
  let result = '';
  let at = 0;
  for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
    const [written, name, brace] = match;
    const expression = brace ? rules.insideBraces(text.slice(pattern.lastIndex), reading) : name;
    result += text.slice(at, match.index);
    result +=
      expression === undefined ? rules.onOther(written) : expand(expression, reading, { ...rules, word }, depth);
    if (brace) pattern.lastIndex += `${expression}}`.length;
    at = pattern.lastIndex;
  }
  return result + text.slice(at);
}
