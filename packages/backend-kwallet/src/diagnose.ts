import type { Call, Finding } from '@passwd-keyring/api';
import { pidOf, withSessionBus } from '@passwd-keyring/dbus';
import type { KWalletOptions } from './about.js';
import { daemons } from './daemon.js';

export function diagnose({ wallet, dontStartDaemon }: KWalletOptions, call: Call): Promise<Finding[]> {
  return withSessionBus(call, (connection) =>
    daemons(dontStartDaemon).use(connection, call, async (daemon) => {
      const pid = await pidOf(connection, daemon.owner, call.signal);
      const name = wallet || (await daemon.defaultWallet(call));
      const state: Finding = (await daemon.isUnlocked(name, call))
        ? { label: 'state', value: 'unlocked' }
        : {
            label: 'state',
            value: 'locked',
            cure: 'Open it in KWalletManager, or answer the prompt that the first call shows.',
          };
      return [
        { label: `owner of ${daemon.name}`, value: pid ? `pid ${pid}` : 'unknown' },
        { label: 'wallet', value: name },
        state,
      ];
    }),
  );
}
