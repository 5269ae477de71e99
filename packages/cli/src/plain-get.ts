// Scripts run `get` far more than any other command, and building the parser for all of them takes as long as the read.
import type { CommonOptions } from './keyring.js';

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
