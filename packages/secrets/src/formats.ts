import { readLimited } from '@passwd-keyring/input';
import type { EnvSyntaxOptions } from '@passwd-keyring/input/env-syntax';
import { failure, warn } from './errors.js';

export type ExportFormat = 'dotenv' | 'json' | 'shell';

export interface EnvFileOptions extends EnvSyntaxOptions {
  /** Hears of each line that is in doubt. By default that is a warning of the process. */
  onWarning?: ((message: string) => void) | undefined;
}

/** A `.env` file's values. A line whose text would be dropped is an error. No command in it is ever run. */
export async function readEnvFile(file: string, options: EnvFileOptions = {}): Promise<Map<string, string>> {
  const { LARGEST_ENV_FILE, readEnvBytes } = await import('@passwd-keyring/input/env-syntax');
  const { values, warnings } = readEnvBytes(await readLimited(file, LARGEST_ENV_FILE), file, options);
  for (const message of warnings) (options.onWarning ?? warn)(message);
  return values;
}

const cannotHold = (format: string, name: string): Error =>
  failure(
    'INVALID_ARGUMENT',
    `${name} cannot be written as ${format} so that it reads back exactly.`,
    'Export JSON, or leave it out.',
  );

/** Text that reads back as exactly these values, and runs nothing. What a format cannot hold is an error. */
export async function formatSecrets(values: Map<string, string>, format: ExportFormat): Promise<string> {
  if (format === 'json') return `${JSON.stringify(Object.fromEntries(values), null, 2)}\n`;
  if (format === 'shell') {
    const lines = [...values].map(([name, value]) => {
      if (!/^[a-z_]\w*$/i.test(name) || value.includes('\0')) throw cannotHold(format, name);
      return `export ${name}='${value.replaceAll("'", "'\\''")}'\n`;
    });
    return lines.join('');
  }
  if (format !== 'dotenv') throw failure('INVALID_ARGUMENT', 'The format must be dotenv, json or shell.');
  const { dotenvLine, SHELL_GUARD } = await import('@passwd-keyring/input/dotenv');
  const lines = [...values].map(([name, value]) => {
    const line = dotenvLine(name, value);
    if (!line) throw cannotHold(format, name);
    return line;
  });
  return [
    ...(lines.every(({ isShellSafe }) => isShellSafe) ? [] : [SHELL_GUARD]),
    ...lines.map(({ source }) => source),
    '',
  ].join('\n');
}
