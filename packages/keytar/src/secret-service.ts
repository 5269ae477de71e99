// keytar's items: libsecret's generic schema, with a service and an account.
import { type Call, escapeText, type Settings, unescapeText } from '@passwd-keyring/api';
import { type RoomyStore, warnOnce } from '@passwd-keyring/api/internal';
import { keyringFileKind } from '@passwd-keyring/backend-secret-service/keyring-file';
import { type Layout, UNFIT_FOR_PLAIN_FILE } from '@passwd-keyring/backend-secret-service/layout';
import { openStore } from '@passwd-keyring/backend-secret-service/store';
import { withOwnLayout } from './both-layouts.js';
import { LARGEST_PASSWORD, serviceOf } from './group.js';

/** D-Bus cannot carry a NUL, and keytar would cut the text there. */
const escaped = (text: string): string => escapeText(text, /\0/);

function layoutFor(service: string): Layout {
  const groupQuery = { 'xdg:schema': 'org.freedesktop.Secret.Generic', service: escaped(service) };
  return {
    groupQuery,
    queriesFor: ({ user }) => [{ ...groupQuery, account: escaped(user) }],
    keyOf: ({ account }) => (account === undefined ? undefined : { realm: service, user: unescapeText(account) }),
    labelOf: ({ user }) => `${service}/${user}`.replaceAll('\0', '\ufffd'),

    async escapePassword(password, collection, call) {
      const mayDamage = /[\r\n]/.test(password) || UNFIT_FOR_PLAIN_FILE.test(password);
      const mayBeGnome = ['gnome-keyring', 'unknown'].includes(collection.client.provider);
      if (!mayDamage || !mayBeGnome || keyringFileKind(await collection.writablePath(call)) === 'encrypted')
        return escaped(password);
      warnOnce(
        'PASSWD_KEYRING_STORE',
        'A password was stored wrapped in base64, since a line break, a backslash or leading space would damage a keyring that has no password. keytar itself would read the wrapped form.',
      );
      return escapeText(password, true);
    },
  };
}

export async function open(settings: Settings, call: Call): Promise<RoomyStore> {
  const service = serviceOf(settings.group);
  const store = await openStore(settings, undefined, call, layoutFor(service));
  const openOurs = (later: Call): Promise<RoomyStore> => openStore(settings, undefined, later);
  return withOwnLayout({ ...store, largestPassword: LARGEST_PASSWORD }, service, openOurs);
}
