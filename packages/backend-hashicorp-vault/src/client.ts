// Requests to Vault as one user. A token that is refused is replaced once, where there is a way to.
import { type Call, KeyringError } from '@passwd-keyring/api';
import type { HashiCorpVaultOptions } from './about.js';
import { Cluster, type Request, reasonIn } from './cluster.js';
import type { Reply } from './http.js';
import { Login } from './login.js';
import { encode, partsOf } from './names.js';

export class Client {
  readonly login: Login;
  readonly timeout: number;
  /** It tells the mount of the option `path` to any token that may do something there. */
  readonly mountRequest: Request;
  readonly #cluster: Cluster;

  constructor(addresses: string[], options: HashiCorpVaultOptions & { timeout: number; path: string }) {
    this.#cluster = new Cluster(addresses, options);
    this.login = new Login(this.#cluster, options);
    this.timeout = options.timeout;
    this.mountRequest = { method: 'GET', path: `sys/internal/ui/mounts/${encode(partsOf(options.path))}` };
  }

  get addresses(): string[] {
    return this.#cluster.addresses;
  }

  /** A 403 that this gives is the policy's, and not the token's. */
  async request(request: Omit<Request, 'token'>, call: Call): Promise<Reply> {
    const token = await this.login.token(call);
    const reply = await this.#send({ ...request, token }, call);
    if (!(await this.#isTokenRefused(reply, token, call))) return reply;

    const fresh = await this.login.replace(token, call);
    const second = fresh === token ? reply : await this.#send({ ...request, token: fresh }, call);
    if (fresh !== token && !(await this.#isTokenRefused(second, fresh, call))) return second;
    throw new KeyringError(
      'DENIED',
      `Vault at ${this.#cluster.address} does not accept ${this.login.description}, which may have expired.`,
      {
        hint: 'Log in again, and check the address and the namespace.',
      },
    );
  }

  /** Whether the node that answers is the one that takes the writes, and so cannot lag. */
  async isActive(call: Call): Promise<boolean> {
    const { body } = await this.#send({ method: 'GET', path: 'sys/leader' }, call);
    return body?.is_self === true || body?.ha_enabled === false;
  }

  /** For an answer that the caller has no meaning for. */
  unexpected(reply: Reply): KeyringError {
    const { address } = this.#cluster;
    if (reply.body) return new KeyringError('STORE_FAILURE', `Vault at ${address} answered: ${reasonIn(reply)}.`);
    return new KeyringError(
      'STORE_FAILURE',
      `${address} answered with status ${reply.status}, and not as Vault does.`,
      {
        hint: 'Check the address, whether it should be https, and any proxy.',
      },
    );
  }

  close(): void {
    this.login.close();
    this.#cluster.close();
  }

  async #send(request: Request, call: Call): Promise<Reply> {
    // Each request has the whole deadline, so that its own error comes before the call's.
    call.progress();
    return this.#cluster.send(request, call.signal);
  }

  /** Vault says so in its answer. OpenBao and earlier Vaults do not, so there it is tried on what any good token may ask. */
  async #isTokenRefused(reply: Reply, token: string, call: Call): Promise<boolean> {
    if (reply.status !== 403 || !reply.body) return false;
    if (/invalid token/.test(reasonIn(reply))) return true;
    const isRefused = async (request: Request): Promise<boolean> =>
      (await this.#send({ ...request, token }, call)).status === 403;
    return (await isRefused(this.mountRequest)) && isRefused({ method: 'GET', path: 'auth/token/lookup-self' });
  }
}
