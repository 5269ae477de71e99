// An authorization server, as oauth4webapi wants it. The library builds each request and checks each reply.

import { KeyringError } from '@passwd-keyring/api';
import { isPrivateUrl, tryParseJson } from '@passwd-keyring/input';
import * as oauth from 'oauth4webapi';
import type { Context } from '../contract.js';
import { failure } from '../errors.js';
import { exchange } from '../exchange.js';
import { basicHeader } from '../fixed.js';
import { differOnlyInTenant, type Provider, providerOf } from './providers.js';
import { Refusal } from './refusal.js';
import type { OAuth2Service } from './service.js';

const ENDPOINTS = {
  authorization_endpoint: 'authorizationUrl',
  device_authorization_endpoint: 'deviceAuthorizationUrl',
  token_endpoint: 'tokenUrl',
  revocation_endpoint: 'revocationUrl',
} as const;

export interface Server {
  as: oauth.AuthorizationServer;
  client: oauth.Client;
  auth: oauth.ClientAuth;
  options: oauth.HttpRequestOptions<string, URLSearchParams | undefined>;
  provider: Provider | undefined;
  /** The last reply as the server sent it, with the fields that the library is not shown. */
  lastReply(): Record<string, unknown>;
}

export const objectIn = (text: string): Record<string, unknown> => ({ ...Object(tryParseJson(text)) });

/** Evens out where large providers stray from the standards. */
function asResponse(id: string, status: number, reply: Record<string, unknown>): Response {
  // The library would check these, and an odd one must not fail a refresh that has already happened.
  const { id_token, scope, token_type, ...body } = reply;
  // GitHub sends its errors with status 200.
  if (body.error) throw new Refusal(id, body.error, body.error_description);
  if (status >= 400) throw failure('CONFIG', `${id} answered with HTTP ${status}.`, 'Check its URLs and its client.');
  const given = Object.entries(body).filter(([, value]) => value !== null && value !== '');
  // Google's name for the verification_uri.
  return Response.json({ token_type: 'bearer', verification_uri: body.verification_url, ...Object.fromEntries(given) });
}

/** The library's errors have the whole reply as their cause, tokens and all. Their messages name only fields. */
export async function checked<T>(id: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof KeyringError) throw error;
    if (error instanceof oauth.AuthorizationResponseError) throw new Refusal(id, error.error, error.error_description);
    throw failure(
      'STORE_FAILURE',
      `${id} did not answer as OAuth 2 does: ${(error as Error).message}.`,
      'Check its settings.',
    );
  }
}

/** The library's Basic also escapes "-" and "_", which the many servers that decode nothing then refuse. */
function authOf({ clientId, clientSecret, clientAuth }: OAuth2Service): oauth.ClientAuth {
  if (clientSecret === undefined) return oauth.None();
  if (clientAuth === 'post') return oauth.ClientSecretPost(clientSecret);
  const header = basicHeader(encodeURIComponent(clientId), encodeURIComponent(clientSecret));
  return (_as, _client, _body, headers) => headers.set('authorization', header);
}

/** At OpenID's place, and then at RFC 8414's. */
async function discover(
  service: OAuth2Service,
  issuer: URL,
  options: Server['options'],
): Promise<oauth.AuthorizationServer> {
  const response = await oauth.discoveryRequest(issuer, options).catch((error: KeyringError) => {
    if (error.code === 'UNAVAILABLE' || error.code === 'TIMEOUT') throw error;
    return oauth.discoveryRequest(issuer, { ...options, algorithm: 'oauth2' });
  });
  const metadata = objectIn(await response.clone().text());
  const isTenantsName = providerOf(service, metadata) === 'microsoft' && differOnlyInTenant(issuer, metadata.issuer);
  return oauth.processDiscoveryResponse(isTenantsName ? new URL(String(metadata.issuer)) : issuer, response);
}

export async function serverOf(service: OAuth2Service, context: Context): Promise<Server> {
  const { id, issuer, tokenUrl = '' } = service;
  let reply: Record<string, unknown> = {};
  const options: Server['options'] = {
    // Each URL is checked below instead, where loopback may be plain HTTP.
    [oauth.allowInsecureRequests]: true,
    async [oauth.customFetch](url, init) {
      const { status, text } = await exchange(url, init, context);
      reply = objectIn(text);
      return asResponse(id, status, reply);
    },
  };
  const found = issuer === undefined ? { issuer: tokenUrl } : await discover(service, new URL(issuer), options);
  const as: oauth.AuthorizationServer = { ...found };
  for (const [name, field] of Object.entries(ENDPOINTS)) {
    const url = service[field] ?? as[name];
    const isWeaker = !service[field] && /^https:/i.test(issuer ?? '') && !/^https:/i.test(String(url));
    if (url !== undefined && (isWeaker || !isPrivateUrl(String(url))))
      throw failure('DENIED', `The issuer of ${id} gives a ${name} that is not https, so it was not used.`);
    Object.assign(as, { [name]: url });
  }
  const client = { client_id: service.clientId };
  return { as, client, auth: authOf(service), options, provider: providerOf(service, found), lastReply: () => reply };
}
