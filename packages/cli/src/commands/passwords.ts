import type { Key, StoreKeyring } from '@passwd-keyring/auto';
import { Failure } from '../failure.js';
import { canAsk, confirm, readSecret } from '../input.js';
import { type CommonOptions, missingFile, openToRead, openToWrite } from '../keyring.js';
import { counted, muteWarning, printData, quoted, tell } from '../output.js';

const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';

const named = (user: string, realm: string): string => `${quoted(user)} at ${quoted(realm)}`;

async function notFound(user: string, realm: string, ring: StoreKeyring): Promise<Failure> {
  const file = await missingFile(ring);
  const what = `password for ${named(user, realm)} in the group ${quoted(ring.group)} (${ring.backend})`;
  return new Failure('notFound', `There is no ${file ? `vault at ${file}` : what}.`);
}

async function generated(length = 32): Promise<string> {
  const { randomInt } = await import('node:crypto');
  return Array.from({ length }, () => ALPHABET[randomInt(ALPHABET.length)]).join('');
}

export async function set(
  options: CommonOptions & { generate?: boolean; length?: number },
  user: string,
  realm: string,
): Promise<void> {
  if (options.length !== undefined && !options.generate) throw new Failure('usage', '--length goes with --generate.');
  const ring = await openToWrite(options);
  if (canAsk()) await (await import('../vault-first.js')).openVaultFirst(ring, options);
  const password = await (options.generate
    ? generated(options.length)
    : readSecret(`Password for ${named(user, realm)}: `));
  const newVault = await missingFile(ring);
  await ring.setPassword(user, password, realm);
  if (newVault) tell(`Created ${newVault}.`);
  printData(options, { user, realm, backend: ring.backend });
  const what = options.generate ? 'a generated password' : 'the password';
  tell(
    `Stored ${what} for ${named(user, realm)} in ${ring.backend}${ring.isPersistent() ? '' : ', until you log out'}.`,
  );
}

export async function get(options: CommonOptions & { clip?: boolean }, user: string, realm: string): Promise<void> {
  muteWarning('PASSWD_KEYRING_NO_FILE');
  const ring = await openToRead(options);
  const password = await ring.getPassword(user, realm);
  if (password === undefined) throw await notFound(user, realm, ring);
  if (!options.clip) return printData(options, { user, realm, password }, password);
  await (await import('../clipboard.js')).copyForAWhile(options, `the password for ${named(user, realm)}`, password);
}

/** Clears what the layers above keep beside these: a secret's metadata and previous value, and git's refresh token. */
async function clearCompanions(ring: StoreKeyring, keys: Key[]): Promise<void> {
  const { entryKeysOf } = await import('@passwd-keyring/secrets/front-end');
  const { tokensKey } = await import('../git-tokens.js');
  await ring.clearPasswords(
    keys
      .flatMap((key) => [...entryKeysOf(key).slice(1), tokensKey(key)])
      .filter(({ realm }) => [...realm].length <= 1024),
  );
}

type ClearOptions = CommonOptions & { all?: boolean; realm?: string; yes?: boolean };

export async function clear(options: ClearOptions, user?: string, realm?: string): Promise<void> {
  if (options.all && user === undefined) return clearAll(options);
  if (options.all || options.realm !== undefined || user === undefined || realm === undefined) {
    throw new Failure('usage', 'Give a user and a realm, or else --all.');
  }
  const ring = await openToRead(options);
  if (!(await ring.clearPassword(user, realm))) throw await notFound(user, realm, ring);
  await clearCompanions(ring, [{ user, realm }]);
  printData(options, { cleared: 1 });
  tell(`Cleared the password for ${named(user, realm)}.`);
}

async function clearAll(options: ClearOptions): Promise<void> {
  if (!options.yes && !canAsk())
    throw new Failure('usage', 'clear --all asks first, and there is no terminal. Add --yes.');
  const ring = await openToRead(options);
  const keys = await ring.list({ realm: options.realm });
  const question = `Clear ${counted(keys.length, 'password')} from the group ${quoted(ring.group)} in ${ring.backend}?`;
  const isWanted = keys.length > 0 && (options.yes || (await confirm(question)));
  const cleared = isWanted ? await ring.clearPasswords(keys) : 0;
  if (isWanted && options.realm !== undefined) await clearCompanions(ring, keys);
  printData(options, { cleared });
  tell(`Cleared ${counted(cleared, 'password')}.`);
}

export async function list(options: CommonOptions & { realm?: string }): Promise<void> {
  const ring = await openToRead(options);
  const keys = await ring.list({ realm: options.realm });
  const inRealm = options.realm === undefined ? '' : ` at ${quoted(options.realm)}`;
  const none = `No entries${inRealm} in the group ${quoted(ring.group)} (${ring.backend}).`;
  const { printTable } = await import('../table.js');
  printTable(options, keys, {
    plain: ({ user, realm }) => [user, realm],
    columns: { USER: ({ user }) => user, REALM: ({ realm }) => realm },
    ifEmpty: `${none} Store one with "passwd-keyring set USER REALM", or name another group with --group.`,
  });
  if (keys.length === 0 && !options.json && !process.stdout.isTTY) tell(none);
}
