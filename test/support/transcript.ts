// A `console` or `js` block of the docs, typed into a real terminal.
import { stripVTControlCharacters } from 'node:util';
import type { RunOptions } from './programs.js';
import { shellQuote, Terminal } from './terminal.js';

/** What the reader is taken to type at each hidden prompt. */
const PASSWORD = 'correct horse';

/** Docs wrap long lines, and show a tab as spaces. */
const squeezed = (text: string): string => text.replace(/\s+/g, ' ').trim();

/** "…" stands for any text. */
function patternOf(transcript: string): RegExp {
  const parts = squeezed(transcript).split('…');
  return new RegExp(`^${parts.map((part) => part.trim().replace(/[^\w ]/g, '\\$&')).join('.*')}$`);
}

/** Runs a script to its end, for a reader who answers whatever it asks. */
export async function runScript(file: string, options: RunOptions): Promise<{ status: number; shown: string }> {
  const terminal = new Terminal(shellQuote(process.execPath, file), options);
  terminal.answerAll(/: $/, `${PASSWORD}\r`);
  return { status: await terminal.status(), shown: stripVTControlCharacters(terminal.screen) };
}

/** Runs its `$` lines in one shell. Gives what the screen then has, and the pattern that this should fit. */
export async function replay(transcript: string, options: RunOptions): Promise<{ shown: string; pattern: RegExp }> {
  const lines = transcript.split('\n');
  const commands = lines.filter((line) => line.startsWith('$ '));
  const prompts = lines.filter((line) => /^(\w* ?password|passphrase|repeat it|value of)\b.*:$/i.test(line));
  const script = commands.map((line) => `echo ${shellQuote(line)}\n${line.slice(2)}`).join('\n');

  const terminal = new Terminal(script, options);
  for (const prompt of prompts) {
    // Its last word, since a path before that differs from the page's.
    await terminal.answer(`${prompt.split(/[ /]/).at(-1)} `, `${PASSWORD}\r`);
  }
  await terminal.status();
  return { shown: squeezed(stripVTControlCharacters(terminal.screen)), pattern: patternOf(transcript) };
}
