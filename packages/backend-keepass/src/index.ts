import { defineBackend, KeyringError } from '@passwd-keyring/api';
import { diagnoseVault, openVaultStore } from '@passwd-keyring/vault-file';
import { about, type KeePassOptions } from './about.js';
import { entriesIn } from './entries.js';
import { keepassFormat } from './format.js';

export { type Keyring, KeyringError, type KeyringErrorCode, type StoreKeyring } from '@passwd-keyring/api';

export type { KeePassOptions };

function checkFile(file: string | undefined): string {
  if (file !== undefined) return file;
  throw new KeyringError('CONFIG', 'The keepass backend has no default file.', {
    hint: 'Set the file option, or keepass.file in the config.',
  });
}

export default defineBackend<KeePassOptions>({
  ...about,
  open: (options) =>
    openVaultStore(keepassFormat(options), (database) => entriesIn(database, options), {
      ...options,
      file: checkFile(options.file),
    }),
  diagnose: (options) => diagnoseVault(keepassFormat(options), checkFile(options.file)),
});
