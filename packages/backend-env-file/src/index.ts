import { defineBackend, KeyringError } from '@passwd-keyring/api';
import { openVaultStore } from '@passwd-keyring/vault-file';
import { about, type EnvFileOptions } from './about.js';
import { entriesIn } from './entries.js';
import { envFileFormat } from './format.js';

export { type Keyring, KeyringError, type KeyringErrorCode, type StoreKeyring } from '@passwd-keyring/api';

export type { EnvFileOptions };

export default defineBackend<EnvFileOptions>({
  ...about,
  open({ file, create, project = 'global', app, group, timeout, promptTimeout, interactive }) {
    if (file === undefined)
      throw new KeyringError('CONFIG', 'The env-file backend has no default file.', {
        hint: 'Set the file option, or env-file.file in the config.',
      });
    // The vault code wants a password, and this format never looks at it.
    const options = { file, create, app, group, timeout, promptTimeout, interactive, masterPassword: 'unused' };
    const store = openVaultStore(envFileFormat(project), (sections) => entriesIn(sections, group), options);
    return { ...store, identity: { ...store.identity, project } };
  },
  diagnose: ({ file }) => [
    {
      label: 'file',
      value: `${file}, in plain text`,
      cure: 'Use it only where the file is as safe as the secrets need.',
    },
  ],
});
