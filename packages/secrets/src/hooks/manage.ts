import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import { startOf } from '@passwd-keyring/files';
import { failure } from '../model/errors.js';
import { DEFAULT_ENV, GLOBAL } from '../model/types.js';
import { deleteHook, hookExists, readHook, saveHook } from './files.js';
import { faultIn, type Hook, type HookOptions } from './hook.js';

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
  if (existed) deleteHook(id);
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
