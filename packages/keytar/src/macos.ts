// keytar's items: generic passwords with that service and account, in any keychain of the search list.
import { isUtf8 } from 'node:buffer';
import { type Call, type Key, KeyringError, type Settings } from '@passwd-keyring/api';
import { type RoomyStore, warnOnce } from '@passwd-keyring/api/internal';
import type { Item } from '@passwd-keyring/backend-macos/dump';
import { openKeychain } from '@passwd-keyring/backend-macos/keychain';
import {
  type ItemElsewhere,
  listElsewhere,
  readElsewhere,
  removeElsewhere,
} from '@passwd-keyring/backend-macos/search-list';
import { storeOver } from '@passwd-keyring/backend-macos/store';
import { withOwnLayout } from './both-layouts.js';
import { LARGEST_PASSWORD, serviceOf } from './group.js';

export async function open({ group }: Settings, opening: Call): Promise<RoomyStore> {
  const keychain = await openKeychain(opening);
  const service = serviceOf(group);
  const itemOf = ({ user }: Key): Item => ({ service, account: user });
  const copiesOf = async ({ user }: Key, call: Call): Promise<ItemElsewhere[]> =>
    (await listElsewhere(keychain, service, call)).filter(({ account }) => account === user);

  async function readCopy(key: Key, call: Call): Promise<string | undefined> {
    const [copy] = await copiesOf(key, call);
    const bytes = copy && (await readElsewhere(copy, call));
    if (!bytes || isUtf8(bytes)) return bytes?.toString();
    throw new KeyringError('CORRUPT', 'Another program stored this item, and not as text.', { hint: 'Set it again.' });
  }

  const store: RoomyStore = {
    persistent: true,
    largestPassword: LARGEST_PASSWORD,
    get: async (key, call) => (await keychain.read(itemOf(key), call)) ?? readCopy(key, call),
    async set(key, password, call) {
      await keychain.write(itemOf(key), password, call);
      // The write is made, so another keychain's trouble must not fail it.
      for (const { file } of await copiesOf(key, call).catch(() => [])) {
        const message = `The entry is now in the default keychain. Its copy in ${file} keeps the old password: delete that in Keychain Access.`;
        warnOnce('PASSWD_KEYRING_STORE', message);
      }
    },
    async delete(key, call) {
      let existed = false;
      // These go first, so that a failure midway does not bring an old password back.
      for (const copy of await copiesOf(key, call)) existed = (await removeElsewhere(copy, call)) || existed;
      return (await keychain.remove(itemOf(key), call)) || existed;
    },
    async list(call) {
      const items = [...(await keychain.list(call)), ...(await listElsewhere(keychain, service, call))];
      const named = items.filter((item) => item.service === service && item.account !== '');
      return named.map(({ account }) => ({ realm: service, user: account }));
    },
  };
  return withOwnLayout(store, service, async () => storeOver(keychain, group));
}
