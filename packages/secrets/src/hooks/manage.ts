// The user's hooks: one JSON file for each, in the user's own config folder. So no two writers share a file.
import { randomBytes } from 'node:crypto';
import { accessSync, constants, existsSync, readdirSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { codeOf, configFolder, makeFolder, replaceFile, startOf, whyNotWritten } from '@passwd-keyring/files';
import { failure, warn } from '../model/errors.js';
import { DEFAULT_ENV, GLOBAL } from '../model/types.js';
import { readSmall } from '../project/file.js';
import { faultIn, type Hook, type HookOptions, isHookId } from './hook.js';

const folder = (): string => join(configFolder(), 'hooks');
const fileOf = (id: string): string => join(folder(), `${id}.json`);

const hookExists = (id: string): boolean => isHookId(id) && existsSync(fileOf(id));

function readHook(id: string): Hook {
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

function saveHook({ id, ...fields }: Hook): void {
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

function startOfTarget(pid: number): string {
  if (process.platform === 'win32')
    throw failure('INVALID_ARGUMENT', 'On Windows any signal ends the process.', 'Use a command or a URL.');
  const started = startOf(pid);
  if (started === undefined) throw failure('INVALID_ARGUMENT', `No process has the id ${pid}.`);
  return started;
}

/** It never replaces one. Call it only on the user's say-so. */
export async function addHook(options: HookOptions): Promise<Hook> {
  const hook: Hook = { ...options, id: options.id ?? randomBytes(4).toString('hex'), enabled: true };
  const fault = faultIn(hook);
  if (fault) throw failure('INVALID_ARGUMENT', `The hook was not added: ${fault}.`);
  if (hook.command !== undefined) hook.cwd = resolve(hook.cwd ?? '');
  if (hook.pid !== undefined) hook.started = startOfTarget(hook.pid);
  if (hookExists(hook.id)) throw failure('INVALID_ARGUMENT', `There is a hook ${hook.id} already.`, 'Remove it first.');
  saveHook(hook);
  return hook;
}

/** Returns whether there was one. */
export function removeHook(id: string): boolean {
  const existed = hookExists(id);
  if (existed) rmSync(fileOf(id));
  return existed;
}

/** Returns whether there is one. */
export function enableHook(id: string, enabled = true): boolean {
  const exists = hookExists(id);
  if (exists) saveHook({ ...readHook(id), enabled });
  return exists;
}

/** Runs it now, with a made-up event and its output on standard error. `undefined` if there is no such hook. */
export async function testHook(id: string): Promise<{ ok: boolean; detail: string } | undefined> {
  if (!hookExists(id)) return undefined;
  const hook = readHook(id);
  const { name = 'TEST', tag, project = GLOBAL, env = DEFAULT_ENV } = hook;
  const tags = tag === undefined ? [] : [tag];
  const { deliver } = await import('./deliver.js');
  return deliver(hook, { action: 'test', project, env, name, tags, time: new Date().toISOString() });
}
