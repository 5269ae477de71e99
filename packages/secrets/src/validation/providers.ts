// What is known of each issuer. Nothing here does I/O.
import type { ProviderName } from '../model/types.js';

export interface Verdict {
  /** `error`: the question got no answer about the key. `unknown`: there is nobody to ask. */
  result: 'valid' | 'invalid' | 'error' | 'unknown';
  /** Never anything that the server wrote, since issuers quote keys back. */
  detail: string;
}

export interface Reply {
  status: number;
  headers: Headers;
  body: string;
}

export interface Issuer {
  headers?: Record<string, string>;
  /** What a 401 or 403 says of the key, if anything. Many have other causes, such as the caller's address. */
  judge(reply: Reply): Verdict | undefined;
}

type Provider = { issued(key: string, name: string): boolean } & (
  | (Issuer & { url: string })
  | { url?: undefined; checkFormat(key: string): Verdict }
);

const RESTRICTED: Verdict = { result: 'valid', detail: 'it is known, and lacks the permission for this request' };
const WRONG_ADDRESS: Verdict = { result: 'error', detail: 'this address is not on its allowlist' };

const invalidIf = (words: RegExp, { status, body }: Reply): Verdict | undefined =>
  status === 401 && words.test(body) ? { result: 'invalid', detail: 'HTTP 401' } : undefined;

/** What a key's name can tell of its issuer. */
const NAME_HINTS = {
  gitHubEnterprise: /ENTERPRISE|(^|_)GHES?(_|$)/i,
  stripe: /STRIPE/i,
  aws: /AWS_(ACCESS_KEY_ID|SECRET_ACCESS_KEY)$/i,
};

/** Whether any key would be sent to the same issuer under either name. Nothing is sent to AWS. */
export const tellTheSameIssuer = (one: string, other: string): boolean =>
  [NAME_HINTS.gitHubEnterprise, NAME_HINTS.stripe].every((hint) => hint.test(one) === hint.test(other));

const AWS_KEY_ID = /^A[KS]IA[A-Z\d]{16}$/;
/** "OpenAI" in base64, which its keys carry in their middle. */
const OPENAI_MARK = 'T3BlbkFJ';

/** `issued` says yes only to a key that can be nobody else's. */
export const PROVIDERS: Record<ProviderName, Provider> = {
  github: {
    // An Enterprise Server's tokens look the same, and only the name can tell.
    issued: (key, name) => /^(gh[pous]_|github_pat_)/.test(key) && !NAME_HINTS.gitHubEnterprise.test(name),
    // Every kind of token may ask this, which is not so of /user.
    url: 'https://api.github.com/rate_limit',
    headers: { accept: 'application/vnd.github+json' },
    judge: (reply) => invalidIf(/Bad credentials/i, reply),
  },
  stripe: {
    // Other issuers copy the prefix, but not Stripe's long form.
    issued: (key, name) =>
      /^[sr]k_(live|test)_51[a-zA-Z\d]{97}$/.test(key) ||
      (/^[sr]k_(live|test)_/.test(key) && NAME_HINTS.stripe.test(name)),
    url: 'https://api.stripe.com/v1/balance',
    judge(reply) {
      if (/required permissions/i.test(reply.body)) return RESTRICTED;
      if (/requests from your IP address/i.test(reply.body)) return WRONG_ADDRESS;
      return invalidIf(/(Invalid|Expired) API Key provided|api_key_expired/i, reply);
    },
  },
  openai: {
    // Its name proves nothing: OPENAI_API_KEY often holds the `sk-` key of a compatible service.
    issued: (key) => /^sk-(proj|svcacct)-/.test(key) || (key.startsWith('sk-') && key.includes(OPENAI_MARK)),
    url: 'https://api.openai.com/v1/models',
    judge(reply) {
      const { body } = reply;
      if (/missing scopes/i.test(body)) return RESTRICTED;
      if (/ip_not_authorized|IP (is )?not authorized/i.test(body)) return WRONG_ADDRESS;
      if (/incorrect_hostname/.test(body))
        return { result: 'error', detail: "its project is in another region; give that region's URL" };
      return invalidIf(/invalid_api_key|Incorrect API key provided/i, reply);
    },
  },
  aws: {
    issued: (key, name) => AWS_KEY_ID.test(key) || NAME_HINTS.aws.test(name),
    checkFormat: (key) =>
      AWS_KEY_ID.test(key) || /^[a-zA-Z\d/+]{40}$/.test(key)
        ? { result: 'unknown', detail: 'its format is right; AWS was not asked' }
        : {
            result: 'unknown',
            detail: "its format is not AWS's own; it may be for a compatible service, such as R2 or MinIO",
          },
  },
};

/**
 * For a URL that was given with no provider. A 401 is HTTP's own word for credentials that are not known, unless the
 * key's likely issuer gives another cause. A 403 may have any cause.
 */
export function issuerAtUrl(likely: ProviderName | undefined): Issuer {
  const provider = likely && PROVIDERS[likely];
  return {
    judge: (reply) => (provider && 'judge' in provider ? provider.judge(reply) : undefined) ?? invalidIf(/^/, reply),
  };
}

export const detectProvider = (key: string, name: string): ProviderName | undefined =>
  (Object.keys(PROVIDERS) as ProviderName[]).find((provider) => PROVIDERS[provider].issued(key, name));

export function verdictOf(reply: Reply, issuer: Issuer): Verdict {
  const { status, headers } = reply;
  const detail = `HTTP ${status}`;
  if (status >= 200 && status < 300) return { result: 'valid', detail };
  if (status >= 300 && status < 400) return { result: 'error', detail: `${detail}: a redirect is never followed` };
  const isThrottled = headers.has('retry-after') || headers.get('x-ratelimit-remaining') === '0';
  if (status === 429 || (status === 403 && isThrottled)) return { result: 'error', detail: `${detail}: rate limited` };
  if (status !== 401 && status !== 403) return { result: 'error', detail };
  return issuer.judge(reply) ?? { result: 'error', detail: `${detail}, with no word that the key is unknown` };
}
