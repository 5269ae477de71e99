import { defineBackend } from '@passwd-keyring/api';
import { about, type KWalletOptions } from './about.js';
import { diagnose } from './diagnose.js';
import { openStore } from './store.js';

export { type Keyring, KeyringError, type KeyringErrorCode, type StoreKeyring } from '@passwd-keyring/api';

export type { KWalletOptions };

export default defineBackend<KWalletOptions>({
  ...about,
  open: openStore,
  diagnose,
});
