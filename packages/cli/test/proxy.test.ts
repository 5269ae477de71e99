import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { setVariables } from '@passwd-keyring/testing/fixtures';
import { serve } from '@passwd-keyring/testing/loopback';
import { lacks, runNode, waitFor } from '@passwd-keyring/testing/programs';
import { behindProxy, HIDDEN_ORIGIN } from '@passwd-keyring/testing/proxy';
import { describe, expect, test } from 'vitest';
import { cli, vaultHome } from './set-up.js';

async function setUp(status?) {
  const requests = [];
  async function answer(request, response) {
    const { url, headers } = request;
    requests.push({ url, headers, body: await text(request) });
    if (url === '/token') response.setHeader('content-type', 'application/json').end('{"access_token":"t"}');
    else if (url === '/zipped') response.setHeader('content-encoding', 'gzip').end(gzipSync('unzipped'));
    else response.writeHead(204).end();
  }
  const { variables, tunnels } = await behindProxy(vaultHome(), answer, status);
  setVariables(variables);
  return { requests, tunnels, proxy: variables.HTTPS_PROXY };
}

async function validate(url = HIDDEN_ORIGIN, timeout = 60_000) {
  const { stdout, stderr } = await runNode(`import { openSecrets } from '@passwd-keyring/secrets';
    const secrets = await openSecrets({ project: 'p' });
    await secrets.set('KEY', 'k');
    console.log(JSON.stringify(await secrets.validate(['KEY'], { url: '${url}', timeout: ${timeout} })));`);
  return { ...JSON.parse(stdout)[0], stderr };
}

describe.skipIf(lacks('openssl'))('behind HTTPS_PROXY', () => {
  test('a connection signs in and fetches', async () => {
    const { requests } = await setUp();
    const { stdout, stderr } = await runNode(`import memory from '@passwd-keyring/backend-memory';
      import { openConnections } from '@passwd-keyring/connections';
      const service = { id: 's', type: 'oauth2', grant: 'client_credentials', clientId: 'c', clientSecret: 's',
        tokenUrl: '${HIDDEN_ORIGIN}/token', origins: ['${HIDDEN_ORIGIN}'] };
      const connections = await openConnections(await memory.open(), { services: [service] });
      await connections.connect('s');
      await connections.fetch('s', '/up', { method: 'PUT', body: new Blob(['streamed']).stream() });
      console.log(await (await connections.fetch('s', '/zipped', { method: 'POST', body: 'é' })).text());`);
    expect(stderr + stdout).toBe('unzipped\n');
    expect(requests.slice(1)).toMatchObject([
      { body: 'streamed' },
      { body: 'é', headers: { authorization: 'Bearer t', 'content-length': '2', host: 'api.corp.test' } },
    ]);
  });

  test("a key is validated, and the proxy's login goes to the proxy alone", async () => {
    const { requests, tunnels, proxy } = await setUp();
    // With no scheme, as curl takes it.
    setVariables({ HTTPS_PROXY: proxy.replace('http://', 'ann:p%40ss@') });
    expect(await validate()).toMatchObject({ result: 'valid' });
    expect(tunnels).toEqual([{ to: 'api.corp.test:443', login: 'ann:p@ss' }]);
    expect(requests[0].headers).not.toHaveProperty('proxy-authorization');
  });

  test('a hook is called', async () => {
    const { requests } = await setUp();
    await cli('hook', 'add', '--url', `${HIDDEN_ORIGIN}/hook`);
    await cli('secret', 'set', 'A', { input: 'v' });
    await waitFor('the hook', async () => (await cli('audit', '--action', 'hook')).stdout);
    expect(requests).toMatchObject([{ url: '/hook', body: expect.stringContaining('"name":"A"') }]);
  });

  test("the proxy's refusal is not the issuer's", async () => {
    await setUp(401);
    expect(await validate()).toMatchObject({ result: 'error', detail: 'the proxy answered with HTTP 401' });
  });

  test('a proxy that never answers does not keep the process', async () => {
    await setUp(null);
    expect(await validate(HIDDEN_ORIGIN, 300)).toMatchObject({ result: 'error', detail: 'no answer in time' });
  });

  test('a proxy that is down is named, without its login', async () => {
    await setUp();
    setVariables({ HTTPS_PROXY: 'http://ann:canary@127.0.0.1:1' });
    expect((await validate()).detail).toBe('the proxy at 127.0.0.1:1 did not answer (ECONNREFUSED)');
  });

  test('this machine is reached directly', async () => {
    const { tunnels } = await setUp();
    await validate((await serve()).origin.replace('http', 'https'));
    expect(tunnels).toEqual([]);
  });
});
