import {
  type Call,
  type Entry,
  escapeText,
  joinNames,
  type Key,
  KeyringError,
  type Settings,
  type Store,
  splitNames,
  unescapeText,
} from '@passwd-keyring/api';
import { Service } from '@passwd-keyring/dbus';
import type { KWalletOptions } from './about.js';
import { daemons } from './daemon.js';
import { type Ask, PASSWORD_TYPE, Wallet } from './wallet.js';

/** Perl's KDEWallet names an entry `<realm> || <user>`. */
const SEPARATOR = ' || ';
/** D-Bus cannot carry NUL, and Qt drops a leading byte-order mark. */
const UNFIT = /\0|^\ufeff/;

const nameOf = ({ realm, user }: Key): string =>
  joinNames(escapeText(realm, UNFIT), SEPARATOR, escapeText(user, UNFIT));

function checkDone(statuses: number[]): void {
  if (statuses.some((status) => status !== 0))
    throw new KeyringError('STORE_FAILURE', 'KWallet refused the change.', {
      hint: 'Check the wallet in KWalletManager.',
    });
}

export async function openStore(options: Settings & KWalletOptions, opening: Call): Promise<Store> {
  const service = new Service(daemons(options.dontStartDaemon));
  const name = await service.open(opening, async (daemon) => options.wallet || daemon.defaultWallet(opening));
  const folder = escapeText(options.group, options.group === '' || UNFIT);
  const app = options.app.replace(new RegExp(UNFIT, 'g'), '\ufffd') || 'passwd-keyring';
  let current: Wallet | undefined;

  const use = <T>(call: Call, work: (wallet: Wallet) => Promise<T>): Promise<T> =>
    service.use(call, (daemon) => {
      if (current?.daemon !== daemon) current = new Wallet(daemon, name, app);
      return work(current);
    });

  /** kwalletd answers "" for an empty password, a missing entry and an entry of another kind alike. */
  async function readWithCare(ask: Ask, key: Key): Promise<string | undefined> {
    const [value, type] = await Promise.all([
      ask<string>('readPassword', folder, nameOf(key)),
      ask<number>('entryType', folder, nameOf(key)),
    ]);
    if (value !== '') return value;
    if (type === 0) return undefined;
    // Another process may have made the entry between those two answers.
    if (type === PASSWORD_TYPE) return ask<string>('readPassword', folder, nameOf(key));
    throw new KeyringError('CORRUPT', 'The wallet has a map or binary data under this name.', {
      hint: 'Set a password to replace it.',
    });
  }

  const getMany = (keys: Key[], call: Call): Promise<(string | undefined)[]> =>
    use(call, async (wallet) => {
      const quick = await wallet.unchecked(call, (ask) =>
        Promise.all(keys.map((key) => ask<string>('readPassword', folder, nameOf(key)))),
      );
      const values = quick.includes('')
        ? await wallet.checked(call, (ask) => Promise.all(keys.map((key, at) => quick[at] || readWithCare(ask, key))))
        : quick;
      return values.map((value) => value && unescapeText(value));
    });

  const setMany = (entries: Entry[], call: Call): Promise<void> =>
    use(call, (wallet) =>
      wallet.change(call, async (ask) => {
        await ask('createFolder', folder);
        return Promise.all(
          entries.map((entry) =>
            ask<number>('writePassword', folder, nameOf(entry), escapeText(entry.password, UNFIT)),
          ),
        );
      }),
    ).then(checkDone);

  async function deleteMany(keys: Key[], call: Call): Promise<number> {
    // Outside the work, which is repeated if the wallet closes midway.
    const removed = new Set<Key>();
    const remove = async (ask: Ask, key: Key): Promise<number> => {
      if (!(await ask<boolean>('hasEntry', folder, nameOf(key)))) return 0;
      const status = await ask<number>('removeEntry', folder, nameOf(key));
      if (status === 0) removed.add(key);
      // It also fails when another process removed the entry first.
      return status !== 0 && (await ask<boolean>('hasEntry', folder, nameOf(key))) ? status : 0;
    };
    checkDone(
      await use(call, (wallet) => wallet.change(call, (ask) => Promise.all(keys.map((key) => remove(ask, key))))),
    );
    return removed.size;
  }

  async function list(call: Call): Promise<Key[]> {
    const names = await use(call, (wallet) => wallet.checked(call, (ask) => ask<string[]>('entryList', folder)));
    return names.flatMap((joined) => {
      const parts = splitNames(joined, SEPARATOR);
      return parts ? { realm: parts[0], user: parts[1] } : [];
    });
  }

  const exists = (call: Call): Promise<boolean> =>
    use(call, async ({ daemon }) => (await daemon.invoke<string[]>(call, 'wallets')).includes(name));

  return {
    persistent: true,
    identity: { wallet: name },
    getMany,
    setMany,
    deleteMany,
    get: async (key, call) => (await getMany([key], call))[0],
    set: (key, password, call) => setMany([{ ...key, password }], call),
    delete: async (key, call) => (await deleteMany([key], call)) > 0,
    has: (key, call) =>
      use(call, (wallet) => wallet.checked(call, (ask) => ask<boolean>('hasEntry', folder, nameOf(key)))),
    list,
    groups: (call) =>
      use(call, (wallet) =>
        wallet.checked(call, async (ask) => {
          const folders = await ask<string[]>('folderList');
          const names = await Promise.all(folders.map((each) => ask<string[]>('entryList', each)));
          return folders.filter((_, at) => names[at]?.some((each) => splitNames(each, SEPARATOR))).map(unescapeText);
        }),
      ),
    close: () => service.close(),
    probe: {
      locate: async (call) => ((await exists(call)) ? { wallet: name } : undefined),
      holdsGroup: async (call) => (await exists(call)) && (await list(call)).length > 0,
      // The daemon is a desktop program, so a prompt can be shown whenever it runs.
      check: async (call) => void (options.interactive || (await list(call))),
    },
  };
}
