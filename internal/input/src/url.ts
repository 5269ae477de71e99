/** The first that is set counts. */
export const PROXY_VARIABLES: string[] = ['https_proxy', 'HTTPS_PROXY', 'all_proxy', 'ALL_PROXY'];

const isLoopback = ({ hostname }: URL): boolean => /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);

/** Whether a secret may be sent there: over HTTPS, or over HTTP to this machine. A URL with a password in it is not. */
export function isPrivateUrl(given: string | URL): boolean {
  if (!URL.canParse(String(given))) return false;
  const url = new URL(given);
  return !url.username && !url.password && (url.protocol === 'https:' || (url.protocol === 'http:' && isLoopback(url)));
}

/** As in Go's programs, this machine is never reached through a proxy. */
export const mayUseProxy = (url: URL): boolean =>
  url.protocol === 'https:' && !isLoopback(url) && PROXY_VARIABLES.some((name) => process.env[name]);

/** Why a `fetch` failed. Its own message may quote a header or the URL. */
export function whyNoAnswer(error: unknown): string {
  const { name, cause } = error as Error & { cause?: NodeJS.ErrnoException };
  if (name === 'TimeoutError') return 'no answer in time';
  return cause?.code === 'ERR_PROXY' ? cause.message : (cause?.code ?? 'the request failed');
}
