import type { Call } from '@passwd-keyring/api';
import { inTurn } from '@passwd-keyring/api/internal';
import { loadBinding, type NativeEntry } from '@passwd-keyring/loader/native';
import { checkOpens, defaultKeychain, type Item, listItems } from './dump.js';
import { explain, isDuplicate } from './errors.js';

/** The user's default keychain. */
export interface Keychain {
  readonly file: string;
  list(call: Call): Promise<Item[]>;
  read(item: Item, call: Call): Promise<string | undefined>;
  write(item: Item, secret: string, call: Call): Promise<unknown>;
  remove(item: Item, call: Call): Promise<boolean>;
}

export async function openKeychain(opening: Call): Promise<Keychain> {
  const { AsyncEntry } = loadBinding('darwin');
  const file = await defaultKeychain(opening);
  await checkOpens(file, opening);

  function use<T>({ service, account }: Item, call: Call, work: (entry: NativeEntry) => Promise<T>): Promise<T> {
    // A call that waits on a dialog holds one of Node's four worker threads, so the process makes one at a time.
    const result = inTurn('macos', () => {
      call.signal.throwIfAborted();
      return work(new AsyncEntry(service, account));
    });
    // macOS shows its dialogs inside the call, and gives no sign that it has.
    return (call.interactive ? call.prompt(() => result) : result).catch((error: unknown) =>
      Promise.reject(explain(error)),
    );
  }

  return {
    file,
    // The binding follows a change of the default keychain, so this must too.
    list: async (call) => listItems(await defaultKeychain(call), call),
    async read(item, call) {
      const secret = (await use(item, call, (entry) => entry.getPassword())) ?? undefined;
      if (secret === undefined) await checkOpens(file, call);
      return secret;
    },
    async remove(item, call) {
      const existed = await use(item, call, (entry) => entry.deleteCredential());
      if (!existed) await checkOpens(file, call);
      return existed;
    },
    write: (item, secret, call) => use(item, call, (entry) => write(entry, secret)),
  };
}

/**
 * The binding looks for the item, and adds one if that fails for any reason. So "it already exists" means that the
 * look was refused, or that another process got in between. One read tells which, and fails with the real reason.
 */
async function write(entry: NativeEntry, secret: string): Promise<void> {
  try {
    await entry.setPassword(secret);
  } catch (error) {
    if (!isDuplicate(error)) throw error;
    await entry.getSecret();
    await entry.setPassword(secret);
  }
}
