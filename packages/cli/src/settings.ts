// What the command makes of a setting's value, where the config would take it and the result would surprise.

import { existsSync, statSync } from 'node:fs';
import { expandHome, orUndefined } from '@passwd-keyring/files';
import { warn } from './output.js';

const TIMEOUT = /(^|\.)(prompt[-_]?)?timeout$/i;
const FILE_WITH_A_SECRET = /(password|token|secret[-_]?id|jwt|key)[-_]?file$/i;
const MILLISECONDS_IN: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };
const READABLE_BY_ALL = 0o004;

/** A timeout may be given with a unit. The file gets milliseconds, which every release reads. */
export function asWritten(key: string, given: string): string {
  const [, count, unit] = /^(\d+(?:\.\d+)?) ?(ms|s|m|h)$/.exec(given) ?? [];
  return unit && TIMEOUT.test(key) ? String(Math.round(Number(count) * (MILLISECONDS_IN[unit] ?? 0))) : given;
}

export function warnIfReadableByAll(key: string, path: string): void {
  // On Windows, a file's mode does not tell who can read it.
  if (!FILE_WITH_A_SECRET.test(key) || process.platform === 'win32') return;
  const stats = orUndefined(() => statSync(expandHome(path)));
  if (stats?.isFile() && stats.mode & READABLE_BY_ALL)
    warn(`Every user can read ${path}, which holds a secret. Run "chmod 600" on it.`);
}

/** `value` is what `given` was stored as. */
export function warnOfSetting(key: string, given: string, value: string): void {
  if (TIMEOUT.test(key) && Number(given) > 0 && Number(given) < 1000)
    warn(`${key} ${given} is ${given} milliseconds. For seconds, write ${given}s.`);
  if (FILE_WITH_A_SECRET.test(key) && value !== '' && !existsSync(expandHome(value)))
    warn(`There is no ${value} yet. Make it, readable only by you.`);
  warnIfReadableByAll(key, value);
}
