// keytar's credentials: the target is service/account, and the blob is UTF-8.
import { isUtf8 } from 'node:buffer';
import { type Call, type Key, KeyringError, type Settings, type Store } from '@passwd-keyring/api';
import { openCredentials } from '@passwd-keyring/backend-wincred/credentials';
import { listByPrefix } from '@passwd-keyring/backend-wincred/enumerate';
import { storeOver } from '@passwd-keyring/backend-wincred/store';
import { withOwnLayout } from './both-layouts.js';
import { serviceOf } from './group.js';

const LARGEST_BLOB = 2560;

export async function open({ group }: Settings, opening: Call): Promise<Store> {
  const credentials = await openCredentials(opening);
  const service = serviceOf(group);
  const targetOf = ({ user }: Pick<Key, 'user'>): string => `${service}/${user}`;
  const store: Store = {
    persistent: true,
    async get(key, call) {
      const bytes = await credentials.readBytes(targetOf(key), call);
      if (!bytes || isUtf8(bytes)) return bytes?.toString();
      throw new KeyringError('CORRUPT', 'Another program stored a credential here, and not as UTF-8 text.', {
        hint: 'Set it again.',
      });
    },
    set(key, password, call) {
      const bytes = Buffer.from(password);
      if (bytes.length <= LARGEST_BLOB) return credentials.write(targetOf(key), key.user, bytes, call);
      throw new KeyringError(
        'TOO_LARGE',
        `Credential Manager holds up to ${LARGEST_BLOB} bytes in one of keytar's entries.`,
      );
    },
    delete: (key, call) => credentials.remove(targetOf(key), call),
    async list(call) {
      // Those of the service "a/b" start like those of "a". The user name tells them apart.
      const listed = await listByPrefix(`${service}/`, call);
      const own = listed.filter(
        ({ target, userName }) => target.toLowerCase() === targetOf({ user: userName }).toLowerCase(),
      );
      return own.map(({ userName }) => ({ realm: service, user: userName }));
    },
  };
  return withOwnLayout(store, service, async () => storeOver(credentials, group));
}
