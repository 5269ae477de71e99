// An authorized request. Credentials are added for each hop, and only after its origin has been checked.
import { untilAborted } from '@passwd-keyring/api/internal';
import { fetchOnce } from '@passwd-keyring/input/fetch';
import type { Target } from './catalogue.js';
import { within } from './deadline.js';
import { failure, guarded, noAnswer } from './errors.js';
import type { Refresher } from './refresh.js';

const MOST_REDIRECTS = 20;
const REDIRECTS = [301, 302, 303, 307, 308];
const FORM = /^application\/x-www-form-urlencoded\s*(;|$)/i;

interface Hop {
  url: URL;
  init: RequestInit;
}

const isAllowed = ({ service }: Target, url: URL): boolean =>
  service.origins.includes(url.origin) && /^https?:$/.test(url.protocol) && !url.username && !url.password;

/** A stream can be sent only once. */
const canRepeat = ({ body }: RequestInit): boolean => !(body instanceof Object && Symbol.asyncIterator in body);

function firstHop(target: Target, url: string | URL, init: RequestInit): Hop {
  const { id, origins } = target.service;
  const base = origins.length === 1 ? origins[0] : undefined;
  if (!(typeof url === 'string' || url instanceof URL) || !URL.canParse(String(url), base))
    throw failure('INVALID_ARGUMENT', 'fetch takes a whole URL, or a path if the service has one origin.');
  const hop = { url: new URL(url, base), init };
  if (isAllowed(target, hop.url)) return hop;
  throw failure(
    'DENIED',
    `Nothing was sent: the credentials of ${id} go only to its origins (${origins.join(', ')}), and not to ${hop.url.origin}.`,
  );
}

/** As fetch would follow it. `undefined` if it is not to be followed. */
function nextHop(target: Target, { url, init }: Hop, { status, headers }: Response): Hop | undefined {
  const location = REDIRECTS.includes(status) && init.redirect !== 'manual' ? headers.get('location') : null;
  if (location === null || !URL.canParse(location, url.href)) return undefined;
  if (init.redirect === 'error') throw failure('DENIED', `${url.origin} answered with a redirect.`);
  const next = new URL(location, url);
  const method = init.method?.toUpperCase();
  if (!isAllowed(target, next)) return undefined;
  const becomesGet = status === 303 ? method !== 'HEAD' : status < 303 && method === 'POST';
  if (!becomesGet) return canRepeat(init) ? { url: next, init } : undefined;
  const rest = [...new Headers(init.headers)].filter(([name]) => !name.startsWith('content-'));
  return { url: next, init: { ...init, method: 'GET', body: null, headers: rest } };
}

function requestOf(url: URL, init: RequestInit): Request {
  try {
    return new Request(url, { duplex: 'half', ...init, redirect: 'manual' });
  } catch (error) {
    throw failure('INVALID_ARGUMENT', `That is not a request that fetch can make: ${(error as Error).message}`);
  }
}

async function sendOnce(target: Target, hop: Hop, credentials: unknown, signal: AbortSignal): Promise<Response> {
  const url = new URL(hop.url);
  const draft = requestOf(hop.url, { ...hop.init, signal: null });
  const isForm = draft.body !== null && FORM.test(draft.headers.get('content-type') ?? '');
  const body = isForm ? Buffer.from(await untilAborted(draft.arrayBuffer(), signal)) : undefined;
  // A FormData gets a new boundary each time that it is sent, so its header is left to fetch.
  const headers = new Headers(isForm ? draft.headers : hop.init.headers);
  try {
    const request = { method: draft.method, url, headers, form: body?.toString() };
    await untilAborted(target.type.authorize(target.service, credentials, request), signal);
  } catch {
    signal.throwIfAborted();
    // With no cause: that of Headers quotes the value.
    throw failure(
      'STORE_FAILURE',
      `The credentials of ${target.service.id} could not be added to a request.`,
      'Connect again.',
    );
  }
  if (url.origin !== hop.url.origin)
    throw failure('DENIED', `The type ${target.type.type} changed a request's origin.`);
  const sent = body ?? (canRepeat(hop.init) ? hop.init.body : draft.body);
  return fetchOnce(url, { duplex: 'half', ...hop.init, headers, body: sent, signal });
}

/** Its own URL may have a key in the query, and callers put that URL in their logs. */
const seenAs = (response: Response, { url }: Hop, redirected: boolean): Response =>
  Object.defineProperties(response, { url: { value: url.href.split('#')[0] }, redirected: { value: redirected } });

export async function send(
  target: Target,
  refresher: Refresher,
  url: string | URL,
  { timeout, ...init }: RequestInit & { timeout: number },
): Promise<Response> {
  const signal = init.signal ?? undefined;
  const first = firstHop(target, url, init);
  let hop = first;
  let stored = await refresher.usable(target, signal);
  let mayRefresh = target.type.refresh !== undefined;
  for (let hops = 0; hops <= MOST_REDIRECTS; hops++) {
    const response = await guarded(target.type.type, signal, () =>
      within({ timeout, signal }, (deadline) => sendOnce(target, hop, stored.credentials, deadline)).catch(
        (error: Error) => Promise.reject(error.name === 'KeyringError' ? error : noAnswer(hop.url, error)),
      ),
    );
    if (response.status === 401 && mayRefresh) {
      mayRefresh = false;
      if (canRepeat(hop.init)) await response.body?.cancel();
      stored = await refresher.renewed(target, stored, signal);
      if (!canRepeat(hop.init)) return seenAs(response, hop, false);
    } else {
      const next = nextHop(target, hop, response);
      if (!next) return seenAs(response, hop, hop.url.href !== first.url.href);
      await response.body?.cancel();
      hop = next;
    }
  }
  throw failure('STORE_FAILURE', `${hop.url.origin} redirected more than ${MOST_REDIRECTS} times.`);
}
