import { readLimited } from '@passwd-keyring/input';
import type { EnvSyntaxOptions } from '@passwd-keyring/input/env-syntax';
import { failure, warn } from '../model/errors.js';
import { readJsonValues } from './json-values.js';

export type ExportFormat = 'dotenv' | 'json' | 'shell';

export interface EnvFileOptions extends Omit<EnvSyntaxOptions, 'syntax'> {
  /** The program that it was written for, or `json`. With none, it is JSON if it begins so, and else as dotenv reads it. */
  syntax?: EnvSyntaxOptions['syntax'] | 'json';
  /** Hears of each line that is in doubt. By default that is a warning of the process. */
  onWarning?: ((message: string) => void) | undefined;
}

/** The values in a `.env` or JSON file. A line whose text would be dropped is an error. No command in it is ever run. */
export async function readEnvFile(file: string, options: EnvFileOptions = {}): Promise<Map<string, string>> {
  const { syntax, encoding, onWarning = warn } = options;
  const { decodeFile, LARGEST_ENV_FILE, readEnvText, warningsOf } = await import('@passwd-keyring/input/env-syntax');
  const decoded = decodeFile(await readLimited(file, LARGEST_ENV_FILE), file, encoding);
  if (syntax === 'json' || (syntax === undefined && /^\s*(\/[/*]|\{|\[\s*[{\]])/.test(decoded.text))) {
    for (const message of warningsOf(decoded.remarks, file)) onWarning(message);
    return readJsonValues(decoded.text, file, onWarning);
  }
  const { values, warnings } = readEnvText(decoded, file, syntax);
  for (const message of warnings) onWarning(message);
  return values;
}

export interface FormatOptions {
  /** The one program that a dotenv file is for. With none, dotenv, Node, Compose and a shell must all read it alike. */
  syntax?: 'dotenv' | 'compose' | undefined;
}

function linesFor<Line>(
  values: Map<string, string>,
  lineOf: (name: string, value: string) => Line | undefined,
  refusal: { reason: string; hint: string },
): Line[] {
  const lines = [...values].map(([name, value]) => lineOf(name, value));
  const refused = [...values.keys()].filter((_, at) => lines[at] === undefined);
  if (refused.length === 0) return lines as Line[];
  throw failure('INVALID_ARGUMENT', `${refused.join(', ')} cannot be written ${refusal.reason}.`, refusal.hint);
}

const notAs = (format: string): { reason: string; hint: string } => ({
  reason: `as ${format} so that it reads back exactly`,
  hint: 'Export JSON, or leave it out.',
});

const SHELL_NAME = /^[a-z_]\w*$/i;

const shellLine = (name: string, value: string): string | undefined =>
  SHELL_NAME.test(name) && !value.includes('\0') ? `export ${name}='${value.replaceAll("'", "'\\''")}'` : undefined;

async function dotenvLines(values: Map<string, string>, { syntax }: FormatOptions): Promise<string[]> {
  const { commonLine, composeLine, dotenvLine, SHELL_GUARD } = await import('@passwd-keyring/input/dotenv');
  if (syntax === undefined) {
    const lines = linesFor(values, commonLine, {
      reason: 'so that dotenv, Node, Compose and a shell all read it exactly',
      hint: 'Say which program the file is for, with --syntax dotenv, --syntax compose or --format shell. Or leave it out.',
    });
    const odd = [...values.keys()].filter((name) => !SHELL_NAME.test(name));
    if (odd.length > 0)
      warn(`Do not read this export with a shell, which would print the values of ${odd.join(', ')}.`);
    return lines;
  }
  if (syntax === 'compose') return linesFor(values, composeLine, notAs(syntax));
  if (syntax !== 'dotenv') throw failure('INVALID_ARGUMENT', 'syntax must be dotenv or compose.');
  const lines = linesFor(values, dotenvLine, notAs(syntax));
  const guard = lines.every(({ isShellSafe }) => isShellSafe) ? [] : [SHELL_GUARD];
  return [...guard, ...lines.map(({ source }) => source)];
}

/** Text that reads back as exactly these values, and runs nothing. What a format cannot hold is an error. */
export async function formatSecrets(
  values: Map<string, string>,
  format: ExportFormat,
  options: FormatOptions = {},
): Promise<string> {
  if (format === 'json') return `${JSON.stringify(Object.fromEntries(values), null, 2)}\n`;
  if (format !== 'dotenv' && format !== 'shell')
    throw failure('INVALID_ARGUMENT', 'The format must be dotenv, json or shell.');
  const lines = format === 'shell' ? linesFor(values, shellLine, notAs(format)) : await dotenvLines(values, options);
  return lines.map((line) => `${line}\n`).join('');
}
