// An HTTPS server with a name that only its proxy knows, both on loopback.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer as createHttpServer, type RequestListener } from 'node:http';
import { createServer } from 'node:https';
import { type AddressInfo, connect, type Server } from 'node:net';
import { onTestFinished } from 'vitest';
import type { Home } from './home.js';
import { output } from './programs.js';

export const HIDDEN_ORIGIN = 'https://api.corp.test';

interface Proxied {
  /** What a process needs to reach the server. */
  variables: { HTTPS_PROXY: string; NODE_EXTRA_CA_CERTS: string };
  tunnels: { to: string | undefined; login: string | undefined }[];
}

async function listening(server: Server): Promise<number> {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return (server.address() as AddressInfo).port;
}

/** With a `status` of null, the proxy never answers. */
export async function behindProxy(home: Home, answer: RequestListener, status: number | null = 200): Promise<Proxied> {
  const [key, cert] = [home.file('key.pem'), home.file('cert.pem')];
  const request = `req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test -addext subjectAltName=DNS:api.corp.test`;
  await output('openssl', [...request.split(' '), '-keyout', key, '-out', cert]);
  const port = await listening(createServer({ key: readFileSync(key), cert: readFileSync(cert) }, answer));
  const tunnels: Proxied['tunnels'] = [];
  const proxy = createHttpServer().on('connect', ({ url, headers }, socket) => {
    const login = headers['proxy-authorization'];
    tunnels.push({ to: url, login: login && atob(login.slice('Basic '.length)) });
    socket.on('error', () => {});
    if (status === null) return;
    socket.write(`HTTP/1.1 ${status} Whatever\r\n\r\n`);
    socket.pipe(connect(port, '127.0.0.1').on('error', () => {})).pipe(socket);
  });
  return {
    variables: { HTTPS_PROXY: `http://127.0.0.1:${await listening(proxy)}`, NODE_EXTRA_CA_CERTS: cert },
    tunnels,
  };
}
