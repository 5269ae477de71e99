import type { BuiltInDescription } from '@passwd-keyring/api/internal';
import { hasUserFile } from '@passwd-keyring/files';

export interface KWalletOptions {
  /** kwallet: the wallet to use. By default the one that KDE keeps network passwords in. */
  wallet?: string | undefined;
  /** kwallet: makes the backend `UNAVAILABLE` unless the daemon is running already. */
  dontStartDaemon?: boolean | undefined;
}

export const about: BuiltInDescription<KWalletOptions> = {
  id: 'kwallet',
  help: "KDE's wallet",
  aliases: ['KDEWallet'],
  onlyWhenNamed: false,
  sharedBy: 'user',
  options: {
    wallet: { type: 'string', locates: true, help: "the wallet (default: KDE's for network passwords)" },
    dontStartDaemon: { type: 'boolean', help: 'count it as absent unless its daemon is running' },
  },
  mayHaveBeenUsed: () => hasUserFile('data', 'kwalletd', '.kwl'),
  ifNeverUsed: { options: { dontStartDaemon: true }, absence: 'It is not running, and there is no wallet.' },
};
