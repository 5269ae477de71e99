import { defineBackend, KeyringError } from '@passwd-keyring/api';
import { about, type SecretServiceOptions } from './about.js';
import type { Address } from './address.js';
import { openStore } from './store.js';

export { type Keyring, KeyringError, type KeyringErrorCode, type StoreKeyring } from '@passwd-keyring/api';

export type { SecretServiceOptions };

function pinnedBy({ alias, collection }: SecretServiceOptions): Address | undefined {
  if (alias === undefined) return collection === undefined ? undefined : { label: collection };
  if (collection !== undefined) throw new KeyringError('INVALID_ARGUMENT', 'Give alias or collection, and not both.');
  if (/^\w+$/.test(alias)) return { alias };
  throw new KeyringError('INVALID_ARGUMENT', 'alias must be letters, digits and underscores, such as "session".');
}

export default defineBackend<SecretServiceOptions>({
  ...about,
  open: (options, call) => openStore(options, pinnedBy(options), call),
  diagnose: async (options, call) =>
    (await import('./diagnose.js')).diagnose(pinnedBy(options) ?? { alias: 'default' }, call),
});
