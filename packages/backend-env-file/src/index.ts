import { defineBackend, KeyringError } from '@passwd-keyring/api';
import { openVaultStore } from '@passwd-keyring/vault-file';
import { entriesIn } from './entries.js';
import { envFileFormat } from './format.js';

export interface EnvFileOptions {
  /** Required. The first write makes it. */
  file?: string | undefined;
  /** The group of the lines before the first section. Their realm is `default`. Default `global`. */
  project?: string | undefined;
}

export default defineBackend<EnvFileOptions>({
  id: 'env-file',
  options: { file: 'path', project: 'string' },
  open({ file, project = 'global', app, group, timeout, promptTimeout, interactive }) {
    if (file === undefined)
      throw new KeyringError('CONFIG', 'The env-file backend has no default file.', {
        hint: 'Set the file option, or env-file.file in the config.',
      });
    // The vault code wants a password, and this format never looks at it.
    const options = { file, app, group, timeout, promptTimeout, interactive, masterPassword: 'unused' };
    return openVaultStore(envFileFormat(project), (sections) => entriesIn(sections, group), options);
  },
  diagnose: ({ file }) => [
    {
      label: 'file',
      value: `${file}, in plain text`,
      cure: 'Use it only where the file is as safe as the secrets need.',
    },
  ],
});
