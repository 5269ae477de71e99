// Docker's credential helper protocol: one entry for each registry, with the server's address as its realm.

import { isSecretUser, withEntryLock } from '@passwd-keyring/api/internal';
import type { Key, Keyring } from '@passwd-keyring/auto';
import { tryParseJson } from '@passwd-keyring/input';
import { defineCommand, type Parent, VERSION } from '../../command.js';
import { Failure } from '../../failure.js';
import { readInput } from '../../input.js';
import { type CommonOptions, openToRead, openToWrite } from '../../keyring.js';
import { print, quoted } from '../../output.js';
import { entryFor, hidesUser, readLogins, warnOfOldName } from './logins.js';

/** Clients match on these very words. Any other failure must not be taken for it. */
const NOT_FOUND = 'credentials not found in native keychain';

/** Without a login or a query, which may be secret and are no part of a registry's address. */
const realmOf = (server: string): string => server.replace(/^((?:\w+:)?\/\/)?[^/?]*@/, '$1').replace(/\?.*/s, '');

/** The same for every spelling of an address. With no scheme it is HTTPS, as for Docker's helper on macOS. */
const registryOf = (server: string): string =>
  realmOf(server)
    .replace(/^(https:)?\/\/|\/+$/gi, '')
    .replace(/^(\w+:\/\/)?[^/]*/, (origin) => origin.toLowerCase());

const keysOf = async (ring: Keyring, server: string): Promise<Key[]> =>
  (await ring.list()).filter(({ realm }) => registryOf(realm) === registryOf(server));

async function readServer(): Promise<string> {
  const server = (await readInput()).toString().trim();
  if (server === '') throw new Failure('usage', 'no credentials server URL');
  return server;
}

async function readCredentials(): Promise<{ server: string; user: string; password: string }> {
  const parsed = tryParseJson((await readInput()).toString());
  // Go reads a JSON key in any case.
  const fields = Object.entries(Object(parsed));
  const {
    serverurl: server,
    username: user,
    secret: password,
  } = Object.fromEntries(fields.map(([name, value]) => [name.toLowerCase(), value]));
  if (typeof server !== 'string' || server === '') throw new Failure('usage', 'no credentials server URL');
  if (typeof user !== 'string' || user === '') throw new Failure('usage', 'no credentials username');
  if (typeof password !== 'string') throw new Failure('usage', 'no credentials secret');
  return { server, user, password };
}

async function store(options: CommonOptions): Promise<void> {
  const { server, user, password } = await readCredentials();
  const ring = await openToWrite(options, { mayOffer: false });
  async function replace(): Promise<void> {
    const earlier = await keysOf(ring, server);
    // Clients look the keys of `list` up letter by letter, so the address stays as they spelt it.
    const entry = entryFor({ realm: realmOf(server), user, password }, earlier);
    await ring.setPasswords([entry]);
    const outdated = earlier.filter((key) => key.realm !== entry.realm || key.user !== entry.user);
    await ring.clearPasswords(outdated);
    if (outdated.some((key) => key.realm !== realmOf(key.realm) || (key.user === user && hidesUser(entry))))
      warnOfOldName();
  }
  // Two logins at once would each remove the other's.
  const realm = registryOf(server);
  const lock = { backend: 'docker', names: [ring.group, realm], doing: 'storing a login' };
  await withEntryLock(ring, { user: '', realm }, lock, replace);
}

async function get(options: CommonOptions): Promise<void> {
  const server = await readServer();
  const ring = await openToRead(options);
  const keys = await keysOf(ring, server);
  // Earlier releases kept a login for each spelling.
  const exact = keys.filter(({ realm }) => realm === server);
  const [login, ...others] = await readLogins(ring, exact.length > 0 ? exact : keys);
  if (!login) throw new Failure('notFound', NOT_FOUND);
  if (others.some(({ user, password }) => user !== login.user || password !== login.password))
    throw new Failure('store', `Several logins are stored for ${quoted(realmOf(server))}. Log in again.`);
  print(JSON.stringify({ ServerURL: server, Username: login.user, Secret: login.password }));
}

async function erase(options: CommonOptions): Promise<void> {
  const server = await readServer();
  const ring = await openToRead(options);
  await ring.clearPasswords(await keysOf(ring, server));
}

async function list(options: CommonOptions): Promise<void> {
  const keys = await (await openToRead(options)).list();
  print(
    JSON.stringify(
      Object.fromEntries(keys.map(({ realm, user }) => [realmOf(realm), isSecretUser(user, undefined) ? '***' : user])),
    ),
  );
}

const version = (): void => print(`docker-credential-passwd-keyring ${VERSION}`);

export async function serve(operation: string, options: CommonOptions): Promise<void> {
  try {
    const answer = new Map(Object.entries({ store, get, erase, list, version })).get(operation);
    if (!answer) throw new Failure('usage', 'The operation must be store, get, erase, list or version.');
    await answer({ ...options, app: options.app ?? 'docker', group: options.group ?? 'docker' });
  } catch (error) {
    // A client reads the reason from standard output, and knows only status 1.
    print((error as Error).message);
    process.exitCode = 1;
  }
}

export function addCommands(program: Parent): void {
  defineCommand(program, 'docker-credential <operation>', {
    summary: 'act as a Docker credential helper',
    description:
      'What docker-credential-passwd-keyring runs: store, get, erase or list. Its default group is "docker".',
    examples: ['docker-credential list'],
    hidden: true,
  }).action(serve);
}
