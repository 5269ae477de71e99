// It is loaded only where a proxy variable is set.
import type { Agent } from 'node:http';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { getProxyForUrl } from 'proxy-from-env';

/** `undefined` where `NO_PROXY` exempts the server. */
export function proxyAgentFor(url: URL): Agent | undefined {
  const proxy = getProxyForUrl(url.href);
  return proxy ? new HttpsProxyAgent(proxy, { keepAlive: true }) : undefined;
}
