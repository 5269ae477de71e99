// What the user has allowed: a file in the state folder for each kind, with one JSON line for each consent.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { readTextUpTo, stateFile, stateFolder, whyNotWritten } from '@passwd-keyring/files';
import { failure } from '../model/errors.js';

type Kind = 'trusted-projects' | 'allowed-checks';

export function hasConsent(kind: Kind, to: object): boolean {
  const file = join(stateFolder(), `${kind}.jsonl`);
  return (readTextUpTo(file, 16) ?? '').split(/\r?\n/).includes(JSON.stringify(to));
}

/** One line is added, so two processes cannot undo each other. */
export function keepConsent(kind: Kind, to: object): void {
  if (hasConsent(kind, to)) return;
  const file = stateFile(`${kind}.jsonl`);
  try {
    appendFileSync(file, `\n${JSON.stringify(to)}`, { mode: 0o600 });
  } catch (error) {
    throw failure('STORE_FAILURE', `Could not write ${file}: ${whyNotWritten(error)}.`);
  }
}
