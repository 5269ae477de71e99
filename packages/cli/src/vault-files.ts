// Finds a vault file, and tells which kind it is.

import { resolve } from 'node:path';
import { explainKeyring, type StoreKeyring } from '@passwd-keyring/auto';
import { configuredOptions } from '@passwd-keyring/auto/config';
import { Catalog } from '@passwd-keyring/auto/internal';
import type * as KeePass from '@passwd-keyring/backend-keepass/vault';
import type * as PasswordSafe from '@passwd-keyring/backend-pwsafe3/vault';
import { expandHome, mayExist } from '@passwd-keyring/files';
import { Failure } from './failure.js';
import { canAsk } from './input.js';
import { type CommonOptions, keyringOptions, missingFile } from './keyring.js';
import { tell } from './output.js';

const DEFAULT_VAULT = '~/passwd-keyring.pwsafe3';

export type Kind = 'keepass' | 'pwsafe3';
export type VaultOptions = CommonOptions & { keyFile?: string | undefined };
/** For the commands that make a key. */
export type NewKeyOptions = VaultOptions & { iterations?: number | undefined };

const isKind = (backend: string): backend is Kind => backend === 'keepass' || backend === 'pwsafe3';

/** By how the file begins, and for a new one by its name. Opening it as a vault will tell what else is wrong. */
export function kindOf(file: string): Kind {
  const owner = new Catalog().ownerOf('file', file);
  return owner === 'keepass' || (owner !== 'pwsafe3' && /\.kdbx?$/i.test(file)) ? 'keepass' : 'pwsafe3';
}

/** The kind of vault that `--backend`, `force` or `prefer` names first. */
export async function preferredKind(options: VaultOptions): Promise<Kind | undefined> {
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
  const { file: passwordSafe = DEFAULT_VAULT } = await configuredOptions('pwsafe3', keyringOptions(options));
  return (await preferredKind(options)) ?? (mayExist(expandHome(String(passwordSafe))) ? 'pwsafe3' : 'keepass');
}

export async function locateVault(
  options: NewKeyOptions,
  file: string | undefined,
): Promise<{ kind: Kind; settings: { file: string } }> {
  const given = { ...keyringOptions({ ...options, file }), iterations: options.iterations, keyFile: options.keyFile };
  const kind = await kindToUse(options, file);
  const settings = { file: DEFAULT_VAULT, ...(await configuredOptions(kind, given)) };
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

export const loadVaultModule = (kind: Kind): Promise<typeof KeePass | typeof PasswordSafe> =>
  kind === 'keepass'
    ? import('@passwd-keyring/backend-keepass/vault')
    : import('@passwd-keyring/backend-pwsafe3/vault');

/** A write would ask for a vault's master password after the entry's, and the two could be mixed up. */
export async function openVaultFirst(ring: StoreKeyring, options: CommonOptions): Promise<void> {
  if (!canAsk() || !isKind(ring.backend)) return;
  const file = await missingFile(ring);
  if (!file) {
    await ring.list();
    return;
  }
  const { kind, settings } = await locateVault({ ...options, group: ring.group, backend: ring.backend }, options.file);
  const vault = await (await loadVaultModule(kind)).createVault({ ...settings, file, app: ring.app });
  // While it is open, what was typed for it serves the keyring too.
  await ring.list().finally(() => vault.close());
  tell(`Created ${file}. Its master password opens all that you store there.`);
}
