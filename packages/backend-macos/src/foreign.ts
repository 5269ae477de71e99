import { isUtf8 } from 'node:buffer';
import { type Call, type CallOptions, KeyringError, type Patience, withDeadline } from '@passwd-keyring/api';
import { openKeychain } from './keychain.js';
import { listElsewhere, readElsewhere } from './search-list.js';

type Found = Map<string, string | undefined>;

interface ForeignQuery {
  service: string;
  /** The accounts to read. By default, all. */
  users?: readonly string[] | undefined;
}

function ifNotText(error: unknown): undefined {
  if (!(error instanceof KeyringError) || Object(error.cause).code !== 'BadEncoding') throw error;
}

async function read({ service, users }: ForeignQuery, call: Call): Promise<Found> {
  const keychain = await openKeychain(call);
  const isWanted = ({ account }: { account: string }): boolean => users?.includes(account) ?? true;
  const found: Found = new Map();
  for (const item of (await keychain.list(call)).filter(isWanted)) {
    // The binding refuses an empty account.
    if (item.service === service)
      found.set(item.account, item.account ? await keychain.read(item, call).catch(ifNotText) : undefined);
  }
  for (const item of (await listElsewhere(keychain, service, call)).filter(isWanted)) {
    const { account, file } = item;
    const bytes = account ? await readElsewhere(item, call) : undefined;
    const secret = bytes && isUtf8(bytes) ? bytes.toString() : undefined;
    if (found.has(account) && found.get(account) !== secret) {
      const summary = `${file} and another keychain both have ${JSON.stringify(account)}, and the passwords differ.`;
      throw new KeyringError('AMBIGUOUS', summary, { hint: 'Delete the wrong one in Keychain Access.' });
    }
    found.set(account, secret);
  }
  return found;
}

/** Reads another program's generic passwords, by account. macOS may prompt for each. One that is not text is `undefined`. */
export const readForeign = (query: ForeignQuery, options: Patience & CallOptions = {}): Promise<Found> =>
  withDeadline({ ...options, backend: 'macos' }, (call) => read(query, call));
