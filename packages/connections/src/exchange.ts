import { readUntil } from '@passwd-keyring/input';
import { fetchOnce } from '@passwd-keyring/input/fetch';
import type { Context } from './contract.js';
import { within } from './deadline.js';
import { failure, noAnswer } from './errors.js';

const LONGEST_REPLY = 1024 * 1024;

/** One request to an authorization server, with its whole reply. No redirect is followed. */
export async function exchange(
  url: string | URL,
  init: RequestInit,
  context: Context,
): Promise<{ status: number; text: string }> {
  const reply = await within(context, async (signal) => {
    const { status, body } = await fetchOnce(url, { ...init, signal });
    const bytes = await readUntil(body, LONGEST_REPLY);
    return bytes.length > LONGEST_REPLY ? undefined : { status, text: bytes.toString() };
  }).catch((error: unknown) => Promise.reject(noAnswer(url, error)));
  const { origin } = new URL(url);
  if (!reply) throw failure('STORE_FAILURE', `${origin} answered with over 1 MiB.`, "Check the service's URLs.");
  if (reply.status === 429 || reply.status >= 500)
    throw failure('UNAVAILABLE', `${origin} answered with HTTP ${reply.status}.`, 'Try again later.');
  if (reply.status >= 300 && reply.status < 400)
    throw failure(
      'CONFIG',
      `${origin} answered with a redirect, which is not followed.`,
      "Correct the service's URLs.",
    );
  return reply;
}

/** A server's word for what is wrong. Its longer descriptions may quote a secret back, and are never passed on. */
export const wordOf = (error: unknown): string =>
  typeof error === 'string' && /^[a-z_]{1,64}$/.test(error) ? error : 'an error';
