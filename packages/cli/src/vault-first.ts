import type { StoreKeyring } from '@passwd-keyring/auto';
import { canAsk } from './input.js';
import { type CommonOptions, missingFile } from './keyring.js';
import { tell } from './output.js';
import { isKind, locateVault, moduleFor } from './vault-files.js';

/** A write would ask for a vault's master password after the entry's, and the two could be mixed up. */
export async function openVaultFirst(ring: StoreKeyring, options: CommonOptions): Promise<void> {
  if (!canAsk() || !isKind(ring.backend)) return;
  const file = await missingFile(ring);
  if (!file) {
    await ring.list();
    return;
  }
  const { kind, settings } = await locateVault({ ...options, group: ring.group, backend: ring.backend }, options.file);
  const vault = await (await moduleFor(kind)).createVault({ ...settings, file, app: ring.app });
  // While it is open, what was typed for it serves the keyring too.
  await ring.list().finally(() => vault.close());
  tell(`Created ${file}. Its master password opens all that you store there.`);
}
