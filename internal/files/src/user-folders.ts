import { accessSync, constants, existsSync, lstatSync, mkdirSync, readdirSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { KeyringError } from '@passwd-keyring/base';
import { attempt, codeOf } from './attempt.js';
import { mayExist } from './path.js';

function folderFor(chosen: string | undefined, usualOnUnix: string): string {
  const usual = process.platform === 'darwin' ? 'Library/Application Support' : usualOnUnix;
  const base =
    chosen && isAbsolute(chosen)
      ? chosen
      : (process.platform === 'win32' && process.env.LOCALAPPDATA) || join(homedir(), usual);
  return join(base, 'passwd-keyring');
}

/** The user's own folder for settings that our commands write. */
export const configFolder = (): string => folderFor(process.env.XDG_CONFIG_HOME, '.config');

/** The user's own folder for logs and consents. */
export const stateFolder = (): string => folderFor(process.env.XDG_STATE_HOME, '.local/state');

/** Where a desktop's shell and cron agree, whatever their variables. */
export const usualStateFolder = (): string => folderFor(undefined, '.local/state');

/** The same for what must never be cleaned away. */
export const usualDataFolder = (): string => folderFor(undefined, '.local/share');

/** Whether a desktop program's folder in the user's home has a file with this ending. */
export function hasUserFile(base: 'data' | 'config', folder: string, ending: string): boolean {
  const { XDG_DATA_HOME, XDG_CONFIG_HOME } = process.env;
  try {
    const [chosen, usual] = base === 'data' ? [XDG_DATA_HOME, '.local/share'] : [XDG_CONFIG_HOME, '.config'];
    return readdirSync(join(chosen || join(homedir(), usual), folder)).some((name) => name.endsWith(ending));
  } catch {
    return false;
  }
}

/** Node's recursive `mkdir` can loop for ever where a folder cannot be made. */
export function makeFolder(folder: string): void {
  if (existsSync(folder)) return;
  if (dirname(folder) !== folder) makeFolder(dirname(folder));
  attempt(() => mkdirSync(folder, { mode: 0o700 }), 'EEXIST');
}

function writable(folder: string): string {
  makeFolder(folder);
  accessSync(folder, constants.W_OK);
  return folder;
}

const stateError = (cause: unknown): KeyringError =>
  new KeyringError('CONFIG', `The state folder ${stateFolder()} cannot be written to (${codeOf(cause)}).`, {
    hint: 'Set XDG_STATE_HOME to a folder that can.',
    cause,
  });

/** Whether no other user can have put anything in it. */
export function isPrivateFolder(folder: string): boolean {
  const stats = lstatSync(folder);
  if (process.platform === 'win32') return stats.isDirectory();
  return stats.isDirectory() && stats.uid === process.getuid?.() && (stats.mode & 0o077) === 0;
}

export const temporaryFolder = (): string => join(tmpdir(), `passwd-keyring-${process.getuid?.() ?? 'locks'}`);

/** Each place that `lockFolder` may be. A container's user may have no home. */
export function lockFolders(): string[] {
  try {
    return [...new Set([usualStateFolder(), stateFolder(), temporaryFolder()])];
  } catch {
    return [temporaryFolder()];
  }
}

/** For what a user's processes must all find, and need not outlast a restart. A read-only home has one too. */
export function lockFolder(): string {
  const temporary = temporaryFolder();
  let firstFailure: unknown;
  for (const folder of lockFolders()) {
    try {
      writable(folder);
      if (folder !== temporary || isPrivateFolder(folder)) return folder;
    } catch (error) {
      firstFailure ??= error;
    }
  }
  throw stateError(firstFailure);
}

/** The path for a file in the state folder that is about to be written. */
export function stateFile(name: string): string {
  try {
    return join(writable(stateFolder()), name);
  } catch (error) {
    throw stateError(error);
  }
}

export const CREDENTIAL_NAME = 'passwd-keyring.master-password';

/** The file in which systemd has handed this service its master password, if it has. */
export function masterPasswordCredential(): string | undefined {
  const folder = process.env.CREDENTIALS_DIRECTORY;
  return folder && mayExist(join(folder, CREDENTIAL_NAME)) ? join(folder, CREDENTIAL_NAME) : undefined;
}
