import {
  addHook,
  enableHook,
  type Hook,
  listHooks,
  parseDuration,
  removeHook,
  testHook,
} from '@passwd-keyring/secrets';
import { EXIT, Failure } from '../failure.js';
import type { CommonOptions } from '../keyring.js';
import { printData, printRows, quoted, tell, warnOfUnused } from '../output.js';
import { type ProjectOptions, projectIn } from '../project.js';

interface Adding extends ProjectOptions {
  exec?: string;
  url?: string;
  pid?: number;
  signal?: string;
  on?: 'write' | 'clear';
  name?: string;
  tag?: string;
  timeout?: string;
}

const noSuchHook = (id: string): Failure => new Failure('notFound', `There is no hook ${quoted(id)}.`);

const warnOfGroup = ({ group }: CommonOptions): void =>
  warnOfUnused({ group }, "a hook's id is the same in every project");

function filtersOf({ on, name, tag, project, env }: Hook): string {
  const given = Object.entries({ on, name, tag, project, env }).filter(([, value]) => value !== undefined);
  return given.map((filter) => filter.join('=')).join(' ') || 'every change';
}

const actionOf = ({ command, url, pid, signal = 'SIGHUP' }: Hook): string => command ?? url ?? `${signal} to ${pid}`;

export async function add(options: Adding, id?: string): Promise<void> {
  const { exec: command, url, pid, name, tag, env, on, timeout } = options;
  const project = projectIn(options);
  const hook = await addHook({
    ...{ id, name, tag, project, env, command, url, pid },
    on: on && [on],
    signal: options.signal?.toUpperCase().replace(/^(SIG)?/, 'SIG'),
    timeout: timeout === undefined ? undefined : parseDuration(timeout),
  });
  printData(options, hook, hook.id);
  tell(`Added the hook ${hook.id}, for ${filtersOf(hook)}${project === undefined ? ' in every project' : ''}.`);
}

/** One with no filter is for every project and environment. */
const agree = (filter: string | undefined, asked: string | undefined): boolean =>
  filter === undefined || asked === undefined || filter === asked;

export function list(options: ProjectOptions): void {
  const project = projectIn(options);
  const hooks = listHooks().filter((hook) => agree(hook.project, project) && agree(hook.env, options.env));
  const rows = hooks.map((hook) => [hook.id, hook.enabled ? 'enabled' : 'disabled', filtersOf(hook), actionOf(hook)]);
  printRows(options, hooks, rows, 'No hooks. Add one with "passwd-keyring hook add".');
}

export function remove(options: CommonOptions, id: string): void {
  warnOfGroup(options);
  if (!removeHook(id)) throw noSuchHook(id);
  tell(`Removed the hook ${id}.`);
}

export function enable(options: CommonOptions, id: string): void {
  warnOfGroup(options);
  if (!enableHook(id)) throw noSuchHook(id);
  tell(`Enabled the hook ${id}.`);
}

export function disable(options: CommonOptions, id: string): void {
  warnOfGroup(options);
  if (!enableHook(id, false)) throw noSuchHook(id);
  tell(`Disabled the hook ${id}.`);
}

export async function test(options: CommonOptions, id: string): Promise<void> {
  warnOfGroup(options);
  const outcome = await testHook(id);
  if (!outcome) throw noSuchHook(id);
  printData(options, outcome);
  tell(`The hook ${id} ${outcome.ok ? 'worked' : 'failed'}: ${outcome.detail}.`);
  if (!outcome.ok) process.exitCode = EXIT.store;
}
