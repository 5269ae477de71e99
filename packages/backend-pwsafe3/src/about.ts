import type { BuiltInDescription } from '@passwd-keyring/api/internal';
import { expandHome, mayExist } from '@passwd-keyring/files';
import { fileOptions, isSupplied, VAULT_OPTIONS, type VaultOptions } from '@passwd-keyring/vault-file/about';

export const DEFAULT_FILE = '~/passwd-keyring.pwsafe3';

/** `file` is `~/passwd-keyring.pwsafe3` by default. The first write makes it. */
export interface Pwsafe3Options extends VaultOptions {
  /** pwsafe3: how hard a new vault's master password is to guess at. Default 327,680. */
  iterations?: number | undefined;
}

export const about: BuiltInDescription<Pwsafe3Options> = {
  id: 'pwsafe3',
  help: 'a Password Safe file',
  onlyWhenNamed: false,
  sharedBy: 'machine',
  options: {
    ...fileOptions(`the vault file (default: ${DEFAULT_FILE})`, {
      starts: (bytes) => bytes.toString('latin1', 0, 4) === 'PWS3',
      name: /\.pw?safe3$/i,
    }),
    ...VAULT_OPTIONS,
    iterations: { type: 'number', help: "how hard a new file's master password is to guess at" },
  },
  // Nobody is asked to make up a master password unbidden.
  whyNotSetUp(options) {
    const file = expandHome(String(options.file ?? DEFAULT_FILE));
    return isSupplied(options) || mayExist(file)
      ? undefined
      : `There is no ${file}, and no master password to make it with.`;
  },
};
