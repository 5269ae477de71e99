// keytar's credentials: the target is service/account, and the blob is UTF-8. A password that is too long for one is
// kept in parts under other targets, and keytar's credential is removed, so that keytar itself finds none.
import { isUtf8 } from 'node:buffer';
import { type Call, type Key, KeyringError, type Settings, type Store } from '@passwd-keyring/api';
import { lockForUser } from '@passwd-keyring/api/internal';
import { type Credentials, openCredentials } from '@passwd-keyring/backend-wincred/credentials';
import { listByPrefix } from '@passwd-keyring/backend-wincred/enumerate';
import { storeOver } from '@passwd-keyring/backend-wincred/store';
import { withOwnLayout } from './both-layouts.js';
import { serviceOf } from './group.js';

const LARGEST_BLOB = 2560;

/** One service's passwords, by account. Letter case is ignored in both, as Windows does in a target. */
interface Accounts {
  get(account: string, call: Call): Promise<string | undefined>;
  set(account: string, password: string, call: Call): Promise<unknown>;
  delete(account: string, call: Call): Promise<boolean>;
  list(call: Call): Promise<string[]>;
}

function shortPasswords(credentials: Credentials, service: string): Accounts {
  const targetOf = (account: string): string => `${service}/${account}`;
  return {
    async get(account, call) {
      const bytes = await credentials.readBytes(targetOf(account), call);
      if (!bytes || isUtf8(bytes)) return bytes?.toString();
      throw new KeyringError('CORRUPT', 'Another program stored a credential here, and not as UTF-8 text.', {
        hint: 'Set it again.',
      });
    },
    set: (account, password, call) => credentials.write(targetOf(account), account, Buffer.from(password), call),
    delete: (account, call) => credentials.remove(targetOf(account), call),
    async list(call) {
      // Those of the service "a/b" start like those of "a". The user name tells them apart.
      const listed = await listByPrefix(`${service}/`, call);
      const own = listed.filter(({ target, userName }) => target.toLowerCase() === targetOf(userName).toLowerCase());
      return own.map(({ userName }) => userName);
    },
  };
}

/** Each is an entry of our own layout: the account as it was spelt, in JSON, and from the next line on the password. */
function longPasswords(credentials: Credentials, service: string): Accounts {
  const store = storeOver(credentials, `keytar-long:${service.toLowerCase()}`);
  const keyOf = (account: string): Key => ({ realm: '', user: account.toLowerCase() });

  async function read(key: Key, call: Call): Promise<{ account: string; password: string } | undefined> {
    const text = await store.get(key, call);
    if (!text) return undefined;
    const end = text.indexOf('\n');
    return { account: JSON.parse(text.slice(0, end)), password: text.slice(end + 1) };
  }

  return {
    get: async (account, call) => (await read(keyOf(account), call))?.password,
    set: async (account, password, call) => store.set(keyOf(account), `${JSON.stringify(account)}\n${password}`, call),
    delete: async (account, call) => store.delete(keyOf(account), call),
    async list(call) {
      const accounts: string[] = [];
      for (const key of await store.list(call)) accounts.push((await read(key, call))?.account ?? key.user);
      return accounts;
    },
  };
}

export async function open({ group, timeout }: Settings, opening: Call): Promise<Store> {
  const credentials = await openCredentials(opening);
  const service = serviceOf(group);
  const short = shortPasswords(credentials, service);
  const long = longPasswords(credentials, service);

  /** Two writers that moved a password in opposite ways would each remove the other's, and a reader could miss both. */
  async function locked<T>(call: Call, work: () => Promise<T>): Promise<T> {
    const lock = await lockForUser(['keytar'], { name: service.toLowerCase(), timeout }, call);
    try {
      return await work();
    } finally {
      await lock.release(call);
    }
  }

  // Where a killed writer left both, keytar's credential counts, as it does for keytar.
  const store: Store = {
    persistent: true,
    async get({ user }, call) {
      const read = async (): Promise<string | undefined> => (await short.get(user, call)) ?? long.get(user, call);
      return (await read()) ?? locked(call, read);
    },
    set: ({ user }, password, call) =>
      locked(call, async () => {
        const [to, from] = Buffer.byteLength(password) <= LARGEST_BLOB ? [short, long] : [long, short];
        await to.set(user, password, call);
        await from.delete(user, call);
      }),
    delete: ({ user }, call) =>
      locked(call, async () => {
        // The hidden one goes first, so that a failure midway does not bring it back.
        const wasLong = await long.delete(user, call);
        return (await short.delete(user, call)) || wasLong;
      }),
    list: (call) =>
      locked(call, async () => {
        const accounts = [...(await long.list(call)), ...(await short.list(call))];
        const distinct = new Map(accounts.map((account) => [account.toLowerCase(), account]));
        return [...distinct.values()].map((user) => ({ realm: service, user }));
      }),
  };
  return withOwnLayout(store, service, async () => storeOver(credentials, group));
}
