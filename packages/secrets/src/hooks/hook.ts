// What a hook is, which changes it is for, and which variables it gets.
import { constants } from 'node:os';
import { type FieldRule, faultInFields, isText, PRIVATE_URL } from '@passwd-keyring/input';
import { matchesGlob } from '../model/glob.js';
import type { Address } from '../model/types.js';

/** It has exactly one of `command`, `url` and `pid`. It is for a change that fits all of its filters. */
export interface HookOptions {
  id?: string | undefined;
  /** By default both. */
  on?: readonly ('write' | 'clear')[] | undefined;
  /** A name or a glob. */
  name?: string | undefined;
  tag?: string | undefined;
  project?: string | undefined;
  env?: string | undefined;
  /** For the shell, as it is. Names reach it in variables and on standard input. */
  command?: string | undefined;
  /** The command's folder. By default the one in which the hook is added. */
  cwd?: string | undefined;
  /** Gets a POST of the event. */
  url?: string | undefined;
  pid?: number | undefined;
  /** By default `SIGHUP`. */
  signal?: string | undefined;
  /** In milliseconds. By default 30,000. */
  timeout?: number | undefined;
}

export interface Hook extends HookOptions {
  id: string;
  enabled: boolean;
  /** Tells the process from a later one with its number. */
  started?: string | undefined;
}

/** All that a hook is told. */
export interface HookEvent extends Address {
  action: 'write' | 'clear' | 'test';
  tags: readonly string[];
  /** ISO 8601. */
  time: string;
}

export const isHookId = (id: unknown): boolean => typeof id === 'string' && /^[a-z\d][a-z\d_-]{0,63}$/.test(id);

const isPositive = (value: unknown): boolean =>
  Number.isInteger(value) && Number(value) >= 1 && Number(value) < 2 ** 31;
const isActions = (value: unknown): boolean =>
  Array.isArray(value) && value.length > 0 && value.every((action) => action === 'write' || action === 'clear');

/** These reach a command's arguments or variables, which end at a NUL. */
const TEXT: FieldRule = [(value) => isText(value) && !value.includes('\0'), 'text that is not empty'];

const FIELDS: Record<keyof Hook, FieldRule> = {
  id: [isHookId, 'up to 64 small letters, digits, "-" and "_"'],
  enabled: [(value) => typeof value === 'boolean', 'true or false'],
  on: [isActions, 'write, clear or both'],
  name: TEXT,
  tag: TEXT,
  project: TEXT,
  env: TEXT,
  command: TEXT,
  cwd: TEXT,
  started: TEXT,
  url: PRIVATE_URL,
  // 0 and below would signal whole groups of processes.
  pid: [isPositive, 'a process id'],
  signal: [(value) => Object.hasOwn(constants.signals, String(value)), 'the name of a signal, such as SIGHUP'],
  timeout: [isPositive, 'a whole number of milliseconds, up to 24 days'],
};

/** What is wrong with it, if anything. */
export function faultIn(hook: Hook): string | undefined {
  const fault = faultInFields(hook, FIELDS);
  if (fault) return fault;
  if ([hook.command, hook.url, hook.pid].filter((action) => action !== undefined).length !== 1)
    return 'it needs exactly one of a command, a URL and a process id';
  return hook.signal !== undefined && hook.pid === undefined ? 'a signal needs a process id' : undefined;
}

export const isFor = (hook: Hook, event: HookEvent): boolean =>
  hook.enabled &&
  (hook.on?.some((action) => action === event.action) ?? true) &&
  matchesGlob(hook.name ?? '*', event.name) &&
  (hook.tag === undefined || event.tags.includes(hook.tag)) &&
  (hook.project ?? event.project) === event.project &&
  (hook.env ?? event.env) === event.env;

/** Has the ids of the hooks that led to this process, with commas between. */
export const CHAIN = 'PASSWD_KEYRING_HOOK';

/** What it takes to find programs, the desktop, the usual daemons and the keyring. */
const HARMLESS =
  /^(PATH|HOME|USER|LOGNAME|SHELL|LANG|LC_\w+|TZ|TMPDIR|XDG_\w+|DBUS_SESSION_BUS_ADDRESS|(WAYLAND_)?DISPLAY|XAUTHORITY|SSH_AUTH_SOCK|DOCKER_(HOST|CONTEXT)|KUBECONFIG|NODE_EXTRA_CA_CERTS|PASSWD_KEYRING_(HOOK|CONFIG|FORCE|PREFER|FORBID)|SYSTEMROOT|WINDIR|COMSPEC|PATHEXT|USERPROFILE|USERNAME|(LOCAL)?APPDATA|TE?MP)$/i;

/** A writer's own environment may be full of values, from `run` or `inject`, and may have the master password. */
export const harmlessVariables = (): NodeJS.ProcessEnv =>
  Object.fromEntries(Object.entries(process.env).filter(([name]) => HARMLESS.test(name)));

/** For our own requests, and not for a hook's command: a proxy's URL may have a password. */
export const proxyVariables = (): NodeJS.ProcessEnv =>
  Object.fromEntries(Object.entries(process.env).filter(([name]) => /^(https|all|no)_proxy$/i.test(name)));
