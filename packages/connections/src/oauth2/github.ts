// GitHub's two ways to revoke a token.
import type { Context } from '../contract.js';
import { failure } from '../errors.js';
import { exchange } from '../exchange.js';
import { basicHeader } from '../fixed.js';
import type { OAuth2Service } from './service.js';

const HEADERS = { accept: 'application/vnd.github+json', 'content-type': 'application/json' };

/** Only an app with a secret may. It is false for a 404: a token that has run out, or a wrong secret. */
export async function revokeAsApp(service: OAuth2Service, accessToken: string, context: Context): Promise<boolean> {
  const { id, clientId, clientSecret = '', revocationUrl = '' } = service;
  const headers = { ...HEADERS, authorization: basicHeader(clientId, clientSecret) };
  const body = JSON.stringify({ access_token: accessToken });
  const { status } = await exchange(revocationUrl, { method: 'DELETE', headers, body }, context);
  if (status < 300 || status === 404) return status < 300;
  throw failure('DENIED', `${id} refused with HTTP ${status}.`, 'Check its clientSecret.');
}

/** Anybody may, as for a token that was found in the open. GitHub then writes to its owner. */
export async function reportAsExposed(service: OAuth2Service, tokens: string[], context: Context): Promise<true> {
  const url = (service.revocationUrl ?? '').replace(/\/applications\/[^/]+\/token$/, '/credentials/revoke');
  // Enterprise Server accepts the request, and revokes only personal tokens.
  if (url.includes('/api/v3/'))
    throw failure('CONFIG', 'GitHub Enterprise Server revokes it only for an app with a clientSecret.');
  const body = JSON.stringify({ credentials: tokens });
  const { status } = await exchange(url, { method: 'POST', headers: HEADERS, body }, context);
  if (status < 300) return true;
  throw failure('DENIED', `${service.id} refused with HTTP ${status}.`, 'Try again later.');
}
