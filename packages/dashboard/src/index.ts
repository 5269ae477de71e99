import { randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { KeyringError } from '@passwd-keyring/api';
import type { Secrets } from '@passwd-keyring/secrets';
import { Feed } from './feed.js';
import { page } from './page.js';

export interface Dashboard {
  /** It has the token in it. */
  url: string;
  /** Leads there once. It is for a browser's command line, which other users can read. */
  oneTimeUrl: string;
  close(): Promise<void>;
}

interface DashboardOptions {
  port?: number | undefined;
  /** For the commands that the page suggests, such as `['--config', file]`. */
  flags?: readonly string[] | undefined;
}

const POLL_MS = 1000;

const newToken = (): string => randomBytes(32).toString('base64url');

function isSame(given: string | null, token: string | undefined): boolean {
  const a = Buffer.from(given ?? '');
  const b = Buffer.from(token ?? '');
  return b.length > 0 && a.length === b.length && timingSafeEqual(a, b);
}

const refuse = (response: ServerResponse, status: number, text: string): ServerResponse =>
  response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(`${text}\n`);

/** Serves a live, read-only page about these secrets, on loopback, until it is closed. No value reaches it. */
export async function startDashboard(secrets: Secrets, options: DashboardOptions = {}): Promise<Dashboard> {
  const token = newToken();
  const feed = new Feed(secrets, options.flags ?? []);
  const { html, policy } = page();
  let ticket: string | undefined = newToken();

  function answer(request: IncomingMessage, response: ServerResponse): ServerResponse {
    response
      .setHeader('content-security-policy', policy)
      .setHeader('cache-control', 'no-store')
      .setHeader('referrer-policy', 'no-referrer')
      .setHeader('x-content-type-options', 'nosniff');
    // Any site can point a name of its own at loopback, but cannot change this header.
    if (!hosts.includes(request.headers.host ?? '')) return refuse(response, 403, 'That is not the name of this host.');
    const [path, query] = (request.url ?? '').split('?');
    const parameters = new URLSearchParams(query);
    if (request.method === 'GET' && isSame(parameters.get('ticket'), ticket)) {
      ticket = undefined;
      return response.writeHead(303, { location: `/?token=${token}` }).end();
    }
    if (!isSame(parameters.get('token'), token))
      return refuse(response, 403, 'Open the whole address that "passwd-keyring status" printed.');
    if (request.method !== 'GET') return refuse(response.setHeader('allow', 'GET'), 405, 'This page is read-only.');
    if (path === '/') return response.writeHead(200, { 'content-type': 'text/html; charset=utf-8' }).end(html);
    if (path !== '/events') return refuse(response, 404, 'There is no such page.');
    // The stream ends at once, and the page comes back. A browser keeps only six open to a host, in all its tabs.
    response.writeHead(200, { 'content-type': 'text/event-stream' });
    const seenId = request.headers['last-event-id']?.toString();
    void feed.eventAfter(seenId).then((event) => response.end(`retry: ${POLL_MS}\n\n${event}`));
    return response;
  }

  const server = createServer(answer);
  try {
    await once(server.listen(options.port ?? 0, '127.0.0.1'), 'listening');
  } catch (cause) {
    const summary = `Could not listen on port ${options.port} (${(cause as NodeJS.ErrnoException).code}).`;
    throw new KeyringError('CONFIG', summary, { hint: 'Choose another, or none.', backend: 'dashboard', cause });
  }
  const { port } = server.address() as AddressInfo;
  const hosts = ['127.0.0.1', 'localhost'].map((name) => new URL(`http://${name}:${port}`).host);
  return {
    url: `http://${hosts[0]}/?token=${token}`,
    oneTimeUrl: `http://${hosts[0]}/?ticket=${ticket}`,
    close: () => new Promise((resolve) => server.close(() => resolve()).closeAllConnections()),
  };
}
