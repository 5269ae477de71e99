import { isUtf8 } from 'node:buffer';
import { KeyringError } from '@passwd-keyring/api';
import { decodeText, guessedEncodingOf } from '../decode.js';
import { normalised } from '../dotenv.js';
import type { Remark } from './reading.js';

function decodeAs(encoding: string, bytes: Buffer, file: string): string {
  let decoder: InstanceType<typeof TextDecoder>;
  try {
    decoder = new TextDecoder(encoding, { fatal: true });
  } catch {
    throw new KeyringError('INVALID_ARGUMENT', `There is no encoding "${encoding}".`, {
      hint: 'Give one such as utf-8 or windows-1251.',
    });
  }
  try {
    // Decoding in one go takes a shortcut in Node 20 that reads windows-1252 as Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    throw new KeyringError('CONFIG', `${file} is not in ${decoder.encoding}.`, {
      hint: 'Name the encoding that it was saved in.',
    });
  }
}

/** With no encoding named, each line that had to be guessed at gets a remark. A comment's is of no account. */
export function decodeFile(
  bytes: Buffer,
  file: string,
  encoding: string | undefined,
): { text: string; remarks: Remark[] } {
  if (encoding !== undefined) return { text: decodeAs(encoding, bytes, file), remarks: [] };
  const guessed = guessedEncodingOf(bytes);
  if (!guessed) return { text: decodeText(bytes), remarks: [] };
  const raw = normalised(bytes.toString('latin1'), file);
  const text = `is not UTF-8, and was read as ${guessed}. If that is wrong, name its encoding with --encoding.`;
  const isGuessed = (line: string): boolean => !/^\s*#/.test(line) && !isUtf8(Buffer.from(line, 'latin1'));
  return {
    text: decodeText(bytes),
    remarks: raw.split('\n').flatMap((line, at) => (isGuessed(line) ? { line: at + 1, text } : [])),
  };
}
