// Where the password is in a decrypted entry. pass has it on the first line, and its relatives put other things there.
import { isUtf8 } from 'node:buffer';
import { escapeText, unescapeText } from '@passwd-keyring/api';

const UNFIT_FOR_FIRST_LINE = /[\0\r\n]/;
const OTP_SEED = /^\s*(otpauth(-migration)?|[th]?otp):/i;
const OTHER_FIELD = /^(login|username|user|account|email|url|site|title):/i;
/** As `latin1` reads it. We end a first line with a bare LF, so before one it is a part of the password. */
const BYTE_ORDER_MARK = /^\xef\xbb\xbf/;
const ENDS_IN_BARE_LF = /^[^\r\n]*\n/;
/** browserpass and Android Password Store take a password from a field on any line, so an entry may have only fields. */
const ONLY_FIELDS = /^((password|pass|secret|login|username|user|account|email|url|otp|totp):[ \t].*)?\r?\n\s*\S/i;
const LATER_PASSWORD = /\n(password|pass|secret):/i;
const PASSWORD_FIELD = /(?<=^|\n)(?:password|pass|secret):[ \t]*(.*?)[ \t]*(?:\r?\n|$)/gi;
/** It may be YAML's way to write something else. */
const UNCERTAIN_VALUE = /^$|^["']|^[|>][+-]?$|^gopass:\/\//;
const GOPASS_MIME = /^GOPASS-SECRET-1\.0\r?\n(?=.)/s;

/** Entries that have no password, by how they begin. */
const OTHER_KINDS: [pattern: RegExp, kind: string][] = [
  [/^---\r?\n./s, 'YAML with no password'],
  [GOPASS_MIME, "in gopass's MIME form, with no password"],
  [/^\r?\n(.+\r?\n)*?content-transfer-encoding: *base64\r?\n/i, 'a file that gopass stored'],
  [/^-----BEGIN .*-----\r?\n./, 'a key or certificate of several lines'],
  [/^([{[]|\[?\{\s*".*[,{[])\r?\n\s*\S/, 'JSON of several lines'],
  [/^([\w+/]{76}\r?\n)+[\w+/=]{4,76}\s*$/, 'a file in base64'],
  // As OpenSSL wraps it. One such line and a word may be a key and its note.
  [/^([\w+/]{64}\r?\n)+([\w+/]{64}\r?\n[\w+/=]{4,64}|[\w+/]{2,63}==?)\s*$/, 'a file in base64'],
  // It is not followed: in a shared store, anyone could lead a script to any entry of its user's.
  [/^gopass:\/\//, "gopass's reference to another entry"],
];

/** pass-otp makes entries that begin with a seed, and people write those that begin with a login or a title. */
const NOT_PASSWORDS = [OTP_SEED, OTHER_FIELD];

const hasOnlyFields = (text: string): boolean =>
  ONLY_FIELDS.test(text) || (NOT_PASSWORDS.some((pattern) => pattern.test(text)) && LATER_PASSWORD.test(text));

/** `rest` is what a new password leaves in place. */
export type Content = { password: string; rest: Buffer } | { kind: string; rest: Buffer };

/** Its headers end at an empty line. A header that goes on in the next line is not understood. */
function parseMime(text: string): { line: string; rest: string } | undefined {
  if (!GOPASS_MIME.test(text)) return undefined;
  const body = text.replace(GOPASS_MIME, '');
  const [, before, line, after] =
    /^((?:[^\r\n]+\r?\n)*?)password:[ \t]*([^\r\n]*?)[ \t]*(?:\r?\n(?![ \t])|$)(.*)/is.exec(body) ?? [];
  return line ? { line, rest: `${before}${after}` } : undefined;
}

function parseFields(text: string): { line: string; rest: string } | undefined {
  const [field, another] = hasOnlyFields(text) ? text.matchAll(PASSWORD_FIELD) : [];
  const line = field?.[1] ?? '';
  return another || UNCERTAIN_VALUE.test(line) ? undefined : { line, rest: text.replace(PASSWORD_FIELD, '') };
}

function parseFirstLine(text: string): { line: string; rest: string } {
  const end = text.includes('\n') ? text.indexOf('\n') : text.length;
  return { line: text.slice(0, end).replace(/\r$/, ''), rest: text.slice(end + 1) };
}

export function parseContent(content: Buffer): Content {
  // One character for each byte, so that any bytes come back as they were.
  const whole = content.toString('latin1');
  const bytesOf = (part: string): Buffer => Buffer.from(part, 'latin1');
  const text = whole.replace(BYTE_ORDER_MARK, '');
  const field = parseMime(text) ?? parseFields(text);
  const other = field ? undefined : OTHER_KINDS.find(([pattern]) => pattern.test(text));
  if (other) return { kind: other[1], rest: content };
  if (!field && hasOnlyFields(text)) return { kind: 'fields or notes, with no clear password', rest: content };

  const { line, rest } = field ?? parseFirstLine(ENDS_IN_BARE_LF.test(whole) ? whole : text);
  if (!isUtf8(bytesOf(line)) || line.includes('\0')) return { kind: 'not UTF-8 text', rest: content };
  return { password: unescapeText(bytesOf(line).toString()), rest: bytesOf(rest) };
}

/** The entry with a new password on its first line. Whatever else it held follows. */
export function withPassword(content: Buffer, password: string): Buffer {
  const old = parseContent(content);
  // A first line that may be no password moves down, unless one of its own kind replaces it.
  const keepsLine = 'password' in old && NOT_PASSWORDS.some((kind) => kind.test(old.password) && !kind.test(password));
  const rest = keepsLine
    ? Buffer.concat([Buffer.from(`${escapeText(old.password, UNFIT_FOR_FIRST_LINE)}\n`), old.rest])
    : old.rest;
  const headedBy = (line: string): Buffer => Buffer.concat([Buffer.from(`${line}\n`), rest]);

  const plain = headedBy(escapeText(password, UNFIT_FOR_FIRST_LINE));
  const reread = parseContent(plain);
  return 'password' in reread && reread.password === password ? plain : headedBy(escapeText(password, true));
}

/** What an entry holds besides its password, in words. */
export function extrasIn(content: Buffer = Buffer.alloc(0)): string[] {
  const lines = String(parseContent(content).rest)
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
  const seeds = lines.filter((line) => OTP_SEED.test(line));
  return [
    ...(seeds.length > 0 ? ['a one-time-password seed'] : []),
    ...(lines.length > seeds.length ? ['more lines'] : []),
  ];
}
