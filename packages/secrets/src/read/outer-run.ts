// A variable that is already set keeps its value. But one that an outer `run` set is not the user's own word.
import { createHash, randomBytes } from 'node:crypto';
import { tryParseJson } from '@passwd-keyring/input';

const VARIABLE = 'PASSWD_KEYRING_INJECTED';

interface Note {
  project: string;
  env: string;
  salt: string;
  checksums: Record<string, string>;
}

export interface OuterRun {
  project: string;
  env: string;
  /** The variables that it set, and that nobody has changed since. */
  names: string[];
}

/** 16 bits: enough to notice a change, and too few to name a value for whoever reads a dump of the environment. */
const checksumOf = (salt: string, name: string, value: string): string =>
  createHash('sha256').update(`${salt}\0${name}\0${value}`).digest('hex').slice(0, 4);

export function outerRunIn(current: NodeJS.ProcessEnv): OuterRun | undefined {
  const { project, env, salt, checksums }: Partial<Note> = Object(tryParseJson(current[VARIABLE] ?? ''));
  if (typeof project !== 'string' || typeof env !== 'string' || !salt || !checksums) return undefined;
  const isUnchanged = (name: string): boolean => checksums[name] === checksumOf(salt, name, current[name] ?? '');
  return { project, env, names: Object.keys(checksums).filter(isUnchanged) };
}

/** A preload runs again in each worker thread, which mostly has its parent's variables already. */
export const isThreadOfInjectedApp = (): boolean =>
  !process.getBuiltinModule('node:worker_threads').isMainThread && Boolean(process.env[VARIABLE]);

/** Leaves word for a `run` or an `inject` further in. */
export function noteRun({ project, env, names }: OuterRun, current: NodeJS.ProcessEnv): void {
  const salt = randomBytes(6).toString('base64url');
  const checksums = Object.fromEntries(names.map((name) => [name, checksumOf(salt, name, current[name] ?? '')]));
  const note = JSON.stringify({ project, env, salt, checksums } satisfies Note);
  // Windows holds 32,767 characters in a variable, and a command that does not start is worse than no note.
  if (names.length > 0 && note.length < 32_000) current[VARIABLE] = note;
  else delete current[VARIABLE];
}
