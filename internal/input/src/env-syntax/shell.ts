// A `.env` file as bash reads it with `source`, as far as that is assignments. Nothing is ever run.
import { homedir } from 'node:os';
import type { Reading } from './reading.js';
import { expandAll, insideBraces } from './variables.js';

const C_ESCAPES: Record<string, string> = {
  a: '\x07',
  b: '\b',
  e: '\x1b',
  E: '\x1b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};
const END_OF_WORD = /(?=[ \t\n;]|$)/y;
const BLANKS = /(?:[ \t]|\\\n)*/y;

const refuseCommand = (reading: Reading): never =>
  reading.fail('takes its value from a command, and none is ever run. Set that secret by hand.', 'command');

const refuseOther = (reading: Reading): never =>
  reading.fail('is more than assignments. Quote its value, or take the line out.');

function expanded(text: string, reading: Reading): string {
  function onOther(pair: string): string {
    if (pair === '$(' || pair === '$[') refuseCommand(reading);
    if (/[\d$?!#@*-]/.test(pair.slice(1)))
      reading.fail("uses one of the shell's own variables. Put its value in single quotes.");
    return pair;
  }
  return expandAll(text, reading, { first: 'file', onOther, insideBraces });
}

/** What starts with `$` here, if anything does. */
function readVariable(reading: Reading): string | undefined {
  const ahead = reading.take(/(?=\$\{([^\n]*))/y)?.[1];
  if (ahead === undefined) {
    const [written] = reading.take(/\$(?:\\\n)*(?:[a-z_](?:\w|\\\n)*|[([\d$?!#@*-])?/iy) ?? [];
    if (written?.endsWith('\n') && !/\w/.test(written)) refuseOther(reading);
    // A line may be continued in the middle of a name.
    return written && expanded(written.replaceAll('\\\n', ''), reading);
  }
  const inside = insideBraces(ahead, reading);
  if (/['"`\\~]/.test(inside)) reading.fail('has a kind of expansion that is not supported.', 'unsupported');
  reading.skip(`\${${inside}}`.length);
  return expanded(`\${${inside}}`, reading);
}

function readDoubleQuoted(reading: Reading): string {
  let text = '';
  while (!reading.take(/"/y)) {
    if (reading.take(/`/y)) refuseCommand(reading);
    if (reading.take(/\\\n/y)) continue;
    const part = reading.take(/\\([$`"\\])/y)?.[1] ?? reading.take(/[^$`"\\]+|\\/y)?.[0] ?? readVariable(reading);
    text += part ?? reading.fail('has a quote that is not closed.');
  }
  return text;
}

/** `$'…'`. Bytes beyond ASCII would depend on the locale. */
function fromCQuoted(text: string, reading: Reading): string {
  return text.replace(
    /\\(?:x([\da-fA-F]{1,2})|([0-7]{1,3})|(.))/gs,
    (pair, hex?: string, octal?: string, letter = '') => {
      const code = hex ? Number.parseInt(hex, 16) : Number.parseInt(octal ?? '', 8);
      if (code === 0 || code > 0x7f || /[cuU]/.test(letter))
        reading.fail("has an escape in $'…' that is not supported.", 'unsupported');
      if (!letter) return String.fromCharCode(code);
      return C_ESCAPES[letter] ?? (/['"?\\]/.test(letter) ? letter : pair);
    },
  );
}

function readQuoted(reading: Reading): string | undefined {
  if (reading.take(/\$?"/y)) return readDoubleQuoted(reading);
  const [opening] = reading.take(/\$?'/y) ?? [];
  if (!opening) return undefined;
  const inside = reading.take(opening === "'" ? /([^']*)'/y : /((?:[^'\\]|\\.)*)'/sy)?.[1];
  if (inside === undefined) return reading.fail('has a quote that is not closed.');
  return opening === "'" ? inside : fromCQuoted(inside, reading);
}

function readValue(reading: Reading, isExported: boolean): string {
  let value = '';
  let mayBeHome = true;
  while (!reading.take(END_OF_WORD)) {
    if (reading.take(/\\\n/y)) continue;
    if (reading.take(/`/y)) refuseCommand(reading);
    // After `export`, a list in braces is several words.
    if (isExported && reading.take(/\{(?=\S*(?:,|\.\.)\S*\})/y)) refuseOther(reading);
    if (mayBeHome && reading.take(/~/y)) {
      if (!reading.take(/(?=[/: \t\n;]|$)/y)) refuseOther(reading);
      value += homedir();
      mayBeHome = false;
      continue;
    }
    const [bare] = reading.take(/[^ \t\n;|&<>()'"`$\\:{]+|[:{]/y) ?? [];
    const part = bare ?? readQuoted(reading) ?? reading.take(/\\(.)/suy)?.[1] ?? readVariable(reading);
    value += part ?? refuseOther(reading);
    mayBeHome = bare === ':';
  }
  return value;
}

function readCommand(reading: Reading): void {
  const isExported = Boolean(reading.take(/(?:export|declare -x)(?=[ \t])/y));
  const pending: [name: string, value: string][] = [];
  reading.take(BLANKS);
  if (!isExported && reading.take(/;/y)) refuseOther(reading);
  while (!reading.take(/;|(?=[\n#]|$)/y)) {
    const [, name, equals] = reading.take(/([a-z_]\w*)(?:(=)|(?=[ \t\n;]|$))/iy) ?? [];
    if (!name || !(equals || isExported)) refuseOther(reading);
    // The words after `export` are all expanded before any is assigned.
    else if (equals && isExported) pending.push([name, readValue(reading, true)]);
    else if (equals) reading.assign(name, readValue(reading, false));
    reading.take(BLANKS);
  }
  for (const [name, value] of pending) reading.assign(name, value);
}

export function readAsShell(reading: Reading): void {
  while (!reading.isDone) {
    if (reading.take(/[ \t\n]|#[^\n]*|set [-+](?:a|o allexport)(?=[ \t]*(?:\n|$))/y)) continue;
    reading.startStatement();
    readCommand(reading);
  }
}
