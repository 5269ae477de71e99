// One JSON file for each hook, in the user's own config folder. So no two writers share a file.
import { accessSync, constants, existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, configFolder, makeFolder, replaceFile, whyNotWritten } from '@passwd-keyring/files';
import { failure, warn } from '../model/errors.js';
import { readSmall } from '../project/file.js';
import { faultIn, type Hook, isHookId } from './hook.js';

const folder = (): string => join(configFolder(), 'hooks');
const fileOf = (id: string): string => join(folder(), `${id}.json`);

export const hookExists = (id: string): boolean => isHookId(id) && existsSync(fileOf(id));

export function readHook(id: string): Hook {
  let fault = 'it is not a JSON object';
  try {
    const { version, ...fields } = JSON.parse(readSmall(fileOf(id)) ?? '');
    const hook = { enabled: true, ...fields, id };
    const found = version === 1 ? faultIn(hook) : 'its version must be 1';
    if (found === undefined) return hook;
    fault = found;
  } catch {
    // Told below. The parser's own message could quote a URL that is itself a secret.
  }
  throw failure('CONFIG', `The hook in ${fileOf(id)} is not used: ${fault}.`, 'Mend it, or remove it.');
}

/** A damaged one is a warning, so that it stops neither a write nor the other hooks. */
export function listHooks(): Hook[] {
  const names = existsSync(folder()) ? readdirSync(folder()).sort() : [];
  return names.flatMap((name) => {
    try {
      return name.endsWith('.json') && !name.startsWith('.') ? readHook(name.slice(0, -'.json'.length)) : [];
    } catch (error) {
      warn((error as Error).message);
      return [];
    }
  });
}

export function saveHook({ id, ...fields }: Hook): void {
  try {
    makeFolder(folder());
    accessSync(folder(), constants.W_OK);
  } catch (error) {
    throw failure(
      'CONFIG',
      `${folder()} cannot be written to (${codeOf(error)}).`,
      'Set XDG_CONFIG_HOME to a folder that can.',
    );
  }
  try {
    replaceFile(fileOf(id), `${JSON.stringify({ version: 1, ...fields }, null, 2)}\n`);
  } catch (error) {
    throw failure('STORE_FAILURE', `Could not write ${fileOf(id)}: ${whyNotWritten(error)}.`);
  }
}

export const deleteHook = (id: string): void => rmSync(fileOf(id));
