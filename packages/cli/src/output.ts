// Data goes to stdout, and everything else to stderr. Nothing that came from a store reaches a terminal unescaped.

/** Control characters, and the marks that reorder text. */
const UNPRINTABLE = /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;
const COLOURS = { bold: 1, red: 31, green: 32, yellow: 33 };

export type Colour = keyof typeof COLOURS;

const unicodeEscape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

function escapeOne(character: string): string {
  const short = JSON.stringify(character).slice(1, -1);
  return short === character ? unicodeEscape(character) : short;
}

export const printable = (text: string): string => text.replace(UNPRINTABLE, escapeOne);
export const quoted = (name: string): string => `"${printable(name)}"`;
export const printableLines = (text: string): string => text.split('\n').map(printable).join('\n');
export const pluralize = (count: number, one: string, many = `${one}s`): string =>
  `${count} ${count === 1 ? one : many}`;

const isTerminal = (stream: NodeJS.WriteStream = process.stderr): boolean =>
  Boolean(stream.isTTY) && process.env.TERM !== 'dumb';

export const coloured = (text: string, colour: Colour | undefined, stream?: NodeJS.WriteStream): string =>
  colour && isTerminal(stream) && !process.env.NO_COLOR ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;

export function print(lines: string | string[]): void {
  process.stdout.write(
    [lines]
      .flat()
      .map((line) => `${line}\n`)
      .join(''),
  );
}

/** Prints `data` as JSON if that was asked for, and else the lines. */
export function printData(
  { json }: { json?: boolean | undefined },
  data: unknown,
  lines: string | string[] = [],
): void {
  print(
    json
      ? JSON.stringify(data, null, 2).replace(UNPRINTABLE, (found) => (found === '\n' ? found : unicodeEscape(found)))
      : lines,
  );
}

/** `ifEmpty` is for a person at a terminal, who would otherwise see nothing. */
export function printRows(
  options: { json?: boolean | undefined },
  data: unknown,
  rows: string[][],
  ifEmpty?: string,
): void {
  printData(
    options,
    data,
    rows.map((row) => row.map(printable).join('\t')),
  );
  if (ifEmpty && rows.length === 0 && !options.json && process.stdout.isTTY) tell(ifEmpty);
}

export function tell(message: string): void {
  process.stderr.write(`${printableLines(message)}\n`);
}

export function complain(message: string): void {
  process.stderr.write(`${coloured('error:', 'red')} ${printableLines(message)}\n`);
}

/** The commands have their own words for a missing store: they keep nothing in memory. */
const muted = new Set(['PASSWD_KEYRING_MEMORY']);

/** For a warning of the library that this command has a better way to tell. */
export const muteWarning = (code: string): unknown => muted.add(code);

export function warn(warning: string | (Error & { code?: string })): void {
  if (typeof warning !== 'string' && muted.has(warning.code ?? '')) return;
  process.stderr.write(
    `${coloured('warning:', 'yellow')} ${printableLines(typeof warning === 'string' ? warning : warning.message)}\n`,
  );
}

/** Tells of flags that were given, and that this use of the command has no need of. */
export function warnOfUnused(flags: Record<string, unknown>, why: string): void {
  const given = Object.keys(flags).filter((name) => flags[name] !== undefined);
  const spelt = given.map((name) => `--${name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`);
  if (spelt.length > 0) warn(`${spelt.join(', ')} had no effect: ${why}.`);
}

/** Rewrites one line of a terminal. The empty string clears it. */
export function showProgress(text: string): void {
  if (isTerminal()) process.stderr.write(`\r${text.padEnd(40)}\r`);
}

/** Where a clone stands. `unpushed` is for when there are any. */
export function describeSync(
  status: { remote: string; syncedAt: Date | undefined; unpushed: unknown[]; problem: string | undefined },
  unpushed: string,
): string {
  const { remote, syncedAt, problem } = status;
  const when = syncedAt ? `Last synced with ${remote} at ${syncedAt.toISOString()}.` : `Never synced with ${remote}.`;
  return [when, `Not pushed: ${status.unpushed.length > 0 ? unpushed : 'nothing'}.`, problem ?? []].flat().join(' ');
}
