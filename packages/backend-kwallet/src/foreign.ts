import { type CallOptions, type Patience, withDeadline } from '@passwd-keyring/api';
import { withSessionBus } from '@passwd-keyring/dbus';
import { daemons } from './daemon.js';
import { hasWallets } from './settings.js';
import { type Ask, PASSWORD_TYPE, Wallet } from './wallet.js';

/** Reads another program's folder of the network wallet, by entry. What is not a password is `undefined`. */
export function readForeign(
  query: { folder: string },
  options: Patience & CallOptions = {},
): Promise<Map<string, string | undefined>> {
  const { folder } = query;
  const read = async (ask: Ask, name: string): Promise<[string, string | undefined]> => [
    name,
    (await ask<number>('entryType', folder, name)) === PASSWORD_TYPE
      ? await ask<string>('readPassword', folder, name)
      : undefined,
  ];
  return withDeadline({ ...options, backend: 'kwallet' }, (call) =>
    withSessionBus(call, (connection) =>
      daemons(!hasWallets()).use(connection, call, async (daemon) => {
        const wallet = new Wallet(daemon, await daemon.defaultWallet(call), 'passwd-keyring');
        return wallet.checked(call, async (ask) => {
          const names = await ask<string[]>('entryList', folder);
          return new Map(await Promise.all(names.map((name) => read(ask, name))));
        });
      }),
    ),
  );
}
