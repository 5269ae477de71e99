import { defineBackend, KeyringError } from '@passwd-keyring/api';
import { diagnoseVault, openVaultStore, VAULT_OPTIONS, type VaultOptions } from '@passwd-keyring/vault-file';
import { entriesIn } from './entries.js';
import { type KeyOptions, keepassFormat } from './format.js';

/** `file` is required. The first write makes it. */
export interface KeePassOptions extends VaultOptions, KeyOptions {}

function checkFile(file: string | undefined): string {
  if (file !== undefined) return file;
  throw new KeyringError('CONFIG', 'The keepass backend has no default file.', {
    hint: 'Set the file option, or keepass.file in the config.',
  });
}

export default defineBackend<KeePassOptions>({
  id: 'keepass',
  options: { ...VAULT_OPTIONS, keyFile: 'path', kdfIterations: 'number', kdfMemory: 'number' },
  open: (options) =>
    openVaultStore(keepassFormat(options), (database) => entriesIn(database, options), {
      ...options,
      file: checkFile(options.file),
    }),
  diagnose: (options) => diagnoseVault(keepassFormat(options), checkFile(options.file)),
});
