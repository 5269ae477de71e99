import type { BuiltInDescription } from '@passwd-keyring/api/internal';
import { hasUserFile } from '@passwd-keyring/files';

/** With neither option, an entry is found in any lasting collection, and a new one goes to the default one. */
export interface SecretServiceOptions {
  /** secret-service: use only the collection with this alias: `default`, or `session`, which lasts until logout. */
  alias?: string | undefined;
  /** secret-service: use only the collection with this label, as Seahorse or KeePassXC shows it. */
  collection?: string | undefined;
}

export const about: BuiltInDescription<SecretServiceOptions> = {
  id: 'secret-service',
  help: 'GNOME Keyring, KeePassXC, or another Secret Service',
  aliases: ['Gnome', 'Secret'],
  onlyWhenNamed: false,
  sharedBy: 'user',
  options: {
    alias: { type: 'string', locates: true, help: 'use only the collection with this alias, such as session' },
    collection: { type: 'string', locates: true, help: 'use only the collection with this label' },
  },
  mayHaveBeenUsed: () =>
    hasUserFile('data', 'keyrings', '.keyring') ||
    hasUserFile('config', 'keepassxc', '.ini') ||
    hasUserFile('data', 'kwalletd', '.kwl'),
};
