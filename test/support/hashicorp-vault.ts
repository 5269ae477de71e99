// Real Vault servers on loopback: one in development mode, or a cluster of three.
import { type ChildProcess, spawn } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { TEST_CACHE } from '../install/cache.js';
import { Home } from './home.js';
import { freePort } from './ports.js';
import { kill, lacks, output, waitFor } from './programs.js';

export const VAULT: string = join(TEST_CACHE, 'vault/bin/vault');
export const noVault: boolean = lacks(VAULT);

// biome-ignore lint/suspicious/noExplicitAny: whatever the server sent
type Json = any;

async function call(address: string, token: string, method: string, path: string, body?: object): Promise<Json> {
  const request = { method, headers: { 'X-Vault-Token': token }, body: body ? JSON.stringify(body) : null };
  const response = await fetch(`${address}/v1/${path}`, request);
  const text = await response.text();
  if (!response.ok) throw new Error(`${method} ${path} gave ${response.status}: ${text}`);
  return text ? JSON.parse(text) : undefined;
}

const succeeds = (promise: Promise<unknown>): Promise<unknown> => promise.then(() => true).catch(() => false);

abstract class Server {
  readonly home: Home = new Home();
  address = '';
  token = 'root';

  /** Vault's interface, as the root token. */
  api(method: string, path: string, body?: object): Promise<Json> {
    return call(this.address, this.token, method, path, body);
  }

  /** A token that may do only what the policy says. */
  async tokenFor(policy: string, more: object = {}): Promise<string> {
    const name = crypto.randomUUID();
    await this.api('PUT', `sys/policies/acl/${name}`, { policy });
    return (await this.api('POST', 'auth/token/create', { policies: [name], ...more })).auth.client_token;
  }
}

/** It keeps everything in memory, and has version 2 of the engine at `secret`. */
export class VaultServer extends Server {
  caFile: string | undefined;
  #process: ChildProcess | undefined;
  #unsealKey = '';

  async start({ tls = false }: { tls?: boolean } = {}): Promise<this> {
    const listen = `127.0.0.1:${await freePort()}`;
    this.address = `${tls ? 'https' : 'http'}://${listen}`;
    this.caFile = tls ? this.home.file('vault-ca.pem') : undefined;
    const mode = tls ? ['-dev-tls', `-dev-tls-cert-dir=${this.home.path}`, '-dev-tls-san=vault.test'] : ['-dev'];
    const flags = ['-dev-no-store-token', '-dev-root-token-id=root', `-dev-listen-address=${listen}`];
    this.#process = spawn(VAULT, ['server', ...mode, ...flags], {
      env: this.home.env,
      stdio: ['ignore', 'pipe', 'ignore'],
    });
    let banner = '';
    this.#process.stdout?.on('data', (chunk: Buffer) => {
      banner += chunk;
    });
    await waitFor('Vault to start', () => banner.includes('Root Token:'));
    this.#unsealKey = /Unseal Key: (\S+)/.exec(banner)?.[1] ?? '';
    await waitFor('its engine', () =>
      succeeds(tls ? this.command('read', 'secret/config') : this.api('GET', 'secret/config')),
    );
    return this;
  }

  get variables(): Record<string, string> {
    return { VAULT_ADDR: this.address, VAULT_TOKEN: this.token, ...(this.caFile && { VAULT_CACERT: this.caFile }) };
  }

  /** The output of HashiCorp's own command. */
  command(...args: string[]): Promise<string> {
    return output(VAULT, args, { env: { ...this.home.env, ...this.variables } });
  }

  /** Resolves to what unseals it. */
  async seal(): Promise<() => Promise<void>> {
    await this.api('PUT', 'sys/seal');
    return async () => {
      await this.api('PUT', 'sys/unseal', { key: this.#unsealKey });
      await waitFor('its engine', () => succeeds(this.api('GET', 'secret/config')));
    };
  }

  freeze(): () => void {
    this.#process?.kill('SIGSTOP');
    return () => void this.#process?.kill('SIGCONT');
  }

  async stop(): Promise<void> {
    await kill(this.#process);
    this.home.remove();
  }
}

/** Three nodes on Vault's own storage, with version 2 of the engine at `secret`. */
export class VaultCluster extends Server {
  readonly addresses: string[] = [];
  readonly #processes = new Map<string, ChildProcess>();
  #unsealKey = '';

  async start(): Promise<this> {
    for (let count = 0; count < 3; count++) await this.#addNode();
    const [first, ...others] = this.addresses as [string, ...string[]];
    this.address = first;
    await waitFor('the first node', () => succeeds(this.api('GET', 'sys/seal-status')));
    const { keys, root_token } = await this.api('PUT', 'sys/init', { secret_shares: 1, secret_threshold: 1 });
    [this.#unsealKey, this.token] = [keys[0], root_token];
    await this.#unseal(first);
    await waitFor('a leader', () =>
      succeeds(this.api('POST', 'sys/mounts/secret', { type: 'kv', options: { version: '2' } })),
    );
    // By default a node votes only after ten seconds of good health.
    await this.api('POST', 'sys/storage/raft/autopilot/configuration', { server_stabilization_time: '1s' });
    await Promise.all(others.map((address) => this.#unseal(address)));
    await waitFor('three voters', async () => {
      const { servers } = (await this.api('GET', 'sys/storage/raft/configuration')).data.config;
      return servers.filter(({ voter }: Json) => voter).length === 3;
    });
    return this;
  }

  /** Resolves, once another leads, to what starts the dead node again. */
  async killLeader(): Promise<() => Promise<void>> {
    const leader = await this.#leader();
    await kill(this.#processes.get(leader));
    this.address = await this.#leader();
    return async () => {
      this.#run(leader);
      await this.#unseal(leader);
    };
  }

  async stop(): Promise<void> {
    await Promise.all([...this.#processes.values()].map((process) => kill(process)));
    this.home.remove();
  }

  async #addNode(): Promise<void> {
    const [listen, peers] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
    const address = `http://${listen}`;
    const name = `node${this.addresses.length}`;
    const [first] = this.addresses;
    mkdirSync(this.home.file(name));
    const raft = { path: this.home.file(name), node_id: name, performance_multiplier: 1 };
    const config = {
      disable_mlock: true,
      api_addr: address,
      cluster_addr: `https://${peers}`,
      listener: { tcp: { address: listen, cluster_address: peers, tls_disable: true } },
      storage: { raft: { ...raft, ...(first && { retry_join: [{ leader_api_addr: first }] }) } },
    };
    this.home.write(`${name}.json`, JSON.stringify(config));
    this.addresses.push(address);
    this.#run(address);
  }

  #run(address: string): void {
    const config = this.home.file(`node${this.addresses.indexOf(address)}.json`);
    this.#processes.set(
      address,
      spawn(VAULT, ['server', `-config=${config}`], { env: this.home.env, stdio: 'ignore' }),
    );
  }

  async #unseal(address: string): Promise<void> {
    await waitFor(`${address} to be unsealed`, async () => {
      const status = await call(address, '', 'PUT', 'sys/unseal', { key: this.#unsealKey }).catch(() => undefined);
      return status?.sealed === false;
    });
  }

  async #leader(): Promise<string> {
    let leader: string | undefined;
    await waitFor('a leader', async () => {
      const answers = await Promise.all(
        this.addresses.map((address) => call(address, '', 'GET', 'sys/leader').catch(() => ({}))),
      );
      leader = this.addresses[answers.findIndex(({ is_self }) => is_self)];
      return leader;
    });
    return leader as string;
  }
}
