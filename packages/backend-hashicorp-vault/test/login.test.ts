// Getting to the server, and being let in.
import { generateKeyPairSync, sign } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import hashiCorpVault from '@passwd-keyring/backend-hashicorp-vault';
import { closing, failureOf, setVariables, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { noVault, VAULT } from '@passwd-keyring/testing/hashicorp-vault';
import { output, runNode } from '@passwd-keyring/testing/programs';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { relayTo, serverForSuite } from './set-up.js';

const READER = 'path "secret/data/shop/*" { capabilities = ["read"] }';
const open = (options = {}) => closing(hashiCorpVault.open({ group: 'shop', ...options }));
const read = async (ring) => (await ring).getPassword('ann', 'site');

function ownHome(variables = {}) {
  const home = temporaryHome();
  setVariables({ ...home.variables, ...variables });
  return home;
}

test.each([
  [undefined, 'UNAVAILABLE', /Set VAULT_ADDR/],
  ['http://vault.test:8200', 'CONFIG', /plain HTTP.*allow_http/],
  ['vault.test:8200', 'CONFIG', /not a URL/],
  ['https://ann:hvs.secret@vault.test', 'CONFIG', /^(?!.*hvs).*not a URL/],
])('the address %s is refused before anything is sent', async (address, code, message) => {
  expect(await failureOf(open({ address }))).toMatchObject({ code, message: expect.stringMatching(message) });
});

test('plain HTTP to another machine can be allowed', async () => {
  expect((await open({ address: 'http://vault.test:8200', allowHttp: true })).store.identity.address).toBe(
    'http://vault.test:8200',
  );
});

describe.skipIf(noVault)('logging in', () => {
  const server = serverForSuite();
  const revoke = (token) => server.api('POST', 'auth/token/revoke', { token });
  beforeAll(async () => {
    await server.api('POST', 'secret/data/shop/site', { data: { ann: 'p' } });
    await server.api('PUT', 'sys/policies/acl/reader', { policy: READER });
  });

  test.each(['VAULT', 'BAO'])('%s_ADDR and a token are all that it needs', async (prefix) => {
    ownHome({ [`${prefix}_ADDR`]: server.address, [`${prefix}_TOKEN`]: server.token });
    expect(await read(open())).toBe('p');
  });

  test('with no token it is LOCKED, until "vault login" has stored one', async () => {
    ownHome({ VAULT_ADDR: server.address });
    const ring = await open();
    expect(await failureOf(read(ring))).toMatchObject({ code: 'LOCKED', hint: expect.stringContaining('vault login') });
    await output(VAULT, ['login', await server.tokenFor(READER)]);
    expect(await read(ring)).toBe('p');
  });

  test('the token helper that "vault login" stored with is asked', async () => {
    const home = ownHome({ VAULT_ADDR: server.address });
    const helper = home.write(
      'helper',
      `#!/bin/sh\ncd "$HOME"; touch kept\ncase $1 in store) cat > kept;; get) cat kept;; esac\n`,
    );
    chmodSync(helper, 0o700);
    home.write('.vault', `# Ours\ntoken_helper = "${helper}"\n`);
    await output(VAULT, ['login', await server.tokenFor(READER)]);
    expect(await read(open())).toBe('p');
    home.write('helper', '#!/bin/sh\nexit 3\n');
    expect((await failureOf(read(open({ timeout: 5001 })))).message).toMatch(/token helper .* failed \(3\)/);
  });

  test('a token file is read again once its token is refused', async () => {
    const home = ownHome({ VAULT_ADDR: server.address, VAULT_TOKEN: 'not this one' });
    const first = await server.tokenFor(READER);
    const ring = await open({ tokenFile: home.write('sink', `${first}\n`) });
    expect(await read(ring)).toBe('p');
    await revoke(first);
    expect((await failureOf(read(ring))).code).toBe('DENIED');
    home.write('sink', await server.tokenFor(READER));
    expect(await read(ring)).toBe('p');
  });

  test('a token is renewed, also while the process makes no call, and after a renewal that failed', async () => {
    const relay = await relayTo(server);
    let failures = 1;
    relay.meddle = ({ url }, response) => url.endsWith('renew-self') && failures-- > 0 && response.writeHead(503).end();
    const ring = await open({ address: relay.address, token: await server.tokenFor(READER, { ttl: '5s' }) });
    expect(await read(ring)).toBe('p');
    await sleep(7000);
    expect(await read(ring)).toBe('p');
  });

  test('a script that never closes its keyring still exits', async () => {
    const options = { address: server.address, token: await server.tokenFor(READER, { ttl: '1h' }), group: 'shop' };
    const source = `import vault from '@passwd-keyring/backend-hashicorp-vault';
      const ring = await vault.open(${JSON.stringify(options)});
      console.log(await ring.getPassword('ann', 'site'));
      setTimeout(() => {}, 1500);`;
    expect(await runNode(source)).toMatchObject({ status: 0, stdout: 'p\n', stderr: '' });
  });

  test('AppRole logs in once for many calls, and again when its token has ended', async () => {
    const home = ownHome();
    await server.api('POST', 'sys/auth/ci/roles', { type: 'approle' });
    await server.api('POST', 'auth/ci/roles/role/app', {
      token_policies: ['reader'],
      token_ttl: '3s',
      token_max_ttl: '3s',
    });
    const roleId = (await server.api('GET', 'auth/ci/roles/role/app/role-id')).data.role_id;
    const secretId = (await server.api('POST', 'auth/ci/roles/role/app/secret-id')).data.secret_id;
    const relay = await relayTo(server);
    const logins = () => relay.requests.filter(({ url }) => url.endsWith('/login')).length;
    const options = { address: relay.address, authMount: 'ci/roles', roleId };
    const ring = await open({ ...options, secretIdFile: home.write('secret-id', `${secretId}\n`) });

    expect([await Promise.all([ring, ring, ring].map(read)), logins()]).toEqual([['p', 'p', 'p'], 1]);
    await sleep(4000);
    expect([await read(ring), logins()]).toEqual(['p', 2]);
    const refused = await failureOf(read(open({ ...options, secretId: 'wrong-id' })));
    expect(refused).toMatchObject({
      code: 'DENIED',
      message: expect.stringMatching(/^(?!.*wrong-id).*refused the login by AppRole/),
    });
  });

  test('a JWT logs in', async () => {
    const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
    await server.api('POST', 'sys/auth/jwt', { type: 'jwt' });
    await server.api('POST', 'auth/jwt/config', {
      jwt_validation_pubkeys: publicKey.export({ type: 'spki', format: 'pem' }),
    });
    await server.api('POST', 'auth/jwt/role/ci', {
      role_type: 'jwt',
      user_claim: 'sub',
      bound_audiences: 'vault',
      token_policies: 'reader',
    });
    const now = Math.floor(Date.now() / 1000);
    const claims = { sub: 'job', aud: 'vault', iat: now, nbf: now, exp: now + 300 };
    const signed = [{ alg: 'RS256' }, claims]
      .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
      .join('.');
    const jwtFile = ownHome().write(
      'jwt',
      `${signed}.${sign('sha256', Buffer.from(signed), privateKey).toString('base64url')}`,
    );
    expect(await read(open({ address: server.address, jwtFile, role: 'ci' }))).toBe('p');
    expect((await failureOf(read(open({ address: server.address, jwtFile, role: 'other' })))).code).toBe('DENIED');
  });

  test.each([{ role: 'ci' }, { secretIdFile: 'id' }, { secretId: 'id' }, { authMount: 'ci' }])(
    "half a login, %j, does not go on with the person's token",
    async (half) => {
      ownHome(server.variables);
      expect((await failureOf(open(half))).code).toBe('CONFIG');
    },
  );

  // Namespaces are Vault Enterprise's and OpenBao's, so only the request can be checked here.
  test('the namespace goes with every request, and is part of which store it is', async () => {
    const relay = await relayTo(server);
    ownHome({ VAULT_NAMESPACE: 'admin/shop' });
    const ring = await open({ address: relay.address, token: server.token });
    await read(ring);
    expect(new Set(relay.requests.map(({ headers }) => headers['x-vault-namespace']))).toEqual(new Set(['admin/shop']));
    expect(ring.store.identity.namespace).toBe('admin/shop');
  });
});

describe.skipIf(noVault)("with a company's own CA", () => {
  const server = serverForSuite({ tls: true });
  beforeAll(() => server.command('kv', 'put', 'secret/shop/site', 'ann=p'));

  test('the server is trusted only by that CA, whatever VAULT_SKIP_VERIFY says', async () => {
    ownHome({ ...server.variables, VAULT_CACERT: undefined, VAULT_SKIP_VERIFY: 'true' });
    expect(await failureOf(read(open()))).toMatchObject({
      code: 'CONFIG',
      hint: expect.stringContaining('VAULT_CACERT'),
    });
    setVariables({ VAULT_CACERT: server.caFile });
    expect(await read(open())).toBe('p');
  });

  /** It leads every tunnel to the server, whose certificate also has the name vault.test. */
  async function startProxy(status = '200 OK') {
    const tunnels = [];
    const proxy = createServer().on('connect', ({ url }, socket) => {
      tunnels.push(url);
      const upstream = connect(new URL(server.address).port, '127.0.0.1', () =>
        socket.write(`HTTP/1.1 ${status}\r\n\r\n`),
      );
      for (const end of [socket, upstream]) end.on('error', () => {});
      socket.pipe(upstream).pipe(socket);
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void proxy.close());
    const HTTPS_PROXY = `http://127.0.0.1:${proxy.address().port}`;
    ownHome({ ...server.variables, HTTPS_PROXY, https_proxy: undefined, NO_PROXY: undefined, no_proxy: undefined });
    return tunnels;
  }

  test('HTTPS_PROXY gets one tunnel, and none for this machine', async () => {
    const tunnels = await startProxy();
    const ring = await open({ address: 'https://vault.test:8200' });
    expect([await read(ring), await read(ring), await read(open())]).toEqual(['p', 'p', 'p']);
    expect(tunnels).toEqual(['vault.test:8200']);
  });

  test('a proxy that refuses is an error that names it', async () => {
    await startProxy('403 Forbidden');
    expect((await failureOf(read(open({ address: 'https://vault.test:8200' })))).message).toMatch(/403.*proxy/);
  });
});
