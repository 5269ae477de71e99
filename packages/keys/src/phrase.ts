// BIP39 phrases. No message here quotes a word of one.
import { generateMnemonic, mnemonicToSeed, validateMnemonic } from '@scure/bip39';
import { wordlist as english } from '@scure/bip39/wordlists/english.js';
import { failure } from './material.js';

const LENGTHS = [12, 15, 18, 21, 24];

export interface PhraseOptions {
  /** BIP39's optional passphrase. Each one gives another key, so a mistyped one cannot be noticed. */
  passphrase?: string | undefined;
  /** One of the lists in `@scure/bip39/wordlists`. By default English. */
  wordlist?: string[] | undefined;
}

function checkOptions({ passphrase = '', wordlist = english }: PhraseOptions): {
  passphrase: string;
  wordlist: string[];
} {
  if (typeof passphrase !== 'string' || !passphrase.isWellFormed())
    throw failure('INVALID_ARGUMENT', 'passphrase must be well-formed text.');
  if (!Array.isArray(wordlist) || wordlist.length !== 2048)
    throw failure('INVALID_ARGUMENT', 'wordlist must be an array of 2,048 words.');
  return { passphrase, wordlist };
}

export function newPhrase(words: number, options: PhraseOptions): string {
  if (!LENGTHS.includes(words)) throw failure('INVALID_ARGUMENT', `words must be one of ${LENGTHS.join(', ')}.`);
  return generateMnemonic(checkOptions(options).wordlist, (words * 32) / 3);
}

/** It takes a phrase as a person types it back: in any case, with any space or line break between the words. */
export async function seedOf(phrase: string, options: PhraseOptions): Promise<Uint8Array> {
  const { passphrase, wordlist } = checkOptions(options);
  const words = typeof phrase === 'string' ? (phrase.normalize('NFKD').toLowerCase().match(/\S+/g) ?? []) : [];
  if (!LENGTHS.includes(words.length))
    throw failure('INVALID_ARGUMENT', `A phrase has ${LENGTHS.join(', ')} words, and this has ${words.length}.`);
  const unknown = words.findIndex((word) => !wordlist.includes(word));
  if (unknown >= 0)
    throw failure(
      'INVALID_ARGUMENT',
      `Word ${unknown + 1} of the phrase is not in the word list.`,
      'Check its spelling.',
    );
  if (!validateMnemonic(words.join(' '), wordlist))
    throw failure('INVALID_ARGUMENT', "The phrase's checksum is wrong.", 'Check each word, and their order.');
  return mnemonicToSeed(words.join(' '), passphrase);
}
