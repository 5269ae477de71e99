import { readAudit } from '@passwd-keyring/secrets';
import { serve } from '@passwd-keyring/testing/loopback';
import { describe, expect, test, vi } from 'vitest';
import { codeOf, world } from './set-up.js';

const KEYS = {
  github: `ghp_${'a'.repeat(36)}`,
  stripe: `sk_test_51${'b'.repeat(97)}`,
  openai: `sk-proj-${'c'.repeat(60)}`,
};

/** The issuers' own URLs lead to a loopback server, which gets the host as the start of its path. */
async function issuers(answer?) {
  const server = await serve(answer);
  const real = fetch;
  vi.spyOn(globalThis, 'fetch').mockImplementation((url, init) =>
    real(String(url).replace('https:/', server.origin), init),
  );
  return server;
}

async function validateOne(name, value, options = {}, details = {}) {
  const secrets = await world().open();
  await secrets.set(name, value, details);
  return (await secrets.validate([name], options))[0];
}

test.each([
  ['github', '/api.github.com/rate_limit'],
  ['stripe', '/api.stripe.com/v1/balance'],
  ['openai', '/api.openai.com/v1/models'],
])("%s's key goes to it alone, as a bearer token", async (provider, url) => {
  const { requests } = await issuers();
  expect(await validateOne('KEY', KEYS[provider])).toMatchObject({ provider, result: 'valid' });
  expect(requests).toMatchObject([
    { method: 'GET', url, headers: { authorization: `Bearer ${KEYS[provider]}`, 'user-agent': 'passwd-keyring' } },
  ]);
});

test.each([
  ...Object.keys(KEYS).flatMap((provider) => [
    ...[401, 403, 404, 408, 429, 500, 503].map((status) => [provider, status, {}, '', 'error']),
  ]),
  ['github', 401, {}, '{"message":"Bad credentials","status":"401"}', 'invalid'],
  ['stripe', 401, {}, '{"error":{"message":"Invalid API Key provided: sk_test_***"}}', 'invalid'],
  ['stripe', 401, {}, '{"error":{"code":"api_key_expired"}}', 'invalid'],
  ['stripe', 401, {}, 'The API key provided does not allow requests from your IP address.', 'error'],
  ['openai', 401, {}, '{"error":{"code":"invalid_api_key"}}', 'invalid'],
  ['openai', 401, {}, '{"error":{"code":"incorrect_hostname"}}', 'error'],
  ['github', 403, { 'x-ratelimit-remaining': '0' }, '', 'error'],
  ['stripe', 403, {}, 'The provided key does not have the required permissions for this endpoint', 'valid'],
  ['openai', 401, {}, 'Missing scopes: api.model.read', 'valid'],
  ['openai', 401, {}, '{"error":{"code":"ip_not_authorized"}}', 'error'],
])('%s: %i %o %j is %s, and what it says is not passed on', async (provider, status, headers, body, result) => {
  await issuers((_, response) => response.writeHead(status, headers).end(`${body} ${KEYS[provider]}`));
  const validation = await validateOne('KEY', KEYS[provider]);
  expect(validation.result).toBe(result);
  expect(JSON.stringify([validation, readAudit()])).not.toContain(KEYS[provider]);
});

test.each([
  ['incorrect_hostname', 'error'],
  ['Missing scopes', 'valid'],
  ['', 'invalid'],
])("at a URL of one's own, a 401 of %j for an OpenAI key is %s", async (body, result) => {
  const { origin } = await serve((_, response) => response.writeHead(401).end(body));
  expect(await validateOne('KEY', KEYS.openai, { url: origin })).toMatchObject({ provider: 'http', result });
});

test.each([
  ['OPENAI_API_KEY', `sk-${'d'.repeat(48)}`],
  ['OPENAI_API_KEY', 'sk-or-v1-0123'],
  ['KEY', 'sk-ant-api03-0123'],
  ['CLERK_SECRET_KEY', 'sk_live_0123'],
  ['GH_ENTERPRISE_TOKEN', KEYS.github],
  ['GITHUB_TOKEN', 'a password'],
  ['KEY', Buffer.from(KEYS.github)],
])("%s = %s may be another issuer's, and goes nowhere", async (name, value) => {
  const { requests } = await issuers();
  expect([(await validateOne(name, value)).result, requests]).toEqual(['unknown', []]);
});

test('a link to a telling name does not send a key to that issuer', async () => {
  const { requests } = await issuers();
  const secrets = await world().open();
  await secrets.setAll(Object.entries({ GHE_TOKEN: KEYS.github, CLERK_KEY: 'sk_live_0123' }));
  await secrets.link('GHE_TOKEN', { name: 'TOKEN' });
  await secrets.link('CLERK_KEY', { name: 'STRIPE_KEY' });
  expect([(await secrets.validate()).map(({ result }) => result), requests]).toEqual([Array(4).fill('unknown'), []]);
});

test('a shared prefix is enough once the user names the provider', async () => {
  const { requests } = await issuers();
  await validateOne('KEY', 'sk-0123', {}, { provider: 'openai' });
  await validateOne('KEY', 'sk-0123', { provider: 'openai' });
  await validateOne('STRIPE_KEY', 'sk_live_0123');
  expect(requests.map(({ url }) => url.split('/')[1])).toEqual(['api.openai.com', 'api.openai.com', 'api.stripe.com']);
});

test.each([
  ['KEY', `AKIA${'A'.repeat(16)}`, 'unknown'],
  ['AWS_SECRET_ACCESS_KEY', 'a/'.repeat(20), 'unknown'],
  ['AWS_ACCESS_KEY_ID', 'minioadmin', 'unknown'],
])('AWS: %s = %s is %s by its format alone', async (name, value, result) => {
  const { requests } = await issuers();
  expect([await validateOne(name, value), requests]).toMatchObject([{ provider: 'aws', result }, []]);
});

describe('at a URL', () => {
  test.each([
    [204, {}, 'valid'],
    [401, {}, 'invalid'],
    [403, {}, 'error'],
    [403, { 'retry-after': '5' }, 'error'],
    [429, {}, 'error'],
    [502, {}, 'error'],
  ])('%i %o is %s', async (status, headers, result) => {
    const { origin, requests } = await serve((_, response) => response.writeHead(status, headers).end());
    expect(await validateOne('KEY', 'k', { url: origin, header: 'X-Key' })).toMatchObject({ provider: 'http', result });
    expect([requests[0].headers['x-key'], requests[0].headers.authorization]).toEqual(['k', undefined]);
  });

  test.each([301, 302, 307, 308])('a %i is not followed', async (status) => {
    const elsewhere = await serve();
    const { origin } = await serve((_, response) => response.writeHead(status, { location: elsewhere.origin }).end());
    expect([(await validateOne('KEY', 'k', { url: origin })).result, elsewhere.requests]).toEqual(['error', []]);
  });

  test.each([
    ['silence', () => {}],
    ['a body that never ends', (_, response) => response.writeHead(401).write('x')],
    ['a cut connection', (_, response) => response.destroy()],
  ])('%s is an error', async (_, answer) => {
    expect((await validateOne('KEY', 'k', { url: (await serve(answer)).origin, timeout: 200 })).result).toBe('error');
  });

  test.each(['', 'canary\n', 'can\nary', 'canarý'])(
    '%j, which no header can hold, is not sent or quoted',
    async (key) => {
      const { origin, requests } = await serve();
      const { result, detail } = await validateOne('KEY', key, { url: origin });
      expect([result, detail, requests]).toEqual(['error', expect.not.stringContaining('can'), []]);
    },
  );

  test('plain HTTP to another host, a password in the URL, and one URL for many keys are refused', async () => {
    const { requests } = await issuers();
    const secrets = await world().open();
    await secrets.setAll(Object.entries(KEYS));
    for (const url of ['http://example.invalid/', 'http://127.0.0.1.example.invalid/', 'https://a:b@example.invalid/'])
      expect(await codeOf(secrets.validate(['github'], { url }))).toBe('INVALID_ARGUMENT');
    expect(await codeOf(secrets.validate(undefined, { provider: 'github' }))).toBe('INVALID_ARGUMENT');
    expect(await codeOf(secrets.validate(['absent']))).toBe('CONFIG');
    expect(requests).toEqual([]);
  });
});

test("a project file's check needs consent, for each secret, URL and header", async () => {
  const { requests } = await issuers();
  const { home, open } = world();
  await (await open()).setAll(Object.entries({ A: 'a', B: KEYS.github }));
  async function resultsWith(validate, consent?) {
    home.write('.passwd-keyring.json', JSON.stringify({ project: 'app', validate }));
    return (await (await open()).validate(Object.keys(validate), { consent })).map(({ result }) => result).join();
  }
  const url = 'https://issuer.invalid/me';
  expect(await resultsWith({ A: { url }, B: { provider: 'openai' } })).toBe('error,error');
  expect(await resultsWith({ A: { url } }, () => false)).toBe('error');
  expect(requests).toEqual([]);

  expect(await resultsWith({ A: { url } }, () => true)).toBe('valid');
  expect(await resultsWith({ A: { url }, B: { url } })).toBe('valid,error');
  expect(await resultsWith({ A: { url: `${url}2` } })).toBe('error');
  expect(await resultsWith({ A: { url, header: 'referer' } })).toBe('error');
  expect(requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer a', 'Bearer a']);
  expect(await codeOf(resultsWith({ A: { url: 'file:///etc/passwd' } }))).toBe('CONFIG');
});
