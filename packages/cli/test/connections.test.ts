import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { serve } from '@passwd-keyring/testing/loopback';
import { CLIENT_SECRET, signIn, startOidc } from '@passwd-keyring/testing/oidc';
import { waitFor } from '@passwd-keyring/testing/programs';
import { noTerminal } from '@passwd-keyring/testing/terminal';
import { expect, test } from 'vitest';
import { BIN, bareHome, cli, onTerminal, vaultHome } from './set-up.js';

const define = (home, ...services) => home.write('.config/passwd-keyring/services.json', JSON.stringify({ services }));
const statusWith = async (url, token) =>
  (await fetch(url, { headers: { authorization: `Bearer ${token.trim()}` } })).status;

test('connect, connections, token and disconnect, with the client secret in the keyring', async () => {
  const { issuer } = await startOidc();
  const clientSecret = 'keyring://global/default/CLIENT';
  define(vaultHome(), {
    id: 'work',
    type: 'oauth2',
    grant: 'client_credentials',
    issuer,
    clientId: 'machine',
    clientSecret,
    origins: [issuer],
  });
  await cli('secret', 'set', 'CLIENT', '--env', 'default', { input: CLIENT_SECRET });
  expect(await cli('token', 'work')).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('not connected'),
  });
  expect((await cli('connect', 'work')).status).toBe(0);
  const { stdout: token } = await cli('token', 'work');
  expect(await statusWith(`${issuer}/api`, token)).toBe(200);
  expect((await cli('connections')).stdout).toMatch(/^work\tdefault\toauth2\t[\d\-T:.Z]+\n$/);
  expect((await cli('disconnect', 'work')).stderr).toContain('has revoked');
  expect([await statusWith(`${issuer}/api`, token), (await cli('disconnect', 'work')).status]).toEqual([401, 1]);
});

test('answers come from standard input, and nothing is connected to memory', async () => {
  const services = [
    { id: 'api', type: 'bearer', origins: [] },
    { id: 'site', type: 'basic', origins: [] },
  ];
  define(bareHome(), ...services);
  expect((await cli('connect', 'api', { input: 't' })).status).toBe(3);
  define(vaultHome(), ...services);
  await cli('connect', 'api', '--account', 'second', { input: 'typed\r\n' });
  expect([(await cli('token', 'api', '--account', 'second')).stdout, (await cli('token', 'api')).status]).toEqual([
    'typed\n',
    1,
  ]);
  expect(await cli('connect', 'site', { input: 'ann\n' })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Password'),
  });
  expect((await cli('connect', 'site', { input: 'ann\npassword\n' })).status).toBe(0);
});

test('Ctrl-C during a refresh ends the command only once the new token is stored', async () => {
  let child: import('node:child_process').ChildProcess;
  const { origin, requests } = await serve((_, response) => {
    child?.kill('SIGINT');
    const tokens = { access_token: `t${requests.length}`, expires_in: child ? 3600 : 0.001 };
    setTimeout(() => response.end(JSON.stringify(tokens)), 200);
  });
  define(vaultHome(), {
    id: 's',
    type: 'oauth2',
    grant: 'client_credentials',
    clientId: 'c',
    clientSecret: 's',
    tokenUrl: origin,
    origins: [],
  });
  await cli('connect', 's');
  child = spawn(process.execPath, [BIN, 'token', 's']);
  expect([await once(child, 'exit'), (await cli('token', 's')).stdout]).toEqual([[null, 'SIGINT'], 't2\n']);
});

test('a preset in the file takes what is given beside it', async () => {
  const { origin, requests } = await serve((_, response) => response.end('{"access_token":"t"}'));
  define(vaultHome(), {
    id: 'm',
    preset: 'microsoft',
    grant: 'client_credentials',
    clientId: 'c',
    clientSecret: 's',
    tokenUrl: origin,
  });
  await cli('connect', 'm');
  expect(new URLSearchParams(requests[0].body).get('scope')).toBe('https://graph.microsoft.com/.default');
});

test.each([
  [undefined, 'Define your services'],
  ['{ "services": [{ "id": "a", "clientSecret": canary }] }', 'must be JSON'],
  ['{ "services": [{ "id": "b" }] }', 'It has: b'],
  ['{ "services": [{ "id": "a", "preset": "toString" }] }', 'preset must be'],
  ['{ "services": [{ "id": "a", "preset": "github" }] }', 'clientId'],
])('the services file %s is wrong usage', async (text, hint) => {
  const home = vaultHome();
  const { status, stderr } = await cli(
    'connect',
    'a',
    '--services',
    text ? home.write('s.json', text) : home.file('absent'),
  );
  expect([status, stderr, stderr]).toEqual([2, expect.stringContaining(hint), expect.not.stringContaining('canary')]);
});

test.skipIf(noTerminal)('on a terminal, a token is typed unseen and a page is printed', async () => {
  const { issuer } = await startOidc();
  define(
    vaultHome(),
    { id: 'api', type: 'bearer', origins: [] },
    { id: 'work', type: 'oauth2', issuer, clientId: 'desktop', scopes: ['openid'], origins: [issuer] },
  );
  const typing = onTerminal('connect', 'api');
  await typing.answer('Token for api', 'canary\r');
  expect([await typing.status(), typing.screen, (await cli('token', 'api')).stdout]).toEqual([
    0,
    expect.not.stringContaining('canary'),
    'canary\n',
  ]);

  const browsing = onTerminal('connect', 'work', '--no-open');
  await waitFor('the page', () => /http\S+\s/.test(browsing.screen));
  await signIn(/http\S+/.exec(browsing.screen)[0]);
  expect([await browsing.status(), await statusWith(`${issuer}/me`, (await cli('token', 'work')).stdout)]).toEqual([
    0, 200,
  ]);
});

test.skipIf(noTerminal)('where the browser cannot come back, as over SSH, its address is pasted', async () => {
  const { origin, requests } = await serve((_, response) => response.end('{"access_token":"t"}'));
  const urls = { authorizationUrl: `${origin}/authorize`, tokenUrl: origin };
  define(vaultHome(), { id: 's', type: 'oauth2', clientId: 'c', ...urls, origins: [] });
  const terminal = onTerminal('connect', 's', '--no-open');
  await terminal.answer('paste', 'http://127.0.0.1/?code=stale&state=other\r');
  const asked = new URL(/http\S+/.exec(terminal.screen)[0]).searchParams;
  await terminal.answer('Paste all', `${asked.get('redirect_uri')}?code=canary&state=${asked.get('state')}\r`);
  expect(await terminal.status()).toBe(0);
  expect(requests.map(({ body }) => new URLSearchParams(body).get('code'))).toEqual(['canary']);
  expect(terminal.screen).not.toContain('canary');
});
