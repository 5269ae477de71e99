import { setVariables } from '@passwd-keyring/testing/fixtures';
import { expect, test, vi } from 'vitest';
import { proxyFor } from '../src/proxy.js';

const SERVER = new URL('https://api.corp.test');

test.each([
  ['*', true],
  ['other.test, api.corp.test:443', true],
  ['.corp.test', true],
  ['corp.test', true],
  ['orp.test', false],
  ['corp.test:8443', false],
])('NO_PROXY=%s exempts api.corp.test: %s', (NO_PROXY, isExempt) => {
  setVariables({ HTTPS_PROXY: 'http://127.0.0.1:1', NO_PROXY });
  expect(proxyFor(SERVER)?.host).toBe(isExempt ? undefined : '127.0.0.1:1');
});

test('a proxy of another kind is passed over with a warning that lacks its login', () => {
  const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  setVariables({ ALL_PROXY: 'socks5://ann:canary@127.0.0.1:1' });
  expect(proxyFor(SERVER)).toBeUndefined();
  expect(warning.mock.calls[0][0]).toMatch(/^(?!.*canary)ALL_PROXY is not used/);
});
