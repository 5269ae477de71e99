// HTTPS through the proxy that the environment names. It is loaded only where `mayUseProxy`.
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { Agent, request as httpsRequest, type RequestOptions } from 'node:https';
import { isIP } from 'node:net';
import { type Duplex, pipeline, Readable } from 'node:stream';
import { connect as startTls } from 'node:tls';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { warnOnce } from '@passwd-keyring/api/internal';
import { getProxyForUrl } from 'proxy-from-env';
import { PROXY_VARIABLES } from './url.js';

/** Node does not show an agent the request's own `signal`, and a proxy that never answers would keep the process. */
export type TunnelOptions = RequestOptions & { tunnelSignal?: AbortSignal | undefined };

const WITHOUT_BODY = [204, 205, 304];

/** As for curl and Go, a domain in `NO_PROXY` covers the hosts in it. */
function isExempt({ hostname, port }: URL): boolean {
  const labels = isIP(hostname) ? [hostname] : hostname.split('.');
  return labels.some((_, at) => {
    const domain = `https://${labels.slice(at).join('.')}:${port}`;
    return URL.canParse(domain) && !getProxyForUrl(domain);
  });
}

/** `undefined` where the server is to be reached directly. */
export function proxyFor(url: URL): URL | undefined {
  const name = PROXY_VARIABLES.find((each) => process.env[each]);
  if (!name || isExempt(url)) return undefined;
  const value = process.env[name] ?? '';
  const address = value.includes('://') ? value : `http://${value}`;
  if (/^https?:/i.test(address) && URL.canParse(address)) return new URL(address);
  // Its value is not told: it may have a password in it.
  warnOnce('PASSWD_KEYRING_CONFIG', `${name} is not used, since it is not the URL of an HTTP or HTTPS proxy.`);
  return undefined;
}

/** Its message is fit to show, and nothing has reached the server. */
const proxyError = (message: string, cause?: unknown): Error =>
  Object.assign(new Error(message, { cause }), { code: 'ERR_PROXY' });

function openTunnel(proxy: URL, { host, port, tunnelSignal: signal }: TunnelOptions): Promise<Duplex> {
  const target = `${isIP(host ?? '') === 6 ? `[${host}]` : host}:${port}`;
  const login = process.getBuiltinModule('node:querystring').unescape(`${proxy.username}:${proxy.password}`);
  const headers = {
    host: target,
    ...(login !== ':' && { 'proxy-authorization': `Basic ${Buffer.from(login).toString('base64')}` }),
  };
  // The proxy's certificate is for its own name, and not for the one in the Host header.
  const servername = /^\[|^[\d.]+$/.test(proxy.hostname) ? '' : proxy.hostname;
  const request = proxy.protocol === 'https:' ? httpsRequest : httpRequest;
  return new Promise((resolve, reject) => {
    request(proxy.origin, { method: 'CONNECT', path: target, headers, servername, agent: false, signal })
      .on('connect', ({ statusCode = 0 }, socket) => {
        if (statusCode >= 200 && statusCode < 300) return resolve(socket);
        // What a proxy says must never pass for the server's answer.
        socket.destroy();
        reject(proxyError(`the proxy answered with HTTP ${statusCode}`));
      })
      .on('error', (error: NodeJS.ErrnoException) =>
        reject(
          signal?.aborted ? error : proxyError(`the proxy at ${proxy.host} did not answer (${error.code})`, error),
        ),
      )
      .end();
  });
}

export function agentThrough(proxy: URL, { keepAlive = false } = {}): Agent {
  function createConnection(options: TunnelOptions, done: (error: unknown, socket?: Duplex) => void): void {
    const { host, servername, ca } = options;
    openTunnel(proxy, options)
      .then((socket) => startTls({ socket, host: host ?? undefined, servername, ca }))
      .then((socket) => done(null, socket), done);
  }
  return Object.assign(new Agent({ keepAlive }), { createConnection });
}

function responseOf(reply: IncomingMessage, method: string): Response {
  const { statusCode: status = 0, statusMessage: statusText } = reply;
  const headers = Object.entries(reply.headersDistinct).flatMap(([name, values = []]) =>
    values.map((value): [string, string] => [name, value]),
  );
  if (method === 'HEAD' || WITHOUT_BODY.includes(status)) {
    reply.resume();
    return new Response(null, { status, statusText, headers });
  }
  const encoding = reply.headers['content-encoding']?.toLowerCase() ?? '';
  const decoder = /^((x-)?gzip|deflate)$/.test(encoding)
    ? createUnzip()
    : encoding === 'br' && createBrotliDecompress();
  const body = decoder ? pipeline(reply, decoder, () => {}) : reply;
  return new Response(Readable.toWeb(body) as ReadableStream, { status, statusText, headers });
}

/** As `fetch` with `redirect: 'manual'`. Node's own can be given no proxy before 22.21. */
export async function fetchThrough(proxy: URL, url: URL, init: RequestInit): Promise<Response> {
  const request = new Request(url, { ...init, signal: null });
  const { method } = request;
  const signal = init.signal ?? undefined;
  const isStream = Symbol.asyncIterator in Object(init.body);
  const bytes = request.body && !isStream ? Buffer.from(await request.arrayBuffer()) : undefined;
  // Some servers, GitHub's among them, refuse a request with no user agent.
  const headers = { accept: '*/*', 'user-agent': 'node', ...Object.fromEntries(request.headers) };
  const options: TunnelOptions = { method, headers, agent: agentThrough(proxy), signal, tunnelSignal: signal };
  try {
    const reply = await new Promise<IncomingMessage>((resolve, reject) => {
      const outgoing = httpsRequest(url, options, resolve).on('error', reject);
      if (request.body && isStream) pipeline(request.body, outgoing, (error) => error && reject(error));
      else outgoing.end(bytes);
    });
    return responseOf(reply, method);
  } catch (cause) {
    throw signal?.aborted ? signal.reason : new TypeError('fetch failed', { cause });
  }
}
