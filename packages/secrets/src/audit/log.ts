import { appendFileSync, closeSync, openSync, readSync, renameSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { KeyringError } from '@passwd-keyring/api';
import { redact, warnOnce } from '@passwd-keyring/api/internal';
import { attempt, codeOf, readTextUpTo, stateFile, stateFolder, whyNotWritten } from '@passwd-keyring/files';
import { tryParseJson } from '@passwd-keyring/input';
import { failure } from '../model/errors.js';
import { matchesGlob } from '../model/glob.js';
import type { Address } from '../model/types.js';

/** An MCP client has a log of its own, so that no number of its calls can push out what else was done. */
const LOGS = { mcp: 'audit-mcp', rest: 'audit' };
const LARGEST_FILE = 1024 * 1024;
const STALE_LOCK_MS = 10_000;
/** The detail of a write that a rotation made. */
export const ROTATION = 'rotation';

export interface AuditEvent extends Address {
  /** ISO 8601. */
  time: string;
  action: 'read' | 'write' | 'clear' | 'validate' | 'hook' | 'mcp';
  /** A tool's call is `asked` before it is made, and has a second line only if it does not succeed. */
  outcome: 'asked' | 'done' | 'missing' | 'refused' | 'failed';
  /** Such as the hook, the tool, or what the issuer said. */
  detail?: string;
  pid: number;
}

export interface AuditFilter {
  project?: string | undefined;
  env?: string | undefined;
  /** A glob. */
  name?: string | undefined;
  action?: string | undefined;
  since?: Date | undefined;
}

const sizeOf = (file: string): number => statSync(file, { throwIfNoEntry: false })?.size ?? 0;

/** One writer does it, and the others go on. A second would put the new, short log in the place of the full one. */
function rotate(log: string): void {
  const lock = `${log}.lock`;
  const descriptor = attempt(() => openSync(lock, 'wx', 0o600), 'EEXIST');
  if (descriptor === undefined) {
    const age = Date.now() - (statSync(lock, { throwIfNoEntry: false })?.mtimeMs ?? Date.now());
    if (Math.abs(age) > STALE_LOCK_MS) rmSync(lock, { force: true });
    return;
  }
  try {
    closeSync(descriptor);
    if (sizeOf(`${log}.jsonl`) >= LARGEST_FILE) renameSync(`${log}.jsonl`, `${log}.1.jsonl`);
  } finally {
    rmSync(lock, { force: true });
  }
}

function appendLines(file: string, lines: string): void {
  const descriptor = openSync(file, 'a+', 0o600);
  try {
    // A full disk may have cut the last line short.
    const last = Buffer.from('\n');
    readSync(descriptor, last, 0, 1, Math.max(sizeOf(file) - 1, 0));
    appendFileSync(descriptor, last.toString() === '\n' ? lines : `\n${lines}`);
  } finally {
    closeSync(descriptor);
  }
}

function append(
  action: AuditEvent['action'],
  addresses: Address[],
  outcome: AuditEvent['outcome'],
  detail?: string,
): void {
  const time = new Date().toISOString();
  const lines = addresses.map(({ project, env, name }) => {
    const event = { time, action, project, env, name, outcome, detail, pid: process.pid };
    // A value may have been given in the place of a name.
    return `${JSON.stringify(event, (_, value) => (typeof value === 'string' ? redact(value) : value))}\n`;
  });
  const log = stateFile(action === 'mcp' ? LOGS.mcp : LOGS.rest);
  if (sizeOf(`${log}.jsonl`) >= LARGEST_FILE) rotate(log);
  appendLines(`${log}.jsonl`, lines.join(''));
}

/** A log that cannot be written is a warning: it must not keep a program from its secrets. */
export function logEvent(
  action: AuditEvent['action'],
  addresses: Address[],
  outcome: AuditEvent['outcome'] = 'done',
  detail?: string,
): void {
  try {
    if (addresses.length > 0) append(action, addresses, outcome, detail);
  } catch (error) {
    const why = error instanceof KeyringError ? error.message : `In ${stateFolder()}, ${whyNotWritten(error)}.`;
    warnOnce('PASSWD_KEYRING_SECRET', `The audit log could not be written. ${why}`);
  }
}

/** A tool's call that cannot be logged is not to be made. */
export function logToolCall(subject: Address, tool: string): void {
  try {
    append('mcp', [subject], 'asked', tool);
  } catch (error) {
    const code = codeOf((error as Error).cause ?? error);
    throw failure(
      'DENIED',
      `The audit log in ${stateFolder()} cannot be written (${code}), so nothing was done.`,
      'XDG_STATE_HOME moves it.',
    );
  }
}

/** The last line has none, nor has one that a crash cut short. */
function eventIn(line: string): AuditEvent[] {
  const event = Object(tryParseJson(line));
  return typeof event.name === 'string' ? [event] : [];
}

/** Oldest first. */
export function readAudit({ project, env, name = '*', action, since }: AuditFilter = {}): AuditEvent[] {
  const files = Object.values(LOGS).flatMap((log) =>
    ['.1.jsonl', '.jsonl'].map((ending) => join(stateFolder(), log + ending)),
  );
  const fits = (event: AuditEvent): boolean =>
    (project ?? event.project) === event.project &&
    (env ?? event.env) === event.env &&
    (action ?? event.action) === event.action;
  return files
    .flatMap((file) => (readTextUpTo(file, 64) ?? '').split('\n').flatMap(eventIn))
    .filter((event) => fits(event) && matchesGlob(name, event.name) && !(since && new Date(event.time) < since))
    .sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
}
