import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Call, KeyringError } from '@passwd-keyring/api';
import { attempt, mayExist, readTextUpTo } from '@passwd-keyring/files';
import { folderIn, passCommand } from './folder.js';
import { type Gpg, wordsIn } from './gpg.js';

/** The nearest file or folder of this name, at or above `folder` and within the store. */
export function nearest(name: string, folder: string, store: string): string | undefined {
  if (mayExist(join(folder, name))) return join(folder, name);
  return folder === store || dirname(folder) === folder ? undefined : nearest(name, dirname(folder), store);
}

/** A group with a slash, and an entry with no realm or user, are not inside the folder that the group's name suggests. */
export function checkInOwnFolder(group: string, path: string[], store: string): void {
  const below = (parent: string, name: string): string => join(parent, folderIn(parent, name));
  const suggested = nearest('.gpg-id', group.split('/').filter(Boolean).reduce(below, store), store);
  const groupFolder = path.length > 1 ? below(store, group) : store;
  const isAtTop = suggested === undefined || dirname(suggested) === store;
  if (isAtTop || suggested === nearest('.gpg-id', groupFolder, store)) return;
  throw new KeyringError(
    'CONFIG',
    `This entry would be ${path.join('/')}, and so have other recipients than ${suggested} names.`,
    { hint: 'Give it a realm, and a group with no slash.' },
  );
}

export const recipientsIn = (text: string): string[] =>
  text
    .split('\n')
    .map((line) => line.replace(/#.*/s, '').trim())
    .filter(Boolean);

/**
 * Whether the store is one of a team's clones: it is in git, and has several recipients, with a remote or with a folder
 * that has recipients of its own. Whose keys they are cannot be told, so one person's store may look the same.
 */
export function isTeamClone(store: string): boolean {
  if (!mayExist(join(store, '.git'))) return false;
  const textOf = (...path: string[]): string => attempt(() => readTextUpTo(join(store, ...path), 1), 'EACCES') ?? '';
  const ofFolders = readdirSync(store).flatMap((name) => recipientsIn(textOf(name, '.gpg-id')));
  const all = new Set([...recipientsIn(textOf('.gpg-id')), ...ofFolders]);
  return all.size > 1 && (ofFolders.length > 0 || /^\s*\[remote /m.test(textOf('.git', 'config')));
}

/** Whom a folder's entries are encrypted to, by the rules of pass. */
export async function recipientsOf(folder: string, store: string, gpg: Gpg, call: Call): Promise<string[]> {
  const named = wordsIn('PASSWORD_STORE_KEY');
  if (named.length > 0) return named;
  const file = nearest('.gpg-id', folder, store);
  const recipients = recipientsIn((file && readTextUpTo(file, 1)) ?? '');
  if (!file || recipients.length === 0) {
    throw new KeyringError('CONFIG', `No .gpg-id names a key for ${folder}.`, {
      hint: `Run ${passCommand(store, 'init')} with your key's id.`,
    });
  }
  // As Windows PowerShell writes it.
  if (recipients.some((id) => id.includes('\0')))
    throw new KeyringError('CONFIG', `${file} is not UTF-8 text.`, { hint: 'Save it as that.' });
  await checkSigned(file, gpg, call);
  return recipients;
}

/** `name` is for the error, where `file` is a copy. */
export async function checkSigned(file: string, gpg: Gpg, call: Call, name: string = file): Promise<void> {
  const trusted = wordsIn('PASSWORD_STORE_SIGNING_KEY');
  if (trusted.length === 0 || (await gpg.signersOf(file, call)).some((signer) => trusted.includes(signer))) return;
  throw new KeyringError('DENIED', `${name} is not signed by PASSWORD_STORE_SIGNING_KEY, so nothing was stored.`, {
    hint: 'Check who changed it.',
  });
}
