import { isUtf8 } from 'node:buffer';
import { askOnTerminal, decodeText, hasTerminal, readUntil, withoutFinalNewline } from '@passwd-keyring/input';
import { Failure } from './failure.js';
import { printableLines } from './output.js';

/** Room for the longest password in UTF-16. */
const MAX_INPUT_BYTES = 256 * 1024;

/** Whether a person is at the keyboard. */
export function canAsk(): boolean {
  return Boolean(process.stdin.isTTY) && hasTerminal();
}

export async function ask(question: string, echo: boolean, signal?: AbortSignal): Promise<string> {
  if (!canAsk())
    throw new Failure('usage', 'A background job cannot prompt. Run it in the foreground, or pipe the answer in.');
  return askOnTerminal(printableLines(question), { echo, signal });
}

export const confirm = async (question: string): Promise<boolean> =>
  /^y(es)?$/i.test((await ask(`${question} [y/N] `, true)).trim());

/** All of standard input, or as much as it takes for `isWhole`. */
export async function readInput(isWhole?: (bytes: Buffer) => boolean): Promise<Buffer> {
  const bytes = await readUntil(process.stdin, MAX_INPUT_BYTES, isWhole);
  if (bytes.length > MAX_INPUT_BYTES)
    throw new Failure('usage', 'Standard input is too long: a secret holds up to 64 KiB.');
  return bytes;
}

/** Every other byte is zero for a stretch, or for all of a short text. */
const looksLikeUtf16 = (bytes: Buffer): boolean =>
  /^(?:[^\0]\0)+(?:\r?\n)?$|^(?:\0[^\0])+(?:\r?\n)?$|(?:[^\0]\0){4}|\n\0$/.test(bytes.toString('latin1', 0, 4096));

/** No code page is guessed at: a wrong guess would store another password. */
function decodeSecret(bytes: Buffer): string {
  // A command earlier in the pipe may have failed, and that must not wipe a password.
  if (bytes.length === 0)
    throw new Failure(
      'usage',
      'Standard input was empty, so nothing was changed. For an empty value, send one line break.',
    );
  if (/^(fffe|feff)/.test(bytes.toString('hex', 0, 2))) return withoutFinalNewline(decodeText(bytes));
  if (looksLikeUtf16(bytes))
    throw new Failure(
      'usage',
      'Standard input looks like UTF-16 with no byte-order mark, so nothing was changed. Send it as UTF-8.',
    );
  if (!isUtf8(bytes))
    throw new Failure('usage', 'Standard input is not UTF-8 text. Convert it, or encode it as base64.');
  return withoutFinalNewline(bytes.toString().replace(/^\ufeff/, ''));
}

/** From a hidden prompt on a terminal, and else from standard input. */
export async function readSecret(
  question: string,
  { twice, signal }: { twice?: boolean; signal?: AbortSignal } = {},
): Promise<string> {
  if (!process.stdin.isTTY) {
    signal?.addEventListener('abort', () => process.stdin.destroy());
    return decodeSecret(await readInput());
  }
  const secret = await ask(question, false, signal);
  if (secret === '') throw new Failure('usage', 'Nothing was typed, so nothing was changed.');
  if (twice && secret !== (await ask('Repeat it: ', false, signal)))
    throw new Failure('usage', 'The two differ, so nothing was changed.');
  return secret;
}
