// Finds and reads the config file.
import { readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { posix, resolve, win32 } from 'node:path';
import { brokenLinkIn, expandHome, mayExist, orUndefined } from '@passwd-keyring/files';
import { decodeText } from '@passwd-keyring/input';
import { autoError } from '../errors.js';
import { type Assignment, parseIni } from './ini.js';

const NAME = '.passwd-keyring.cfg';
const LARGEST = 1024 * 1024;

export interface Config {
  file: string;
  /** How it was found. */
  source: string;
  sections: Map<string, Assignment[]>;
}

/** Where the file is looked for, in order. Never the working directory, which may be anybody's. */
export function configPlaces(platform: string, env: NodeJS.ProcessEnv, home: string): string[] {
  const { join, isAbsolute } = platform === 'win32' ? win32 : posix;
  const given = (folder: string | undefined): string | undefined => (folder && isAbsolute(folder) ? folder : undefined);
  const data =
    platform === 'win32'
      ? (given(env.LOCALAPPDATA) ?? join(home, 'AppData', 'Local'))
      : platform === 'darwin'
        ? join(home, 'Library/Application Support')
        : (given(env.XDG_DATA_HOME) ?? join(home, '.local/share'));
  return [data, home].filter(given).map((folder) => join(folder, NAME));
}

/** A container's user may have none. */
const homeIfAny = (): string => orUndefined(homedir) ?? '';

export const defaultConfig = (): string | undefined =>
  configPlaces(process.platform, process.env, homeIfAny()).find(mayExist);

export function findConfig(given: string | undefined): Omit<Config, 'sections'> | undefined {
  const named = given || process.env.PASSWD_KEYRING_CONFIG;
  if (named) return { file: resolve(expandHome(named)), source: given ? 'the call' : 'PASSWD_KEYRING_CONFIG' };
  const file = defaultConfig();
  return file === undefined ? undefined : { file, source: 'the default' };
}

export function readConfigBytes({ file, source }: Omit<Config, 'sections'>): Buffer {
  try {
    const stats = statSync(file);
    if (stats.size > LARGEST) throw new Error('it is over 1 MiB');
    // Reading a named pipe would wait for ever.
    if (!stats.isFile() && file !== '/dev/null') throw new Error('it is not a regular file');
    return readFileSync(file);
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const why = code === 'ENOENT' ? (brokenLinkIn(file) ?? 'there is no such file') : (code ?? message);
    const hint = source === 'the default' ? 'Mend or remove it.' : `Mend it, or correct its name in ${source}.`;
    throw autoError('CONFIG', `Could not read the config file ${file}: ${why}.`, hint, cause);
  }
}

export function readConfig(given: string | undefined): Config | undefined {
  const found = findConfig(given);
  return found && { ...found, sections: parseIni(decodeText(readConfigBytes(found)), found.file) };
}
