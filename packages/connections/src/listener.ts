// Catches the browser as it comes back to loopback (RFC 8252).
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { failure } from './errors.js';

export interface Listener {
  /** With its port. */
  uri: string;
  /** The URL of the first request that has this among its parameters. Any other is turned away. */
  redirectWith(marker: string): Promise<string>;
  close(): void;
}

/** A service's plain HTTP is always on loopback. */
export const isLoopback = (uri: string | undefined): uri is string => /^http:/i.test(uri ?? '');

export async function listenAt(uri: string): Promise<Listener> {
  const url = new URL(uri);
  const server = createServer();
  const host = url.hostname === 'localhost' ? '127.0.0.1' : url.hostname.replace(/^\[|\]$/g, '');
  await once(server.listen(Number(url.port), host), 'listening').catch(({ code }: NodeJS.ErrnoException) =>
    Promise.reject(
      failure('BUSY', `Could not listen at ${url.host} (${code}).`, 'Free that port, or change the redirectUri.'),
    ),
  );
  const { port } = server.address() as AddressInfo;
  let expected: { marker: string; resolve(url: string): void } | undefined;
  server.on('request', ({ url: path = '' }, response) => {
    const seen = new URL(`http://${url.hostname}:${port}${path.startsWith('/') ? path : '/'}`);
    const { marker = '', resolve } = expected ?? {};
    const isOurs = resolve && seen.pathname === url.pathname && [...seen.searchParams.values()].includes(marker);
    response.writeHead(isOurs ? 200 : 400, {
      'content-type': 'text/plain; charset=utf-8',
      'cache-control': 'no-store',
      connection: 'close',
    });
    if (!isOurs) response.end('This is not the answer that is awaited here.\n');
    else response.once('close', () => resolve(seen.href)).end('You can close this page, and go back to the program.\n');
  });
  return {
    // A server may compare it letter by letter, so only the port is added.
    uri: url.port ? uri : uri.replace(/^http:\/\/(\[.*?\]|[^/?#:]+)(:\d*)?/i, `http://$1:${port}`),
    redirectWith: (marker) => new Promise((resolve) => (expected = { marker, resolve })),
    close: () => server.close().closeAllConnections(),
  };
}
