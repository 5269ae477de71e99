import {
  type Call,
  type Entry,
  escapeText,
  type Key,
  KeyringError,
  type Store,
  unescapeText,
} from '@passwd-keyring/api';
import type { Credentials } from './credentials.js';
import { groupPrefixOf, keyOfUserName, targetOf, userNameOf } from './names.js';
import { HEAD_PREFIX, LARGEST_BLOB, parseHead, readParts, regardless, sweepParts, writeInParts } from './parts.js';

const LONG_NAMES = '(long names)';

/** Parts hold the names too, since those may be too long for a user name. */
const pack = ({ realm, user, password }: Entry): string => `${realm.length},${user.length}:${realm}${user}${password}`;

function unpack(text: string): Entry {
  const start = text.indexOf(':') + 1;
  const [realmLength = 0, userLength = 0] = text
    .slice(0, start - 1)
    .split(',')
    .map(Number);
  const userAt = start + realmLength;
  const passwordAt = start + realmLength + userLength;
  return { realm: text.slice(start, userAt), user: text.slice(userAt, passwordAt), password: text.slice(passwordAt) };
}

const partMissing = (): KeyringError =>
  new KeyringError('CORRUPT', 'A part of a long entry was deleted from Credential Manager.', {
    hint: 'Set the entry again, or clear it.',
  });

const namelessError = (group: string): KeyringError =>
  new KeyringError('CORRUPT', `A credential under ${groupPrefixOf(group)} has no user name, so it cannot be listed.`, {
    hint: 'Find it in Credential Manager, and set that entry again.',
  });

export function storeOver(credentials: Credentials, group: string): Store {
  async function get(key: Key, call: Call): Promise<string | undefined> {
    for (let earlier: string | undefined; ; ) {
      const blob = await credentials.read(targetOf(group, key), call);
      const head = parseHead(blob);
      if (!head) return blob && unescapeText(blob);
      if (blob === earlier) throw partMissing();
      const text = await readParts(credentials, head, call);
      if (text !== undefined) return unpack(text).password;
      earlier = blob;
    }
  }

  async function list(call: Call, earlier = ''): Promise<Key[]> {
    const keys: Key[] = [];
    for (const { account, password: blob } of await credentials.find(`${groupPrefixOf(group)}*`, call)) {
      if (account === '') throw namelessError(group);
      const head = account === LONG_NAMES ? parseHead(blob) : undefined;
      const text = head && (await readParts(credentials, head, call));
      if (head && text === undefined) {
        if (blob === earlier) throw partMissing();
        return list(call, blob);
      }
      const key = text === undefined ? keyOfUserName(account) : unpack(text);
      if (key) keys.push(key);
    }
    return keys;
  }

  /** The change's own outcome stands. What a failed sweep leaves, the next one takes. */
  const sweeping = <T>(target: string, call: Call, change: Promise<T>): Promise<T> =>
    change.finally(() => sweepParts(credentials, target, regardless(call)).catch(() => {}));

  return {
    persistent: true,
    identity: {},
    get,
    list: (call) => list(call),
    has: async (key, call) => (await credentials.readBytes(targetOf(group, key), call)) !== undefined,
    set(key, password, call) {
      const target = targetOf(group, key);
      const userName = userNameOf(key);
      // Windows gives an empty blob as a null pointer, which not every version of the binding expects.
      const blob = escapeText(password, password === '' || password.startsWith(HEAD_PREFIX));
      const write =
        userName !== undefined && blob.length <= LARGEST_BLOB
          ? credentials.write(target, userName, blob, call)
          : writeInParts(
              credentials,
              { target, userName: userName ?? LONG_NAMES, text: pack({ ...key, password }) },
              call,
            );
      return sweeping(target, call, write);
    },
    delete: (key, call) => sweeping(targetOf(group, key), call, credentials.remove(targetOf(group, key), call)),
  };
}
