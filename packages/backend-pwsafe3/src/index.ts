import { defineBackend } from '@passwd-keyring/api';
import { diagnoseVault, openVaultStore } from '@passwd-keyring/vault-file';
import { about, DEFAULT_FILE, type Pwsafe3Options } from './about.js';
import { entriesIn } from './entries.js';
import { pwsafe3Format } from './format.js';

export { type Keyring, KeyringError, type KeyringErrorCode, type StoreKeyring } from '@passwd-keyring/api';

export type { Pwsafe3Options };

export default defineBackend<Pwsafe3Options>({
  ...about,
  open({ file, iterations, ...options }) {
    // That the default file is missing is no sign of a wrong path.
    const place = file === undefined ? { file: DEFAULT_FILE, create: options.create ?? true } : { file };
    return openVaultStore(pwsafe3Format(iterations), (database) => entriesIn(database, options), {
      ...options,
      ...place,
    });
  },
  diagnose: ({ file = DEFAULT_FILE }) => diagnoseVault(pwsafe3Format(), file),
});
