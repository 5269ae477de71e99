// Git's credential helper protocol: one entry for each user of a host, and a second for its expiry and refresh token.

import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { isSecretUser, redact } from '@passwd-keyring/api/internal';
import type { Key, Keyring } from '@passwd-keyring/auto';
import { tryParseJson } from '@passwd-keyring/input';
import { defineCommand, type Parent } from '../../command.js';
import { Failure } from '../../failure.js';
import { readInput } from '../../input.js';
import { type CommonOptions, openToRead, openToWrite } from '../../keyring.js';
import { print, quoted, warn } from '../../output.js';
import { entryFor, hidesUser, type Login, parseLogin, readLogins, tokensKey, warnOfOldName } from './logins.js';

interface Tokens {
  /** Seconds since 1970, as git wrote them. */
  expiry?: string | undefined;
  refreshToken?: string | undefined;
}

type Credential = Login & Tokens;

const digestOf = (password: string): string => createHash('sha256').update(password).digest('base64url');

const serializeTokens = ({ expiry, refreshToken }: Tokens, password: string): string =>
  JSON.stringify({ version: 1, expiry, refreshToken, digest: digestOf(password) });

function parseTokens(text: string | undefined, password: string): Tokens {
  const { expiry, refreshToken, digest } = Object(tryParseJson(text));
  // Those of another password say nothing of one that was set by other means.
  return digest === digestOf(password) ? { expiry, refreshToken } : {};
}

async function readCredential(ring: Keyring, key: Key): Promise<Credential | undefined> {
  const [password, text] = await ring.getPasswords([key, tokensKey(key)]);
  return password === undefined ? undefined : { ...parseLogin(key, password), ...parseTokens(text, password) };
}

interface Request extends Tokens {
  realm: string;
  username: string | undefined;
  password: string | undefined;
  /** It is about a token of another kind, such as a bearer token, or one that is not to be kept. */
  isUnsupported: boolean;
}

/** Git sends `name=value` lines up to an empty one. `host` has the port, and `path` comes only with `useHttpPath`. */
async function readRequest(): Promise<Request | undefined> {
  const bytes = await readInput((sofar) => /(^|\n)\r?\n/.test(sofar.toString('latin1')));
  const lines = `${bytes.toString('latin1')}\n\n`.split(/\r?\n/);
  const pairs = lines.slice(0, lines.indexOf('')).map((line) => /^([^=]*)=(.*)$/s.exec(line)?.slice(1) ?? []);
  const fields = new Map(pairs.map(([name, value]) => [name, value]));

  /** Only a line that is used has to be text: a server's headers are passed on as they came. */
  function field(name: string): string | undefined {
    const raw = fields.get(name);
    if (raw === undefined) return undefined;
    const value = Buffer.from(raw, 'latin1');
    if (!isUtf8(value)) throw new Failure('usage', `The ${name} in git's request is not UTF-8 text.`);
    return value.toString();
  }

  const [protocol, host = '', path] = ['protocol', 'host', 'path'].map(field);
  if (!protocol || !(host || path)) return undefined;
  const expiry = fields.get('password_expiry_utc') ?? '';
  return {
    realm: `${protocol}://${host.toLowerCase().replaceAll('/', '%2f')}${path ? `/${path}` : ''}`,
    username: field('username'),
    password: field('password'),
    // Git takes 0, and what is no number, for never.
    expiry: /^0*[1-9]\d*$/.test(expiry) ? expiry : undefined,
    refreshToken: field('oauth_refresh_token') || undefined,
    isUnsupported: fields.has('credential') || /^(1|true|yes|on)$/i.test(fields.get('ephemeral') ?? ''),
  };
}

const hasPassed = (expiry: string | undefined): boolean => Number(expiry) * 1000 <= Date.now();

const withTokens = (keys: Key[]): Key[] => keys.flatMap((key) => [key, tokensKey(key)]);

/** The entries that may be the user's. A user that may be a secret is not sent to the store as a name to look for. */
async function keysFor(ring: Keyring, { realm, username }: Request): Promise<Key[]> {
  const keys = await ring.list({ realm });
  return keys.filter((key) => username === undefined || key.user === username || hidesUser(key));
}

/** Two that are stored at once may leave one user with two entries. */
async function credentialsAt(ring: Keyring, keys: Key[], { username }: Request): Promise<Credential[]> {
  const all = await Promise.all(keys.map((key) => readCredential(ring, key)));
  return all.filter((each): each is Credential => each !== undefined && each.user === (username ?? each.user));
}

/** With a plain user who has an entry, which is the usual case, it takes one read. */
async function credentialsFor(ring: Keyring, request: Request): Promise<Credential[]> {
  const { realm, username: user, password } = request;
  const isPlain = user !== undefined && !isSecretUser(user, password);
  const own = isPlain && (await readCredential(ring, { realm, user }));
  return own ? [own] : credentialsAt(ring, await keysFor(ring, request), request);
}

async function get(options: CommonOptions, request: Request): Promise<void> {
  const [stored, ...others] = await credentialsFor(await openToRead(options), request);
  if (!stored) return;
  const { user, password, expiry, refreshToken } = stored;
  if (others.some((other) => other.user !== user))
    return warn(
      `Several users have a password for ${quoted(request.realm)}. Put one in the URL, or in credential.username.`,
    );
  // The refresh token outlives it: a later helper makes a new password with that.
  const isExpired = hasPassed(expiry);
  const answer = {
    username: user,
    ...(!isExpired && { password, password_expiry_utc: expiry }),
    oauth_refresh_token: refreshToken,
  };
  const lines = Object.entries(answer).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
  if (lines.some((line) => /[\0\r\n]/.test(line))) {
    throw new Failure('store', 'The stored entry has a line break, which git cannot take. Set it again.');
  }
  print(lines);
}

async function store(options: CommonOptions, request: Request): Promise<void> {
  const { realm, username: user, password, isUnsupported } = request;
  if (user === undefined || password === undefined || isUnsupported) return;
  if (redact(realm) !== realm)
    return warn(`The login for ${quoted(redact(realm))} is not stored, since its entry's name would show a token.`);
  const ring = await openToWrite(options, { mayOffer: false });
  const earlier = await credentialsFor(ring, request);
  const [old] = earlier;
  const oldKeys = earlier.map(({ key }) => key);
  const entry = entryFor({ realm, user, password }, oldKeys);
  const outdated = oldKeys.filter((key) => key.user !== entry.user);
  // Git stores after every success, mostly what it was just given. Before 2.41 it drops the rest on the way.
  const kept = old?.password === password ? old : undefined;
  // One that has just worked has not expired.
  const keptExpiry = hasPassed(kept?.expiry) ? undefined : kept?.expiry;
  const { expiry = keptExpiry, refreshToken = kept?.refreshToken } = request;
  if (kept && kept.expiry === expiry && kept.refreshToken === refreshToken && outdated.length === 0) return;

  // The tokens go first, so that the password is never there without its expiry.
  const tokens =
    (expiry ?? refreshToken)
      ? [{ ...tokensKey(entry), password: serializeTokens({ expiry, refreshToken }, entry.password) }]
      : [];
  await ring.setPasswords([...tokens, entry]);
  await ring.clearPasswords([...(tokens.length === 0 ? [tokensKey(entry)] : []), ...withTokens(outdated)]);
  if (earlier.some((login) => !hidesUser(login.key) && isSecretUser(login.user, login.password))) warnOfOldName();
}

/** A password that was refused is erased, and not a newer one that has been stored since. */
async function erase(options: CommonOptions, request: Request): Promise<void> {
  const { username, password, isUnsupported } = request;
  if (isUnsupported) return;
  const ring = await openToRead(options);
  for (const key of await keysFor(ring, request)) {
    // Where its name tells enough, an entry that cannot be read is erased too.
    if (password !== undefined || key.user !== (username ?? key.user)) {
      const [login] = await readLogins(ring, [key]);
      if (!login || login.user !== (username ?? login.user) || login.password !== (password ?? login.password))
        continue;
    }
    await ring.clearPasswords(withTokens([key]));
  }
}

export async function serve(operation: string, options: CommonOptions): Promise<void> {
  // Git asks helpers to ignore what they do not know.
  const answer = new Map(Object.entries({ get, store, erase })).get(operation);
  const request = answer && (await readRequest());
  if (request) await answer({ ...options, app: options.app ?? 'git', group: options.group ?? 'git' }, request);
}

export function addCommands(program: Parent): void {
  defineCommand(program, 'git-credential <operation>', {
    summary: 'act as a git credential helper',
    description: 'A git credential helper: get, store or erase. Its default group is "git".',
    examples: ["git config --global credential.helper '!passwd-keyring git-credential'"],
  }).action(serve);
}
