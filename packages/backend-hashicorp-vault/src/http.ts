// One HTTP exchange with one address, over a connection that is kept.
import { readFileSync } from 'node:fs';
import type { Agent, IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { KeyringError } from '@passwd-keyring/api';
import { codeOf, expandHome } from '@passwd-keyring/files';
import { isPrivateUrl, mayUseProxy, readUntil, tryParseJson } from '@passwd-keyring/input';
import type { HashiCorpVaultOptions } from './about.js';

/** Vault's own limit on a request. */
const LARGEST_REPLY = 32 * 1024 * 1024;

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  /** `undefined` unless it is a JSON object. */
  // biome-ignore lint/suspicious/noExplicitAny: each endpoint has its own shape, which its reader checks
  body: Record<string, any> | undefined;
}

export interface Exchange {
  method: 'GET' | 'POST';
  url: string;
  headers: Record<string, string>;
  body: string | undefined;
  signal: AbortSignal;
}

/** No message quotes an address that cannot be read: it may be a token in the wrong variable. */
export function parseAddresses({ address = [], allowHttp }: HashiCorpVaultOptions): string[] {
  const texts = [address]
    .flat()
    .flatMap((text) => String(text).split(/[\s,]+/))
    .filter(Boolean);
  if (texts.length === 0) {
    throw new KeyringError('UNAVAILABLE', 'No Vault server is named.', {
      hint: 'Set VAULT_ADDR, or hashicorp-vault.address in the config.',
    });
  }
  const addresses = texts.map((text) => {
    const url = URL.canParse(text) ? new URL(text) : undefined;
    if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search || url.hash) {
      throw new KeyringError('CONFIG', "Vault's address is not a URL such as https://vault.example.com:8200.", {
        hint: 'Correct it.',
      });
    }
    if (!allowHttp && !isPrivateUrl(url)) {
      throw new KeyringError(
        'CONFIG',
        `${url.origin} is plain HTTP, which would show the token and every secret to the network.`,
        {
          hint: 'Use https, or set hashicorp-vault.allow_http = true.',
        },
      );
    }
    return url.origin + url.pathname.replace(/\/+$/, '');
  });
  return [...new Set(addresses)];
}

function readCertificates(file: string): Buffer {
  try {
    return readFileSync(expandHome(file));
  } catch (cause) {
    throw new KeyringError('CONFIG', `Could not read the certificates in ${file} (${codeOf(cause)}).`, {
      hint: 'Correct VAULT_CACERT or caFile.',
      cause,
    });
  }
}

/** `node:https` takes time to load, and a server on loopback may not need it. */
const moduleFor = ({ protocol }: URL): typeof import('node:http') | typeof import('node:https') =>
  protocol === 'https:' ? process.getBuiltinModule('node:https') : process.getBuiltinModule('node:http');

async function createAgent(url: URL): Promise<Agent> {
  if (mayUseProxy(url)) {
    const { agentThrough, proxyFor } = await import('@passwd-keyring/input/proxy');
    const proxy = proxyFor(url);
    if (proxy) return agentThrough(proxy, { keepAlive: true });
  }
  return new (moduleFor(url).Agent)({ keepAlive: true });
}

function parseBody(bytes: Buffer): Reply['body'] {
  const body = tryParseJson(bytes.toString());
  return typeof body === 'object' && body !== null ? body : undefined;
}

export class Transport {
  readonly #ca: Buffer | undefined;
  readonly #agents = new Map<string, Promise<Agent>>();

  constructor({ caFile }: HashiCorpVaultOptions) {
    this.#ca = caFile === undefined ? undefined : readCertificates(caFile);
  }

  /** It follows no redirect. */
  async send({ method, url: href, headers, body, signal }: Exchange): Promise<Reply> {
    const url = new URL(href);
    const creating = this.#agents.get(url.origin) ?? createAgent(url);
    this.#agents.set(url.origin, creating);
    const agent = await creating;
    const options = { method, headers, agent, signal, tunnelSignal: signal, ...(this.#ca && { ca: this.#ca }) };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      moduleFor(url)
        .request(url, options, resolve)
        // A call's deadline keeps the process alive, and a token's renewal must not.
        .on('socket', (socket) => socket.unref())
        .on('error', reject)
        .end(body);
    });
    const bytes = await readUntil(response, LARGEST_REPLY);
    if (bytes.length > LARGEST_REPLY) throw new KeyringError('TOO_LARGE', `${url.origin} answered with over 32 MiB.`);
    return { status: response.statusCode ?? 0, headers: response.headers, body: parseBody(bytes) };
  }

  close(): void {
    for (const creating of this.#agents.values())
      creating.then(
        (agent) => agent.destroy(),
        () => {},
      );
    this.#agents.clear();
  }
}
