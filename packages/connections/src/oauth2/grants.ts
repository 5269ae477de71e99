// The two steps of each grant.
import { setTimeout as sleep } from 'node:timers/promises';
import { KeyringError } from '@passwd-keyring/api';
import { isPrivateUrl } from '@passwd-keyring/input';
import * as oauth from 'oauth4webapi';
import type { Answer, Step } from '../contract.js';
import { failure } from '../errors.js';
import { Refusal } from './refusal.js';
import type { Server } from './server.js';
import type { OAuth2Service } from './service.js';

/** RFC 8628's wait between polls, and what `slow_down` adds to it. */
const POLL_SECONDS = 5;

type Tokens = oauth.TokenEndpointResponse;

export interface DeviceState {
  deviceCode: string;
  interval: number;
  issuedAt: number;
  expiresAt: number;
}

const parametersOf = ({ scopes = [], parameters }: OAuth2Service): Record<string, string> => ({
  ...parameters,
  ...(scopes.length > 0 && { scope: scopes.join(' ') }),
});

export async function requestCode(
  service: OAuth2Service,
  { as, provider }: Server,
  uri: string,
): Promise<Step<string>> {
  if (!as.authorization_endpoint) throw failure('CONFIG', `The issuer of ${service.id} has no authorization endpoint.`);
  const url = new URL(as.authorization_endpoint);
  const marker = oauth.generateRandomState();
  const verifier = oauth.generateRandomCodeVerifier();
  // OpenID ignores offline_access without it. Entra does not, and with it stops a user whose administrator has consented.
  const needsConsent = service.issuer && service.scopes?.includes('offline_access') && provider !== 'microsoft';
  const parameters = {
    ...(needsConsent && { prompt: 'consent' }),
    ...parametersOf(service),
    response_type: 'code',
    client_id: service.clientId,
    redirect_uri: uri,
    state: marker,
    code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
    code_challenge_method: 'S256',
  };
  for (const [name, value] of Object.entries(parameters)) url.searchParams.set(name, value);
  return { url: url.href, redirect: { uri, marker }, state: verifier };
}

export async function verifyCode(
  service: OAuth2Service,
  server: Server,
  step: Step<string>,
  answer: Answer,
): Promise<Tokens> {
  const { as, client, auth, options } = server;
  const { redirect: { uri = '', marker = '' } = {}, state: verifier = '' } = step;
  const given = new URL(answer.redirectedTo ?? '').searchParams;
  if (given.get('state') !== marker)
    throw failure('DENIED', 'That redirect answers another request than this one. Nothing was stored.');
  // With no issuer named, or one for any tenant, there is nothing to compare it to.
  if (!service.issuer || as.issuer.includes('{tenantid}')) given.delete('iss');
  const parameters = oauth.validateAuthResponse(as, client, given, marker);
  const response = await oauth.authorizationCodeGrantRequest(as, client, auth, parameters, uri, verifier, options);
  return oauth.processAuthorizationCodeResponse(as, client, response);
}

export async function requestDevice(
  service: OAuth2Service,
  { as, client, auth, options }: Server,
): Promise<Step<DeviceState>> {
  const response = await oauth.deviceAuthorizationRequest(as, client, auth, parametersOf(service), options);
  const reply = await oauth.processDeviceAuthorizationResponse(as, client, response);
  const { device_code: deviceCode, user_code: userCode, interval = POLL_SECONDS } = reply;
  const url = reply.verification_uri_complete ?? reply.verification_uri;
  const issuedAt = Date.now();
  // Both go to a terminal or a browser.
  if (!isPrivateUrl(url) || /\p{C}/u.test(userCode))
    throw failure('DENIED', `${service.id} gave a page that is not https, or a code that is not text.`);
  const state = { deviceCode, interval, issuedAt, expiresAt: issuedAt + reply.expires_in * 1000 };
  return { url: new URL(url).href, userCode, state };
}

export async function verifyDevice(server: Server, state: DeviceState, signal: AbortSignal): Promise<Tokens> {
  const { as, client, auth, options } = server;
  for (let { interval, issuedAt: askedAt } = state; Date.now() < state.expiresAt; askedAt = Date.now()) {
    await sleep(Math.max(0, Math.min(askedAt + interval * 1000, state.expiresAt) - Date.now()), undefined, { signal });
    try {
      const response = await oauth.deviceCodeGrantRequest(as, client, auth, state.deviceCode, options);
      return await oauth.processDeviceCodeResponse(as, client, response);
    } catch (error) {
      const word = error instanceof Refusal ? error.error : error instanceof KeyringError && error.code;
      if (word === 'expired_token') break;
      if (word === 'slow_down') interval += POLL_SECONDS;
      else if (word === 'UNAVAILABLE' || word === 'TIMEOUT') interval *= 2;
      else if (word !== 'authorization_pending') throw error;
    }
  }
  throw failure('TIMEOUT', 'The code ran out before it was entered.', 'Connect again.');
}

export async function clientCredentials(
  service: OAuth2Service,
  { as, client, auth, options }: Server,
): Promise<Tokens> {
  const response = await oauth.clientCredentialsGrantRequest(as, client, auth, parametersOf(service), options);
  return oauth.processClientCredentialsResponse(as, client, response);
}
