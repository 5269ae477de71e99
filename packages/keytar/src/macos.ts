// keytar's items: generic passwords with that service and account.
import type { Call, Key, Settings } from '@passwd-keyring/api';
import type { RoomyStore } from '@passwd-keyring/api/internal';
import { defaultKeychain, listItems } from '@passwd-keyring/backend-macos/dump';
import { type Item, openKeychain } from '@passwd-keyring/backend-macos/keychain';
import { LARGEST_PASSWORD, serviceOf } from './group.js';

export async function open({ group }: Settings, opening: Call): Promise<RoomyStore> {
  const keychain = openKeychain();
  await defaultKeychain(opening);
  const service = serviceOf(group);
  const itemOf = ({ user }: Key): Item => ({ service, account: user });
  return {
    persistent: true,
    largestPassword: LARGEST_PASSWORD,
    get: (key, call) => keychain.read(itemOf(key), call),
    set: (key, password, call) => keychain.write(itemOf(key), password, call),
    delete: (key, call) => keychain.remove(itemOf(key), call),
    async list(call) {
      const items = (await listItems(call)).filter((item) => item.service === service && item.account !== '');
      return items.map(({ account }) => ({ realm: service, user: account }));
    },
  };
}
