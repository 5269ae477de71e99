// Scripts run `get` far more than any other command, and loading the parser takes as long as the read.
// So its code is here, where nothing imports Commander. Its flags are in commands/passwords.ts.

import type { StoreKeyring } from '@passwd-keyring/auto';
import { Failure } from './failure.js';
import { type CommonOptions, missingFile, openToRead } from './keyring.js';
import { muteWarning, printData, quoted } from './output.js';

const OPTIONS = new Map<string, 'app' | 'group' | 'backend'>([
  ['--app', 'app'],
  ['--group', 'group'],
  ['--backend', 'backend'],
]);

/** The arguments of a `get` in its plainest form. Anything else, or anything wrong, is left to the parser. */
export function plainGetIn(args: string[]): [options: CommonOptions, user: string, realm: string] | undefined {
  const options: CommonOptions = {};
  const words: string[] = [];
  const rest = [...args];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const name = OPTIONS.get(word);
    const value = name ? rest.shift() : word;
    if (value === undefined || value.startsWith('-') || (name && name in options)) return undefined;
    if (name) options[name] = value;
    else words.push(value);
  }
  const [command, user = '', realm = ''] = words;
  return command === 'get' && words.length === 3 ? [options, user, realm] : undefined;
}

export const describeEntry = (user: string, realm: string): string => `${quoted(user)} at ${quoted(realm)}`;

export async function noSuchPassword(user: string, realm: string, ring: StoreKeyring): Promise<Failure> {
  const file = await missingFile(ring);
  const what = `password for ${describeEntry(user, realm)} in the group ${quoted(ring.group)} (${ring.backend})`;
  return new Failure('notFound', `There is no ${file ? `vault file at ${file}` : what}.`);
}

export async function printPassword(
  options: CommonOptions & { clip?: boolean },
  user: string,
  realm: string,
): Promise<void> {
  muteWarning('PASSWD_KEYRING_NO_FILE');
  const ring = await openToRead(options);
  const password = await ring.getPassword(user, realm);
  if (password === undefined) throw await noSuchPassword(user, realm, ring);
  if (!options.clip) return printData(options, { user, realm, password }, password);
  await (await import('./output/clipboard.js')).copyToClipboard(
    options,
    `the password for ${describeEntry(user, realm)}`,
    password,
  );
}
