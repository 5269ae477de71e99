import type { Entry, Key } from '@passwd-keyring/api';

const ascii = (from: number, to: number): string =>
  String.fromCharCode(...Array.from({ length: to - from + 1 }, (_, offset) => from + offset));

/** Text that some store is known to damage, by kind. Each sample must work as a password and as every name. */
export const AWKWARD_TEXT: Record<string, string[]> = {
  'all of ASCII': [ascii(0x20, 0x7e), ascii(0x01, 0x1f), '\x7f'],
  'non-Latin text': ['zażółć gęślą jaźń', 'пароль', '密码', 'كلمة السر', 'é\u0085ÿ'],
  emoji: ['🔑', '👩‍👩‍👧‍👦'],
  'unusual code points': ['\ufeffmark', '\ufffd', '\ufffe\uffff', '\u{10ffff}', '\u2028\u2029'],
  NUL: ['\0', 'a\0b', 'a\0'],
  'line breaks': ['\n', 'a\nb', 'a\r\nb', 'a\r', 'a\n', '\n[1]\nsecret=x'],
  'edge spaces': [' ', ' a', 'a ', '\ta\t', '\u00a0a'],
  'the empty string': [''],
  'backslashes and quotes': ['a\\nb', '\\', '\\\\s\\', `"a" 'b'`],
  'text that looks escaped': ['passwd-keyring:base64:', 'passwd-keyring:base64:YQ==', '%41%', '&amp;<a>', '0x41'],
  'patterns and placeholders': ['*', '.*', '?', '-a', '{USERNAME}', `[[${'0'.repeat(32)}]]`, '$HOME'],
  'names of object properties': ['__proto__', 'constructor'],
};

/** Names that a careless store takes for one. */
export const LOOK_ALIKES: Record<string, string[]> = {
  'letter case': ['bob', 'Bob', 'BOB', 'żuk', 'Żuk'],
  'Unicode normal form': ['\u00e9', 'e\u0301', 'e', '\ufb01', 'fi'],
  'the last character': [`${'x'.repeat(990)}a`, `${'x'.repeat(990)}b`, 'x'.repeat(990)],
  'spaces at the edge': ['a', 'a ', ' a'],
  'what follows a NUL': ['n', 'n\0', 'n\0a', 'n\0b'],
  'being escaped': ['\0', 'passwd-keyring:base64:AA==', '%00', '\\0'],
};

export const SEPARATORS = ['', '/', ':', '.', '|', ' || ', ' |', '@', ',', ' ', '\\', '\n', '\0'];

export const keyOf = ({ user, realm }: Key): Key => ({ user, realm });

/** In the order that `list()` promises. */
export function sorted(keys: Key[]): Key[] {
  const compare = (a: string, b: string): number => Number(a > b) - Number(a < b);
  return keys.map(keyOf).sort((a, b) => compare(a.realm, b.realm) || compare(a.user, b.user));
}

export function numbered(count: number, realm = 'realm'): Entry[] {
  return Array.from({ length: count }, (_, index) => ({ user: `user ${index}`, realm, password: `password ${index}` }));
}

/** It pauses between its read and its write, so that two at once would lose a count. */
export async function addOne(current = '0'): Promise<string> {
  await new Promise((resolve) => setTimeout(resolve, 5));
  return String(Number(current) + 1);
}

export const ANN: Entry = { user: 'ann', realm: 'example.com', password: 'first password' };
