// Where Microsoft, Google and GitHub differ from the standards, and how each is recognised. Nothing here does I/O.
import type { OAuth2Service } from './service.js';

export type Provider = NonNullable<OAuth2Service['provider']>;

const HOSTS: Record<Provider, RegExp> = {
  microsoft: /^login\.(microsoftonline\.(com|us)|partner\.microsoftonline\.cn)$|\.ciamlogin\.com$/,
  google: /^(accounts\.google|(oauth2|www)\.googleapis)\.com$/,
  github: /^github\.com$|\.ghe\.com$/,
};

function providerAt(url: unknown): Provider | undefined {
  const host = URL.canParse(String(url)) ? new URL(String(url)).hostname : '';
  return (Object.keys(HOSTS) as Provider[]).find((provider) => HOSTS[provider].test(host));
}

/** `metadata` is what discovery gave. Entra's has fields that no other's has, under whatever host. */
export function providerOf(service: OAuth2Service, metadata: Record<string, unknown> = {}): Provider | undefined {
  const isEntra = 'cloud_instance_name' in metadata || String(metadata.issuer).includes('{tenantid}');
  return service.provider ?? (isEntra ? 'microsoft' : providerAt(service.tokenUrl ?? service.issuer));
}

/** Asked by "common" or by a domain, Entra names itself with "{tenantid}" or the tenant's id in that place. */
export function differOnlyInTenant(asked: URL, named: unknown): boolean {
  const withoutTenant = ({ origin, pathname }: URL): string => origin + pathname.replace(/^\/[^/]+/, '');
  return URL.canParse(String(named)) && withoutTenant(new URL(String(named))) === withoutTenant(asked);
}

// Which scopes a server left out of a grant. Servers respell those that they grant.

/** They ask for a kind of token, and are often not named among those granted. */
const NOT_ECHOED = ['openid', 'offline_access'];

/** GitHub separates them with commas. Its apps, which have permissions instead, get an empty list. */
export function scopesIn(reply: unknown, provider: Provider | undefined): string[] | undefined {
  const text = Array.isArray(reply) ? reply.join(' ') : reply;
  if (typeof text !== 'string') return undefined;
  const scopes = text.split(provider === 'github' ? /[\s,]+/ : /\s+/).filter(Boolean);
  return scopes.length > 0 ? scopes : undefined;
}

/** GitHub drops a scope that another one includes. */
function gitHubScopesThatInclude(scope: string): string[] {
  const [verb, noun] = scope.split(':');
  if (scope === 'public_repo' || scope === 'security_events' || scope === 'repo_deployment') return ['repo'];
  if (noun === undefined) return [];
  if (verb === 'read') return [noun, `write:${noun}`, `admin:${noun}`];
  return [verb as string, `admin:${noun}`];
}

function isGranted(scope: string, granted: string[], provider: Provider | undefined): boolean {
  if (NOT_ECHOED.includes(scope) || granted.includes(scope)) return true;
  if (provider === 'google') return granted.includes(`https://www.googleapis.com/auth/userinfo.${scope}`);
  if (provider === 'github') return gitHubScopesThatInclude(scope).some((wider) => granted.includes(wider));
  if (provider !== 'microsoft') return false;
  // Entra ignores letter case, may leave out the resource, and names OpenID's scopes only for Graph.
  const bare = (name: string): string => name.replace(/.*\//s, '').toLowerCase();
  return ['.default', 'profile', 'email', ...granted.map(bare)].includes(bare(scope));
}

export const missingFrom = (granted: string[], asked: readonly string[], provider: Provider | undefined): string[] =>
  asked.flatMap((scopes) => scopesIn(scopes, provider) ?? []).filter((scope) => !isGranted(scope, granted, provider));

/** Those that a service asks for, one in each item. */
export function scopesAskedBy({ scopes = [], parameters }: OAuth2Service): string[] {
  return scopesIn(scopes.length > 0 ? scopes : parameters?.scope, undefined) ?? [];
}
