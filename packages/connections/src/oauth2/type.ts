import * as oauth from 'oauth4webapi';
import type { ConnectionType, Context, Grant, RevokeContext, Step } from '../contract.js';
import { failure } from '../errors.js';
import { exchange } from '../exchange.js';
import { basicHeader } from '../fixed.js';
import { clientCredentials, type DeviceState, requestCode, requestDevice, verifyCode, verifyDevice } from './grants.js';
import { missingFrom, scopesAskedBy, scopesIn } from './providers.js';
import { refusedWith } from './refusal.js';
import { checked, objectIn, type Server, serverOf } from './server.js';
import { faultIn, grantOf, type OAuth2Service } from './service.js';

interface Credentials {
  accessToken: string;
  refreshToken?: string | undefined;
}

/** The standard's word for a dead grant, and GitHub's. */
const REVOKED = ['invalid_grant', 'bad_refresh_token'];

const at = <T>(service: OAuth2Service, context: Context, work: (server: Server) => Promise<T>): Promise<T> =>
  checked(service.id, async () => work(await serverOf(service, context)));

/** The token came straight from the server, and what it says is only shown. So its signature is not checked. */
function personIn(idToken: unknown): Pick<Grant, 'remoteName' | 'remoteId'> {
  const payload = typeof idToken === 'string' ? (idToken.split('.')[1] ?? '') : '';
  const claims = objectIn(Buffer.from(payload, 'base64url').toString());
  const firstOf = (...names: string[]): string | undefined =>
    names.map((name) => claims[name]).find((value) => typeof value === 'string');
  return { remoteName: firstOf('email', 'preferred_username', 'name', 'sub'), remoteId: firstOf('sub') };
}

/** A server that does not rotate refresh tokens sends none with a refresh. */
function grantFrom(
  service: OAuth2Service,
  server: Server,
  tokens: oauth.TokenEndpointResponse,
  old?: Credentials,
): Grant<Credentials> {
  const { scope, id_token } = server.lastReply();
  const asked = scopesAskedBy(service);
  const named = scopesIn(scope, server.provider);
  const missing = named ? missingFrom(named, asked, server.provider) : [];
  return {
    credentials: { accessToken: tokens.access_token, refreshToken: tokens.refresh_token ?? old?.refreshToken },
    expiresIn: tokens.expires_in || undefined,
    // A server that does not mention them has granted what was asked for.
    scopes: named ?? (old || scope === '' ? undefined : asked),
    missingScopes: missing.length > 0 ? missing : undefined,
    ...personIn(id_token),
  };
}

async function revokeAtGitHub(
  service: OAuth2Service,
  credentials: Credentials,
  context: RevokeContext<Credentials>,
): Promise<boolean> {
  const { accessToken, refreshToken } = credentials;
  if (!service.revocationUrl) return false;
  if (!service.clientSecret) {
    const tokens = refreshToken ? [accessToken, refreshToken] : [accessToken];
    return context.force ? reportAsExposed(service, tokens, context) : false;
  }
  if (await revokeAsApp(service, accessToken, context)) return true;
  // Only a live access token can name the refresh token that is to end with it.
  const fresh = refreshToken ? await context.renew?.() : undefined;
  if (fresh && (await revokeAsApp(service, fresh.accessToken, context))) return true;
  throw failure(
    'DENIED',
    `${service.id} answered with HTTP 404: its clientSecret is wrong, or the token has ended already.`,
  );
}

export const oauth2: ConnectionType<OAuth2Service, Credentials> = {
  type: 'oauth2',
  faultIn,
  identity: ({ clientId, issuer, tokenUrl, grant }) => [
    clientId,
    tokenUrl ?? issuer,
    grant === 'client_credentials' ? 'machine' : 'person',
  ],
  redirectUri: (service) =>
    grantOf(service) === 'authorization_code' ? (service.redirectUri ?? 'http://127.0.0.1/callback') : undefined,

  request(service, { redirectUri = '', ...context }) {
    if (service.grant === 'client_credentials') return {};
    return at<Step>(service, context, (server) =>
      service.grant === 'device_code' ? requestDevice(service, server) : requestCode(service, server, redirectUri),
    );
  },

  verify: (service, step, answer, context) =>
    at(service, context, async (server) => {
      function obtain(): Promise<oauth.TokenEndpointResponse> {
        if (service.grant === 'client_credentials') return clientCredentials(service, server);
        if (service.grant === 'device_code') return verifyDevice(server, step.state as DeviceState, context.signal);
        return verifyCode(service, server, step as Step<string>, answer);
      }
      return grantFrom(service, server, await obtain());
    }),

  authorize: (_, { accessToken }, { headers }) => headers.set('authorization', `Bearer ${accessToken}`),
  token: ({ accessToken }) => accessToken,

  async refresh(service, old, context) {
    if (service.grant === 'client_credentials') return oauth2.verify(service, {}, {}, context);
    const { refreshToken } = old;
    if (!refreshToken) return undefined;
    return at(service, context, async (server) => {
      const { as, client, auth, options, provider } = server;
      // Without it, Entra takes some apps for ones that ask for a token for themselves.
      const scope = provider === 'microsoft' && service.scopes?.join(' ');
      const additionalParameters: Record<string, string> = scope ? { scope } : {};
      const response = await oauth.refreshTokenGrantRequest(as, client, auth, refreshToken, {
        ...options,
        additionalParameters,
      });
      return grantFrom(service, server, await oauth.processRefreshTokenResponse(as, client, response), old);
    }).catch(refusedWith(REVOKED, undefined));
  },

  async revoke(service, credentials, context) {
    if (service.revocationStyle === 'github') return revokeAtGitHub(service, credentials, context);
    return at(service, context, async ({ as, client, auth, options }) => {
      if (!as.revocation_endpoint) return false;
      // Not every server ends an access token with its refresh token. Google calls a token that is gone invalid.
      const revoke = (token: string, token_type_hint: string): Promise<boolean> =>
        oauth
          .revocationRequest(as, client, auth, token, { ...options, additionalParameters: { token_type_hint } })
          .then(() => true, refusedWith(['invalid_token'], true))
          .catch(refusedWith(['unsupported_token_type'], false));
      const { refreshToken, accessToken } = credentials;
      const isGrantGone = refreshToken !== undefined && (await revoke(refreshToken, 'refresh_token'));
      const isTokenGone = await revoke(accessToken, 'access_token');
      return refreshToken === undefined ? isTokenGone : isGrantGone;
    });
  },
};

// GitHub's two ways to revoke a token.

const HEADERS = { accept: 'application/vnd.github+json', 'content-type': 'application/json' };

/** Only an app with a secret may. It is false for a 404: a token that has run out, or a wrong secret. */
async function revokeAsApp(service: OAuth2Service, accessToken: string, context: Context): Promise<boolean> {
  const { id, clientId, clientSecret = '', revocationUrl = '' } = service;
  const headers = { ...HEADERS, authorization: basicHeader(clientId, clientSecret) };
  const body = JSON.stringify({ access_token: accessToken });
  const { status } = await exchange(revocationUrl, { method: 'DELETE', headers, body }, context);
  if (status < 300 || status === 404) return status < 300;
  throw failure('DENIED', `${id} refused with HTTP ${status}.`, 'Check its clientSecret.');
}

/** Anybody may, as for a token that was found in the open. GitHub then writes to its owner. */
async function reportAsExposed(service: OAuth2Service, tokens: string[], context: Context): Promise<true> {
  const url = (service.revocationUrl ?? '').replace(/\/applications\/[^/]+\/token$/, '/credentials/revoke');
  // Enterprise Server accepts the request, and revokes only personal tokens.
  if (url.includes('/api/v3/'))
    throw failure('CONFIG', 'GitHub Enterprise Server revokes it only for an app with a clientSecret.');
  const body = JSON.stringify({ credentials: tokens });
  const { status } = await exchange(url, { method: 'POST', headers: HEADERS, body }, context);
  if (status < 300) return true;
  throw failure('DENIED', `${service.id} refused with HTTP ${status}.`, 'Try again later.');
}
