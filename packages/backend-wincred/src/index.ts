import { defineBackend } from '@passwd-keyring/api';
import { about } from './about.js';
import { openCredentials } from './credentials.js';
import { storeOver } from './store.js';

export { type Keyring, KeyringError, type KeyringErrorCode, type StoreKeyring } from '@passwd-keyring/api';

export default defineBackend<object>({
  ...about,
  open: async ({ group }, call) => storeOver(await openCredentials(call), group),
});
