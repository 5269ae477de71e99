// Decides where each key may go, and asks there.

import { mapConcurrent } from '@passwd-keyring/api/internal';
import { readUntil, whyNoAnswer } from '@passwd-keyring/input';
import { fetchOnce } from '@passwd-keyring/input/fetch';
import { logEvent } from '../audit/log.js';
import { addressOf } from '../model/address.js';
import { failure } from '../model/errors.js';
import { type Secret, valueIn } from '../model/metadata.js';
import type { Address, ProviderName } from '../model/types.js';
import { hasConsent, keepConsent } from '../project/trust.js';
import { type Check, isCheck } from './check.js';
import { detectProvider, type Issuer, issuerAtUrl, PROVIDERS, type Verdict, verdictOf } from './providers.js';

const AT_ONCE = 4;

/** A check that is given here is the caller's own, and is for one secret. */
export interface ValidateOptions extends Check {
  /** For each request, in milliseconds. By default 10,000. */
  timeout?: number | undefined;
  /** Asks the user whether the project file may send this secret to this URL. A yes is remembered. */
  consent?: ((request: Address & { url: string }) => boolean | Promise<boolean>) | undefined;
  /** Passes over the project file's checks for those that it says no to, even with consent. */
  useProjectCheck?: ((secret: Address) => boolean) | undefined;
}

export interface Validation extends Address, Verdict {
  provider: ProviderName | 'http' | undefined;
}

interface Plan {
  secret: Secret;
  check: Check;
  /** Why it is not to be sent. */
  objection?: Verdict;
}

const urlOf = ({ url, provider }: Check): string | undefined => url ?? (provider && PROVIDERS[provider]?.url);

/** A provider needs it as a URL does: it could be another than the one whose key this is. */
async function isAllowed(secret: Secret, check: Check, { consent }: ValidateOptions): Promise<boolean> {
  const url = urlOf(check);
  if (url === undefined) return true;
  const request = { ...addressOf(secret), url: new URL(url).href };
  const whole = { ...request, header: check.header };
  if (hasConsent('allowed-checks', whole)) return true;
  if ((await consent?.(request)) !== true) return false;
  keepConsent('allowed-checks', whole);
  return true;
}

/** A name can tell whose a key is, so all of a linked key's names must tell the same. */
function detected(
  { name, stored, metadata: { links = [] } }: Secret,
  checks: ReadonlyMap<string, Check>,
): ProviderName | undefined {
  const provider = detectProvider(stored, name);
  return links.every((link) => !checks.has(link.name) && detectProvider(stored, link.name) === provider)
    ? provider
    : undefined;
}

async function planFor(secret: Secret, checks: ReadonlyMap<string, Check>, options: ValidateOptions): Promise<Plan> {
  const fromFile = checks.get(secret.name);
  if (!fromFile) return { secret, check: { provider: secret.metadata.provider ?? detected(secret, checks) } };
  const plan = { secret, check: fromFile };
  // Nothing is detected in its place: the file may know that this key is not the public service's.
  if (options.useProjectCheck?.(addressOf(secret)) === false)
    return { ...plan, objection: { result: 'unknown', detail: "not sent: the project file's check is not used here" } };
  if (await isAllowed(secret, fromFile, options)) return plan;
  const detail = `not sent: the project file needs your consent to send it to ${new URL(urlOf(fromFile) ?? '').href}`;
  return { ...plan, objection: { result: 'error', detail } };
}

async function verdictFor({ secret, check, objection }: Plan, timeout: number): Promise<Verdict> {
  const key = valueIn(secret);
  if (objection) return objection;
  if (typeof key !== 'string') return { result: 'unknown', detail: 'it is bytes' };
  const provider = check.provider && PROVIDERS[check.provider];
  if (provider && provider.url === undefined) return provider.checkFormat(key);
  const url = urlOf(check);
  if (url === undefined) return { result: 'unknown', detail: 'its issuer is not known; name it, or give a URL' };
  const issuer = provider ?? issuerAtUrl(secret.metadata.provider ?? detectProvider(key, secret.name));
  const verdict = await ask(key, issuer, { url, header: check.header, timeout });
  const outcome = verdict.result === 'error' ? 'failed' : 'done';
  logEvent('validate', [secret], outcome, `${new URL(url).host}: ${verdict.result}`);
  return verdict;
}

function givenCheck({ provider, url, header }: ValidateOptions, count: number): Check | undefined {
  const check = { provider, url, header };
  if (Object.values(check).every((part) => part === undefined)) return undefined;
  if (count !== 1) throw failure('INVALID_ARGUMENT', 'A provider or a URL is for one secret, so name exactly one.');
  if (isCheck(check)) return check;
  throw failure(
    'INVALID_ARGUMENT',
    "A check needs a known provider, or a URL that is https (http on loopback) with no password in it. A header is only that header's name.",
  );
}

export async function validate(
  secrets: Secret[],
  checks: ReadonlyMap<string, Check>,
  options: ValidateOptions,
): Promise<Validation[]> {
  const { timeout = 10_000 } = options;
  if (!Number.isInteger(timeout) || timeout <= 0 || timeout >= 2 ** 31)
    throw failure('INVALID_ARGUMENT', 'timeout must be a whole number of milliseconds, up to 24 days.');
  const check = givenCheck(options, secrets.length);
  const plans: Plan[] = [];
  // In turn, since each may ask a person.
  for (const secret of secrets) plans.push(check ? { secret, check } : await planFor(secret, checks, options));

  async function carryOut(plan: Plan): Promise<Validation> {
    const provider = plan.check.provider ?? (plan.check.url === undefined ? undefined : 'http');
    return { ...addressOf(plan.secret), provider, ...(await verdictFor(plan, timeout)) };
  }
  return mapConcurrent(plans, AT_ONCE, carryOut, { firstAlone: false });
}

const LONGEST_BODY = 16 * 1024;

const startOf = async ({ body }: Response): Promise<string> => (await readUntil(body, LONGEST_BODY)).toString();

/** One request, to this URL alone. */
async function ask(
  key: string,
  issuer: Issuer,
  { url, header, timeout }: { url: string; header: string | undefined; timeout: number },
): Promise<Verdict> {
  // fetch would trim it, and so pass a key that fails in the program.
  if (!/^[!-~]([ -~]*[!-~])?$/.test(key))
    return { result: 'error', detail: 'not sent: it is empty, has space at an end, or is not one line of ASCII' };
  try {
    const response = await fetchOnce(url, {
      headers: {
        'user-agent': 'passwd-keyring',
        ...issuer.headers,
        ...(header === undefined ? { authorization: `Bearer ${key}` } : { [header]: key }),
      },
      signal: AbortSignal.timeout(timeout),
    });
    const { status, headers } = response;
    const body = status === 401 || status === 403 ? await startOf(response) : await response.body?.cancel();
    return verdictOf({ status, headers, body: body ?? '' }, issuer);
  } catch (error) {
    return { result: 'error', detail: whyNoAnswer(error) };
  }
}
