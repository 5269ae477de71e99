// Gets one request answered by some node, within a time limit. It waits out a rate limit or an election, and passes
// over a node that is down or sealed.
import { KeyringError } from '@passwd-keyring/api';
import { now, sleep, untilAborted } from '@passwd-keyring/api/internal';
import { codeOf } from '@passwd-keyring/files';
import type { HashiCorpVaultOptions } from './about.js';
import { type Reply, Transport } from './http.js';

/** Of the call's deadline. The rest is left so that the caller gets the cause, and not a bare `TIMEOUT`. */
const SHARE_OF_DEADLINE = 0.9;
const LONGEST_PAUSE_MS = 500;
const BACKGROUND_MS = 3000;
const LONGEST_TIMER = 2 ** 31 - 1;
const UNTRUSTED = /CERT|SELF_SIGNED|UNABLE_TO_(GET|VERIFY)/;
/** The connection was never made, so nothing was sent. */
const NOT_CONNECTED = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH)$/;
const UPGRADING = /Upgrading from non-versioned|Waiting for the primary to upgrade/;
const TOO_LARGE = /too large|exceeds allowed|exceeds maximum/i;

export interface Request {
  method: 'GET' | 'POST';
  /** After `/v1/`, and already encoded. */
  path: string;
  body?: string;
  token?: string | undefined;
  /** Hears that an attempt got no clear answer, and so may have taken effect. */
  onDoubt?: (() => void) | undefined;
}

/** Why one attempt gave no answer to go on with. */
interface Setback {
  error: KeyringError;
  /** Waiting will not help at this node, though another may answer. */
  isFinal?: boolean;
  /** The request cannot have taken effect. */
  isHarmless?: boolean;
  /** The address to try next. */
  next?: string | undefined;
}

/** The server's own words, on one line. */
export function reasonIn({ status, body }: Reply): string {
  const errors: unknown[] = Array.isArray(body?.errors) ? body.errors : [];
  const text = errors.join(' ').replace(/\d+ errors? occurred:|\*/g, '');
  return text.replace(/\s+/g, ' ').trim().slice(0, 300) || `status ${status}`;
}

function setbackOfFailure(address: string, cause: unknown): Setback {
  if (cause instanceof KeyringError) throw cause;
  const code = codeOf(cause);
  if (code === 'ERR_PROXY') {
    const summary = `Vault at ${address} is out of reach: ${(cause as Error).message}.`;
    const error = new KeyringError('UNREACHABLE', summary, { hint: 'Check the proxy in HTTPS_PROXY, and NO_PROXY.' });
    return { error, isFinal: true, isHarmless: true };
  }
  if (UNTRUSTED.test(code)) {
    const hint = 'If your company has its own CA, name its certificate in VAULT_CACERT or hashicorp-vault.ca_file.';
    const error = new KeyringError('CONFIG', `The certificate of ${address} is not trusted (${code}).`, { hint });
    return { error, isFinal: true, isHarmless: true };
  }
  const error = new KeyringError(
    'UNREACHABLE',
    `Vault at ${address} did not answer${/^(ABORT_ERR)?$/.test(code) ? '' : ` (${code})`}.`,
    {
      hint:
        code === 'EPROTO'
          ? 'Check that this port speaks https.'
          : 'Check that it is running, and check the address and the network.',
    },
  );
  return { error, isFinal: NOT_CONNECTED.test(code) || code === 'EPROTO', isHarmless: NOT_CONNECTED.test(code) };
}

export class Cluster {
  readonly addresses: string[];
  readonly #transport: Transport;
  readonly #namespace: string | undefined;
  readonly #budget: number;
  #current: string;
  /** Where the last write left the cluster's log. A standby that understands it answers only once it has got that far. */
  #index: string | undefined;

  constructor(addresses: string[], options: HashiCorpVaultOptions & { timeout: number }) {
    if (!/^[ -~]*$/.test(options.namespace ?? '')) throw new KeyringError('CONFIG', "Vault's namespace must be ASCII.");
    this.addresses = addresses;
    this.#current = addresses[0] as string;
    this.#transport = new Transport(options);
    this.#namespace = options.namespace;
    this.#budget = options.timeout * SHARE_OF_DEADLINE;
  }

  /** The address that answered last. */
  get address(): string {
    return this.#current;
  }

  async send(request: Request, signal: AbortSignal): Promise<Reply> {
    const endsAt = now() + this.#budget;
    const final = new Map<string, KeyringError>();
    let address = this.#current;
    for (let attempt = 0; ; attempt++) {
      const outcome = await this.#attempt(address, request, endsAt - now(), signal);
      if ('status' in outcome) {
        this.#current = address;
        return outcome;
      }
      if (!outcome.isHarmless) request.onDoubt?.();
      signal.throwIfAborted();
      if (outcome.isFinal) final.set(address, outcome.error);
      else final.delete(address);
      // That a node is sealed says more than that another is down.
      const errors = [...final.values()];
      if (final.size === this.addresses.length)
        throw errors.find(({ code }) => code !== 'UNREACHABLE') ?? outcome.error;

      const pause =
        attempt < this.addresses.length ? 0 : Math.min(25 * 2 ** (attempt - this.addresses.length), LONGEST_PAUSE_MS);
      if (now() + 2 * pause >= endsAt) throw outcome.error;
      if (pause > 0) await untilAborted(sleep(pause * (0.5 + Math.random())), signal);
      const following = this.addresses[(this.addresses.indexOf(address) + 1) % this.addresses.length] as string;
      address = outcome.next && !final.has(outcome.next) ? outcome.next : following;
    }
  }

  /** One attempt at each node, until one answers. It has no pause, which would keep the process alive. */
  async sendInBackground(request: Request): Promise<Reply> {
    const { signal } = new AbortController();
    let failure: unknown;
    for (const address of new Set([this.#current, ...this.addresses])) {
      const outcome = await this.#attempt(address, request, BACKGROUND_MS, signal);
      if ('status' in outcome) return outcome;
      failure = outcome.error;
    }
    throw failure;
  }

  close(): void {
    this.#transport.close();
  }

  async #attempt(
    address: string,
    { method, path, body, token }: Request,
    timeLeft: number,
    signal: AbortSignal,
  ): Promise<Reply | Setback> {
    const headers = {
      'X-Vault-Request': 'true',
      ...(token && { 'X-Vault-Token': token }),
      ...(this.#namespace && { 'X-Vault-Namespace': this.#namespace }),
      ...(this.#index && { 'X-Vault-Index': this.#index }),
      ...(body && { 'Content-Type': 'application/json' }),
    };
    // A node that is frozen must leave time for the others.
    const limit = Math.min(timeLeft, this.#budget / Math.min(this.addresses.length, 3), LONGEST_TIMER);
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    const timer = setTimeout(() => setImmediate(abort), limit).unref();
    const exchange = this.#transport.send({
      method,
      url: `${address}/v1/${path}`,
      headers,
      body,
      signal: controller.signal,
    });
    try {
      const reply = await untilAborted(exchange, signal);
      this.#index = (method === 'POST' && reply.headers['x-vault-index']?.toString()) || this.#index;
      return this.#setbackIn(address, reply) ?? reply;
    } catch (error) {
      abort();
      return setbackOfFailure(address, signal.aborted ? undefined : error);
    } finally {
      clearTimeout(timer);
    }
  }

  #setbackIn(address: string, reply: Reply): Setback | undefined {
    const { status, headers } = reply;
    const reason = reasonIn(reply);
    if (status >= 300 && status < 400) {
      // The token is not sent after a redirect, which anybody who answers at this address could make.
      const target = URL.canParse(headers.location ?? '', address)
        ? new URL(headers.location ?? '', address)
        : undefined;
      const next = this.addresses.find((each) => each !== address && target?.href.startsWith(`${each}/`));
      const error = new KeyringError(
        'UNREACHABLE',
        `Vault at ${address} is not active, and redirects to ${target?.origin}.`,
        {
          hint: next ? 'Try again once the cluster has a leader.' : 'If that is your server, add it to the address.',
        },
      );
      // It is not harmless: a standby also redirects a request that it has forwarded, if the leader dies meanwhile.
      return { error, next };
    }
    if (status === 429) {
      const error = new KeyringError('BUSY', `Vault at ${address} is limiting the rate of requests.`, {
        hint: 'Try again later.',
      });
      return { error, isHarmless: true, next: address };
    }
    if (status === 503 && /sealed/i.test(reason)) {
      const error = new KeyringError('LOCKED', `Vault at ${address} is sealed.`, {
        hint: 'Have its operators run "vault operator unseal".',
      });
      return { error, isFinal: true };
    }
    if (status === 413 || (status >= 400 && TOO_LARGE.test(reason))) {
      throw new KeyringError(
        'TOO_LARGE',
        "This realm's entries would be past what Vault keeps in one secret, by default 1 MiB.",
        {
          hint: 'Spread them over more realms.',
        },
      );
    }
    const isBehind = status === 412 || (status === 400 && UPGRADING.test(reason));
    if (status < 500 && !isBehind) return undefined;
    const code = status === 500 ? 'STORE_FAILURE' : 'UNREACHABLE';
    return {
      error: new KeyringError(code, `Vault at ${address} could not serve the request: ${reason}.`, {
        hint: 'Check its health, and try again.',
      }),
    };
  }
}
