// Opens the vault that a `vault` command names, or else the configured one.

import { statSync } from 'node:fs';
import type * as KeePass from '@passwd-keyring/backend-keepass/vault';
import type * as PasswordSafe from '@passwd-keyring/backend-pwsafe3/vault';
import { attempt, expandHome, mayExist } from '@passwd-keyring/files';
import type { Command } from 'commander';
import type { GlobalOptions } from '../../command.js';
import { Failure } from '../../failure.js';
import { loadVaultModule, locateVault, type NewKeyOptions } from '../../vault-files.js';

/** `vault`, whose --key-file serves every command under it. */
export type VaultCommand = Command<[], GlobalOptions & { keyFile?: string }>;

export type AnyVault = KeePass.Vault | PasswordSafe.Vault;
export type AnyRecord = KeePass.VaultRecord | PasswordSafe.VaultRecord;

export const isKeePass = (vault: AnyVault): vault is KeePass.Vault => 'listGroups' in vault;

/**
 * Parts a command's words into its file, if one is named, and the rest, of which it takes from `least` to `most`. Where
 * their number does not tell, the first is a file if it exists or is named like a vault.
 */
export function splitFileArgument(
  given: (string | undefined)[],
  least: number,
  most: number = least,
): [file: string | undefined, ...rest: string[]] {
  const words = given.filter((word) => word !== undefined);
  const [first = ''] = words;
  const looksLikeVault = /\.(kdbx?|psafe3|pwsafe3)$/i.test(first);
  const isFile = attempt(() => statSync(expandHome(first)), 'ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'EACCES')?.isFile();
  const hasFile = words.length > most || (words.length > least && (looksLikeVault || isFile));
  const isShort = words.length < least || (!hasFile && looksLikeVault && isFile);
  if (isShort) throw new Failure('usage', 'An argument is missing. Add --help for usage.');
  return hasFile ? (words as [string]) : [undefined, ...words];
}

export async function openVaultFile(options: NewKeyOptions, file: string | undefined): Promise<AnyVault> {
  const { kind, settings } = await locateVault(options, file);
  const path = expandHome(settings.file);
  if (!mayExist(path))
    throw new Failure('notFound', `There is no vault file at ${path}. "passwd-keyring vault create" makes one.`);
  return (await loadVaultModule(kind)).openVault(settings);
}
