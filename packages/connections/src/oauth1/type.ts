import { createPrivateKey } from 'node:crypto';
import { PRIVATE_URL, TEXT } from '@passwd-keyring/input';
import type { ConnectionType, Context, Field, Service } from '../contract.js';
import { failure } from '../errors.js';
import { exchange, wordOf } from '../exchange.js';
import { faultInService, oneOf } from '../fields.js';
import { authorization, type Consumer } from './signature.js';

/** With none of its three URLs, a person gives a token that the provider has issued. */
export interface OAuth1Service extends Service, Consumer {
  type: 'oauth1';
  requestTokenUrl?: string | undefined;
  authorizationUrl?: string | undefined;
  accessTokenUrl?: string | undefined;
  /** By default a free port on loopback. With `oob`, a person types the code that the provider shows. */
  redirectUri?: string | undefined;
}

interface Token {
  token: string;
  tokenSecret: string;
}

const URLS = ['requestTokenUrl', 'authorizationUrl', 'accessTokenUrl'] as const;
const ISSUED: Field[] = [
  { name: 'token', label: 'Token', secret: true },
  { name: 'tokenSecret', label: 'Token secret', secret: true },
];

function faultInKey({ signatureMethod, consumerSecret }: OAuth1Service): string | undefined {
  try {
    return void (signatureMethod === 'RSA-SHA1' && createPrivateKey(consumerSecret));
  } catch {
    return 'for RSA-SHA1, its consumerSecret must be a private key in PEM';
  }
}

async function askForToken(
  service: OAuth1Service,
  { url = '', more, tokenSecret }: { url: string | undefined; more: Record<string, string>; tokenSecret?: string },
  context: Context,
): Promise<Token> {
  const header = authorization({ method: 'POST', url: new URL(url), form: undefined }, service, more, tokenSecret);
  const { status, text } = await exchange(url, { method: 'POST', headers: { authorization: header } }, context);
  const reply = Object.fromEntries(new URLSearchParams(text.trim()));
  if (status >= 400)
    throw failure(
      'DENIED',
      `${service.id} refused with HTTP ${status} and ${wordOf(reply.oauth_problem)}.`,
      "Check its consumerKey, its consumerSecret and this machine's clock.",
    );
  // Without the confirmation it is OAuth 1.0, where another person can finish a session that this one began.
  const isConfirmed = !more.oauth_callback || reply.oauth_callback_confirmed === 'true';
  if (!reply.oauth_token || reply.oauth_token_secret === undefined || !isConfirmed)
    throw failure('STORE_FAILURE', `${service.id} did not answer as OAuth 1.0a does.`, 'Check its URLs.');
  return { token: reply.oauth_token, tokenSecret: reply.oauth_token_secret };
}

function verifierIn(redirectedTo: string, token: string): string | undefined {
  const parameters = new URL(redirectedTo).searchParams;
  return (parameters.get('oauth_token') === token && parameters.get('oauth_verifier')) || undefined;
}

export const oauth1: ConnectionType<OAuth1Service, Token, Token> = {
  type: 'oauth1',
  faultIn: (service) =>
    faultInService(
      service,
      {
        consumerKey: TEXT,
        consumerSecret: TEXT,
        signatureMethod: oneOf('HMAC-SHA1', 'HMAC-SHA256', 'RSA-SHA1'),
        ...Object.fromEntries(URLS.map((name) => [name, PRIVATE_URL])),
        redirectUri: [(value) => value === 'oob' || PRIVATE_URL[0](value), `oob or ${PRIVATE_URL[1]}`],
      },
      ['consumerKey', 'consumerSecret', ...(URLS.some((name) => service[name]) ? URLS : [])],
    ) ?? faultInKey(service),
  identity: ({ consumerKey }) => consumerKey,
  redirectUri: ({ requestTokenUrl, redirectUri = 'http://127.0.0.1/callback' }) =>
    requestTokenUrl && redirectUri !== 'oob' ? redirectUri : undefined,

  async request(service, { redirectUri, ...context }) {
    if (!service.authorizationUrl) return { fields: ISSUED };
    const more = { oauth_callback: redirectUri ?? 'oob' };
    const state = await askForToken(service, { url: service.requestTokenUrl, more }, context);
    const url = new URL(service.authorizationUrl);
    url.searchParams.set('oauth_token', state.token);
    return redirectUri === undefined
      ? { url: url.href, state, fields: [{ name: 'verifier', label: 'The code that the page shows', secret: false }] }
      : { url: url.href, state, redirect: { uri: redirectUri, marker: state.token } };
  },

  async verify(service, { state, redirect }, answer, context) {
    const { token = '', tokenSecret = '', redirectedTo = '' } = answer;
    if (!state) {
      if (token.trim() === '') throw failure('INVALID_ARGUMENT', 'The token is empty. Nothing was stored.');
      return { credentials: { token: token.trim(), tokenSecret: tokenSecret.trim() } };
    }
    const verifier = redirect ? verifierIn(redirectedTo, state.token) : answer.verifier?.trim();
    if (!verifier) throw failure('DENIED', `Access to ${service.id} was not granted. Nothing was stored.`);
    const more = { oauth_token: state.token, oauth_verifier: verifier };
    const request = { url: service.accessTokenUrl, more, tokenSecret: state.tokenSecret };
    return { credentials: await askForToken(service, request, context) };
  },

  authorize: (service, { token, tokenSecret }, request) =>
    request.headers.set('authorization', authorization(request, service, { oauth_token: token }, tokenSecret)),
};
