import { readUntil, whyNoAnswer } from '@passwd-keyring/input';
import { fetchOnce } from '@passwd-keyring/input/fetch';
import { type Issuer, type Verdict, verdictOf } from './providers.js';

const LONGEST_BODY = 16 * 1024;

const startOf = async ({ body }: Response): Promise<string> => (await readUntil(body, LONGEST_BODY)).toString();

/** One request, to this URL alone. */
export async function ask(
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
