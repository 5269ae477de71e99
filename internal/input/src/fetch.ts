// It has a path of its own, so that only the packages which make requests carry the code for proxies.
import { mayUseProxy } from './url.js';

/** `fetch` that honours `HTTPS_PROXY` and `NO_PROXY`, and follows no redirect. A caller's own `dispatcher` comes first. */
export async function fetchOnce(given: string | URL, init: RequestInit): Promise<Response> {
  const url = new URL(given);
  if (mayUseProxy(url) && !Reflect.get(init, 'dispatcher')) {
    const { fetchThrough, proxyFor } = await import('./proxy.js');
    const proxy = proxyFor(url);
    if (proxy) return fetchThrough(proxy, url, init);
  }
  return fetch(given, { ...init, redirect: 'manual' });
}
