import { escapeText, joinNames, type Key, type Store, splitNames, unescapeText } from '@passwd-keyring/api';
import type { Item } from './dump.js';
import type { Keychain } from './keychain.js';

const SEPARATOR = ' / ';
/** The Keychain takes an empty attribute for a wildcard. C strings end at a NUL, and CFString drops a leading BOM. */
const UNFIT_FOR_NAME = /^$|\0|^\ufeff/;
/** Setting an empty secret leaves the old one in place. */
const UNFIT_FOR_SECRET = /^$/;

const escapeName = (name: string): string => escapeText(name, UNFIT_FOR_NAME);

export function storeOver(keychain: Keychain, group: string): Store {
  const itemOf = ({ realm, user }: Key): Item => ({
    service: joinNames(escapeName(group), SEPARATOR, escapeName(realm)),
    account: escapeName(user),
  });
  return {
    persistent: true,
    identity: {},
    get: (key, call) => keychain.read(itemOf(key), call).then((secret) => secret && unescapeText(secret)),
    set: (key, password, call) => keychain.write(itemOf(key), escapeText(password, UNFIT_FOR_SECRET), call),
    delete: (key, call) => keychain.remove(itemOf(key), call),
    groups: async (call) =>
      (await keychain.list(call)).flatMap(({ service }) => splitNames(service, SEPARATOR)?.[0] ?? []),
    list: async (call) =>
      (await keychain.list(call)).flatMap(({ service, account }) => {
        const names = splitNames(service, SEPARATOR);
        return names?.[0] === group ? { realm: names[1], user: unescapeText(account) } : [];
      }),
  };
}
