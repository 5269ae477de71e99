// The flags, and the parsers of their values, that several families share.

import { InvalidArgumentError, Option } from 'commander';

/** For a command that works on a group, whoever's it is. `withProjectAsGroup` reads it. */
export const projectAsGroupOption = new Option('--project <name>', 'the same as --group, since a project is a group');

export const clipOption = new Option('--clip', 'copy it to the clipboard for 45 seconds, and do not print it');

/** The parser for a flag that may be repeated. */
export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** Makes the parser for a flag that takes a number. */
export function wholeNumber(min: number, max: number): (value: string) => number {
  return (value) => {
    if (/^\d+$/.test(value) && Number(value) >= min && Number(value) <= max) return Number(value);
    throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`);
  };
}

export const DATE_EXAMPLES = 'a date such as 2030-01-31, or 2030-01-31T12:00Z';

export function parseDate(value: string): Date | undefined {
  const date = new Date(value);
  const day = /^\d{4}-\d\d-\d\d(?=$|T)/.exec(value)?.[0];
  // Date takes February 30 for a day in March.
  const isValid = day && !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day);
  return isValid ? date : undefined;
}
