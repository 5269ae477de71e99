import { readFileSync } from 'node:fs';
import hashiCorpVault from '@passwd-keyring/backend-hashicorp-vault';
import { closing } from '@passwd-keyring/testing/fixtures';
import { VaultServer } from '@passwd-keyring/testing/hashicorp-vault';
import { serve } from '@passwd-keyring/testing/loopback';
import { ROOT } from '@passwd-keyring/testing/programs';
import { afterAll, beforeAll } from 'vitest';

/** The policies of the manual, by the comment that each begins with. */
export const policyInDocs = (name) =>
  new RegExp(`\`\`\`hcl\n(# ${name}.*?)\`\`\``, 's').exec(readFileSync(`${ROOT}docs/teams.md`, 'utf8'))[1];

/** One server for the enclosing `describe`. */
export function serverForSuite(options = {}) {
  const server = new VaultServer();
  beforeAll(() => server.start(options));
  afterAll(() => server.stop());
  return server;
}

let groups = 0;
export const freshGroup = () => `group${++groups}`;

export const openOn = ({ address, token }, options = {}) =>
  closing(hashiCorpVault.open({ address, token, group: freshGroup(), ...options }));

export function answer(response, status, body, headers = {}) {
  return response.writeHead(status, { 'Content-Type': 'application/json', ...headers }).end(JSON.stringify(body));
}

/**
 * Stands between a client and the server. `relay.meddle(request, response, forward)` may answer, or call `forward` and
 * do what it likes with the server's answer. If it gives nothing, the request is passed on.
 */
export async function relayTo(server) {
  const relay = { token: server.token, meddle: (..._) => undefined, sockets: new Set() };
  const { origin, requests } = await serve(async (request, response) => {
    relay.sockets.add(response.socket);
    async function forward() {
      const { method, url, body, headers } = request;
      const token = headers['x-vault-token'];
      const reply = await fetch(server.address + url, {
        method,
        body: body || null,
        headers: token && { 'X-Vault-Token': token },
      });
      return [reply.status, await reply.json()];
    }
    if (!(await relay.meddle(request, response, forward))) answer(response, ...(await forward()));
  });
  return Object.assign(relay, { address: origin, requests });
}
