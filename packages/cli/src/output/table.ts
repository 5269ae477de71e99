// Lists for a person at a terminal. A pipe gets the plain rows, with tabs between.

import { type Colour, coloured, print, printable, printRows, tell } from '../output.js';

export type Cell = string | Date | undefined | { text: string; colour: Colour | undefined };

interface Table<Item> {
  /** A row for a pipe. Scripts depend on it, so it never changes. */
  plain(item: Item): string[];
  /** For a terminal, by heading. */
  columns: Record<string, (item: Item) => Cell>;
  /** What to do next, if there are no items. */
  ifEmpty: string;
}

const UNITS: [unit: Intl.RelativeTimeFormatUnit, seconds: number][] = [
  ['year', 365 * 86_400],
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
];
/** Such as "in 3 days" or "2 hours ago". */
export function relativeTime(time: Date, now: number = Date.now()): string {
  const seconds = (time.getTime() - now) / 1000;
  if (Number.isNaN(seconds)) return '';
  const [unit, size] = UNITS.find(([, each]) => Math.abs(seconds) >= each) ?? [];
  if (!unit || !size) return seconds > 0 ? 'within a minute' : 'just now';
  return new Intl.RelativeTimeFormat('en').format(Math.round(seconds / size), unit);
}

function shown(cell: Cell): { text: string; colour: Colour | undefined } {
  if (cell instanceof Date) return { text: relativeTime(cell), colour: undefined };
  const { text, colour } = typeof cell === 'object' ? cell : { text: cell ?? '', colour: undefined };
  return { text: printable(text), colour };
}

export async function alignColumns(rows: Cell[][]): Promise<string[]> {
  // Its Unicode patterns take time to compile, which output to a pipe is spared.
  const { default: widthOf } = await import('fast-string-width');
  const cells = rows.map((row) => row.map(shown));
  const widths: number[] = [];
  for (const row of cells) {
    for (const [at, { text }] of row.entries()) widths[at] = Math.max(widths[at] ?? 0, widthOf(text));
  }
  return cells.map((row) =>
    row
      .map(
        ({ text, colour }, at) =>
          coloured(text, colour, process.stdout) + ' '.repeat((widths[at] ?? 0) - widthOf(text)),
      )
      .join('  ')
      .trimEnd(),
  );
}

export async function printTable<Item>(
  options: { json?: boolean | undefined },
  items: Item[],
  table: Table<Item>,
): Promise<void> {
  if (options.json || !process.stdout.isTTY) {
    printRows(options, items, items.map(table.plain));
    return;
  }
  const heading = Object.keys(table.columns).map((text): Cell => ({ text, colour: 'bold' }));
  const rows = items.map((item) => Object.values(table.columns).map((cellOf) => cellOf(item)));
  if (items.length > 0) print(await alignColumns([heading, ...rows]));
  else tell(table.ifEmpty);
}
