// Where the token comes from, and how it is kept alive.
import { homedir } from 'node:os';
import { join } from 'node:path';
import { type Call, KeyringError, singleFlight } from '@passwd-keyring/api';
import { codeOf, expandHome, mayExist, systemShell } from '@passwd-keyring/files';
import { decodeText, readLimited } from '@passwd-keyring/input';
import { type HashiCorpVaultOptions, variablesFor } from './about.js';
import { type Cluster, reasonIn } from './cluster.js';
import { encode, partsOf } from './names.js';

const LARGEST_FILE = 64 * 1024;
/** A script that is over by then never asks how long its token lasts. */
const FIRST_LOOK_MS = 1000;
const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 10_000;
const LONGEST_TIMER = 2 ** 31 - 1;

interface Source {
  description: string;
  fetch(call: Call): Promise<string>;
}

const firstSet = (names: string[]): string | undefined => names.find((name) => process.env[name]);

export const environmentToken = (): string | undefined => process.env[firstSet(variablesFor('TOKEN')) ?? ''];

async function readSecretFile(file: string, { signal }: Call): Promise<string> {
  try {
    return decodeText(await readLimited(expandHome(file), LARGEST_FILE, signal)).trim();
  } catch (cause) {
    const why = codeOf((cause as Error).cause) || codeOf(cause);
    throw new KeyringError('CONFIG', `Could not read ${file} (${why}), which is to log in to Vault with.`, {
      hint: 'Correct its path.',
    });
  }
}

/** The command's own settings are HCL or JSON, and this is the only one that they can have. */
async function findTokenHelper(call: Call): Promise<string | undefined> {
  const named = process.env[firstSet(variablesFor('CONFIG_PATH')) ?? ''];
  for (const file of named ? [named] : ['.vault', '.bao'].map((name) => join(homedir(), name))) {
    const text = await readSecretFile(file, call).catch(() => '');
    const [, quoted] = /^[\s{]*"?token_helper"?\s*[=:]\s*("(?:[^"\\\n]|\\["\\])+")/m.exec(text) ?? [];
    if (quoted) return JSON.parse(quoted);
  }
  return undefined;
}

/** A helper may keep a token for each server, so it is told which is meant. It may also wait for a person. */
function askTokenHelper(helper: string, address: string, call: Call): Promise<string> {
  const env = { ...process.env, VAULT_ADDR: address, BAO_ADDR: address };
  const run = (): Promise<string> =>
    new Promise((resolve, reject) => {
      const options = { env, shell: systemShell(), signal: call.signal, windowsHide: true, maxBuffer: LARGEST_FILE };
      const child = process.getBuiltinModule('node:child_process').exec(`${helper} get`, options, (error, output) => {
        const summary = `The token helper ${helper} failed (${error?.code ?? error?.signal}).`;
        if (error) reject(new KeyringError('LOCKED', summary, { hint: 'Run it by hand to see why.' }));
        else resolve(output.trim());
      });
      child.stdin?.end();
    });
  return call.interactive ? call.prompt(run) : run();
}

function loginSource(
  cluster: Cluster,
  mount: string,
  what: string,
  credentials: (call: Call) => Promise<object>,
): Source {
  return {
    description: `${what}, at auth/${mount}`,
    async fetch(call) {
      const path = `auth/${encode(partsOf(mount))}/login`;
      const reply = await cluster.send(
        { method: 'POST', path, body: JSON.stringify(await credentials(call)) },
        call.signal,
      );
      const token = reply.body?.auth?.client_token;
      if (typeof token === 'string' && token !== '') return token;
      throw new KeyringError('DENIED', `Vault refused the login by ${what} at auth/${mount}: ${reasonIn(reply)}.`, {
        hint: 'Check the role, its credentials and authMount. After several refusals, Vault may lock the role out for a while.',
      });
    },
  };
}

/** What the options give comes before what the `vault` command would use. */
function sourceOf(cluster: Cluster, options: HashiCorpVaultOptions): Source {
  const { token, tokenFile, roleId, secretId, secretIdFile, jwtFile, role, authMount } = options;
  if (token) return { description: 'the token option', fetch: async () => token };
  if (tokenFile) return { description: `the token in ${tokenFile}`, fetch: (call) => readSecretFile(tokenFile, call) };
  if (roleId) {
    return loginSource(cluster, authMount ?? 'approle', 'AppRole', async (call) => ({
      role_id: roleId,
      secret_id: secretIdFile ? await readSecretFile(secretIdFile, call) : secretId,
    }));
  }
  if (jwtFile)
    return loginSource(cluster, authMount ?? 'jwt', 'JWT', async (call) => ({
      role,
      jwt: await readSecretFile(jwtFile, call),
    }));
  const ownSecretId = secretId === process.env.VAULT_SECRET_ID ? undefined : secretId;
  const [half] =
    Object.entries({ secretId: ownSecretId, secretIdFile, role, authMount }).find(([, value]) => value) ?? [];
  // Going on with a person's own token would hide the slip.
  if (half) throw new KeyringError('CONFIG', `${half} is set, but neither roleId nor jwtFile is.`);
  const fromVariable = environmentToken();
  if (fromVariable)
    return { description: `the token in ${firstSet(variablesFor('TOKEN'))}`, fetch: async () => fromVariable };
  return {
    description: 'the token of "vault login"',
    async fetch(call) {
      const helper = await findTokenHelper(call);
      if (helper) return askTokenHelper(helper, cluster.addresses[0] as string, call);
      const file = process.env.BAO_TOKEN_PATH || join(homedir(), '.vault-token');
      return mayExist(file) ? readSecretFile(file, call) : '';
    },
  };
}

export class Login {
  readonly description: string;
  readonly #cluster: Cluster;
  readonly #fetch: (call: Call) => Promise<string>;
  #token: string | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(cluster: Cluster, options: HashiCorpVaultOptions) {
    const source = sourceOf(cluster, options);
    this.description = source.description;
    this.#cluster = cluster;
    this.#fetch = singleFlight(async (call) => {
      const token = (await source.fetch(call)).trim();
      if (!/^[!-~]+$/.test(token)) {
        const summary = token
          ? `Vault cannot take ${source.description}, which is not one word of ASCII.`
          : 'There is no token for Vault.';
        throw new KeyringError('LOCKED', summary, { hint: 'Run "vault login", or set VAULT_TOKEN.' });
      }
      this.#token = token;
      this.#renewAfter(FIRST_LOOK_MS, token);
      return token;
    });
  }

  async token(call: Call): Promise<string> {
    return this.#token ?? this.#fetch(call);
  }

  /** Logs in again, or reads the token again, unless another call has just done so. */
  async replace(refused: string, call: Call): Promise<string> {
    if (this.#token === refused) this.#token = undefined;
    return this.token(call);
  }

  close(): void {
    this.#token = undefined;
    clearTimeout(this.#timer);
  }

  #renewAfter(ms: number, token: string, retryMs: number = FIRST_RETRY_MS): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#renew(token, retryMs), Math.min(ms, LONGEST_TIMER)).unref();
  }

  /** It is renewed at half its life, also while no call is made. One that cannot be renewed is replaced when it is refused. */
  async #renew(token: string, retryMs: number): Promise<void> {
    const request = { method: 'POST', path: 'auth/token/renew-self', body: '{}', token } as const;
    const reply = await this.#cluster.sendInBackground(request).catch(() => undefined);
    if (this.#token !== token) return;
    const seconds = reply?.body?.auth?.lease_duration;
    if (!reply) this.#renewAfter(retryMs, token, Math.min(2 * retryMs, LONGEST_RETRY_MS));
    else if (seconds > 0) this.#renewAfter((seconds * 1000) / 2, token);
  }
}
