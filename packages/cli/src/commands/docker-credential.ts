// Docker's credential helper protocol: one entry for each registry, with the server's address as its realm.
import { withEntryLock } from '@passwd-keyring/api/internal';
import { parseJson } from '@passwd-keyring/input';
import { Failure } from '../failure.js';
import { readInput } from '../input.js';
import { type CommonOptions, openToRead, openToWrite } from '../keyring.js';
import { print, quoted } from '../output.js';
import { VERSION } from '../version.js';

/** Clients match on these very words. Any other failure must not be taken for it. */
const NOT_FOUND = 'credentials not found in native keychain';

async function readServer(): Promise<string> {
  const server = (await readInput()).toString().trim();
  if (server === '') throw new Failure('usage', 'no credentials server URL');
  return server;
}

async function readCredentials(): Promise<{ realm: string; user: string; password: string }> {
  const parsed = parseJson((await readInput()).toString());
  const { ServerURL: realm, Username: user, Secret: password } = Object('value' in parsed ? parsed.value : undefined);
  if (typeof realm !== 'string' || realm === '') throw new Failure('usage', 'no credentials server URL');
  if (typeof user !== 'string' || user === '') throw new Failure('usage', 'no credentials username');
  if (typeof password !== 'string') throw new Failure('usage', 'no credentials secret');
  return { realm, user, password };
}

async function store(options: CommonOptions): Promise<void> {
  const { realm, user, password } = await readCredentials();
  const ring = await openToWrite(options, { mayOffer: false });
  async function replace(): Promise<void> {
    await ring.setPassword(user, password, realm);
    await ring.clearPasswords((await ring.list({ realm })).filter((key) => key.user !== user));
  }
  // Two logins at once would each remove the other's.
  const lock = { backend: 'docker', names: [ring.group, realm], doing: 'storing a login' };
  await withEntryLock(ring, { user: '', realm }, lock, replace);
}

async function get(options: CommonOptions): Promise<void> {
  const realm = await readServer();
  const ring = await openToRead(options);
  const [key, other] = await ring.list({ realm });
  if (other) throw new Failure('store', `Several users have a password for ${quoted(realm)}. Log in again.`);
  const password = key && (await ring.getPassword(key.user, realm));
  if (password === undefined) throw new Failure('notFound', NOT_FOUND);
  print(JSON.stringify({ ServerURL: realm, Username: key?.user, Secret: password }));
}

async function erase(options: CommonOptions): Promise<void> {
  const realm = await readServer();
  const ring = await openToRead(options);
  await ring.clearPasswords(await ring.list({ realm }));
}

async function list(options: CommonOptions): Promise<void> {
  const keys = await (await openToRead(options)).list();
  print(JSON.stringify(Object.fromEntries(keys.map(({ realm, user }) => [realm, user]))));
}

const version = (): void => print(`docker-credential-passwd-keyring ${VERSION}`);

export async function dockerCredential(options: CommonOptions, operation: string): Promise<void> {
  try {
    const serve = new Map(Object.entries({ store, get, erase, list, version })).get(operation);
    if (!serve) throw new Failure('usage', 'The operation must be store, get, erase, list or version.');
    await serve({ ...options, app: options.app ?? 'docker', group: options.group ?? 'docker' });
  } catch (error) {
    // A client reads the reason from standard output, and knows only status 1.
    print((error as Error).message);
    process.exitCode = 1;
  }
}
