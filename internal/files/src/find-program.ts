// A program is started by its full path. Given a bare name, Windows looks in the working directory first.
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The first of these on the PATH. Never one in the working directory. */
export function findProgram(...names: string[]): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder));
  const files = process.platform === 'win32' ? names.map((name) => name.replace(/(\.exe)?$/i, '.exe')) : names;
  return files.flatMap((file) => folders.map((folder) => join(folder, file))).find(isProgram);
}

/** The path of one of Windows's own programs. */
export const windowsProgram = (name: string): string =>
  join(process.env.SystemRoot || 'C:\\Windows', 'System32', `${name}.exe`);

/** For the option `shell`. With no ComSpec, as under an MCP client, Node would start a bare cmd.exe. */
export const systemShell = (): string | undefined =>
  process.platform === 'win32' ? process.env.ComSpec || windowsProgram('cmd') : undefined;
