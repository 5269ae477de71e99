// Opens either kind of vault file for the `vault` commands.

import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { explainKeyring } from '@passwd-keyring/auto';
import { configuredOptions } from '@passwd-keyring/auto/config';
import { Catalog } from '@passwd-keyring/auto/internal';
import type * as KeePass from '@passwd-keyring/backend-keepass/vault';
import type * as PasswordSafe from '@passwd-keyring/backend-pwsafe3/vault';
import { attempt, expandHome, mayExist } from '@passwd-keyring/files';
import { Failure } from './failure.js';
import { type CommonOptions, keyringOptions } from './keyring.js';

const USUAL_VAULT = '~/passwd-keyring.pwsafe3';

export type Kind = 'keepass' | 'pwsafe3';
export type AnyVault = KeePass.Vault | PasswordSafe.Vault;
export type AnyRecord = KeePass.VaultRecord | PasswordSafe.VaultRecord;
export type VaultOptions = CommonOptions & { keyFile?: string | undefined };
/** For the commands that make a key. */
export type NewKeyOptions = VaultOptions & { iterations?: number | undefined };

export const isKeePass = (vault: AnyVault): vault is KeePass.Vault => 'listGroups' in vault;

export const isKind = (backend: string): backend is Kind => backend === 'keepass' || backend === 'pwsafe3';

/** By how the file begins, and for a new one by its name. Opening it as a vault will tell what else is wrong. */
export function kindOf(file: string): Kind {
  const owner = new Catalog().ownerOf('file', file);
  return owner === 'keepass' || (owner !== 'pwsafe3' && /\.kdbx?$/i.test(file)) ? 'keepass' : 'pwsafe3';
}

/**
 * Parts a command's words into its file, if one is named, and the rest, of which it takes from `least` to `most`. Where
 * their number does not tell, the first is a file if it exists or is named like a vault.
 */
export function fileAndRest(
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

/** The kind of vault that `--backend`, `force` or `prefer` names first. */
export async function kindInRules(options: VaultOptions): Promise<Kind | undefined> {
  const kindIn = (names: string): Kind | undefined =>
    /\b(keepass|pwsafe3)\b/i.exec(names)?.[0].toLowerCase() as Kind | undefined;
  if (options.backend !== undefined) return kindIn(options.backend);
  const { settings } = await explainKeyring({ ...keyringOptions(options), interactive: false });
  return kindIn(['force', 'prefer'].map((rule) => settings.find(({ name }) => name === rule)?.value).join(' '));
}

/** With no file named: the kind that a rule names, or else Password Safe, unless only the KeePass file is set up. */
async function kindToUse(options: VaultOptions, file: string | undefined): Promise<Kind> {
  const isKeePassAsked = /^keepass$/i.test(options.backend ?? '');
  if (file !== undefined) return isKeePassAsked && !mayExist(expandHome(file)) ? 'keepass' : kindOf(file);
  if (!(await configuredOptions('keepass', keyringOptions(options))).file) {
    if (isKeePassAsked) throw new Failure('usage', 'Name the file, or set keepass.file in the config.');
    return 'pwsafe3';
  }
  const { file: passwordSafe = USUAL_VAULT } = await configuredOptions('pwsafe3', keyringOptions(options));
  return (await kindInRules(options)) ?? (mayExist(expandHome(String(passwordSafe))) ? 'pwsafe3' : 'keepass');
}

export async function locateVault(
  options: NewKeyOptions,
  file: string | undefined,
): Promise<{ kind: Kind; settings: { file: string } }> {
  const given = { ...keyringOptions({ ...options, file }), iterations: options.iterations, keyFile: options.keyFile };
  const kind = await kindToUse(options, file);
  const settings = { file: USUAL_VAULT, ...(await configuredOptions(kind, given)) };
  if (options.iterations !== undefined && kind === 'keepass')
    throw new Failure('usage', '--iterations is for Password Safe files. Set keepass.kdf_iterations in the config.');
  if (options.keyFile !== undefined && kind === 'pwsafe3')
    throw new Failure('usage', '--key-file is for KeePass files.');
  // The configured key file belongs to the configured database.
  const usual =
    kind === 'keepass' && options.keyFile === undefined
      ? await configuredOptions(kind, keyringOptions(options))
      : undefined;
  const isOther = usual && resolve(String(usual.file)) !== resolve(expandHome(settings.file));
  return { kind, settings: { ...settings, ...(isOther && { keyFile: undefined }) } };
}

export const moduleFor = (kind: Kind): Promise<typeof KeePass | typeof PasswordSafe> =>
  kind === 'keepass'
    ? import('@passwd-keyring/backend-keepass/vault')
    : import('@passwd-keyring/backend-pwsafe3/vault');

export async function openVaultFile(options: NewKeyOptions, file: string | undefined): Promise<AnyVault> {
  const { kind, settings } = await locateVault(options, file);
  const path = expandHome(settings.file);
  if (!mayExist(path))
    throw new Failure('notFound', `There is no vault at ${path}. "passwd-keyring vault create" makes one.`);
  return (await moduleFor(kind)).openVault(settings);
}
