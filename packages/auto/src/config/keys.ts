// How the config's sections, keys and values are spelt.
import { dirname, resolve } from 'node:path';
import type { OptionInfo, OptionType } from '@passwd-keyring/api';
import { expandHome, mayExist } from '@passwd-keyring/files';
import { autoError } from '../errors.js';

export const RULES = ['force', 'prefer', 'forbid'] as const;
export type RuleName = (typeof RULES)[number];

/** Every backend takes these, so the config may also give them with no `backend.` in front. */
export const COMMON_OPTIONS: Record<string, OptionInfo> = {
  timeout: { type: 'number', help: 'milliseconds that a store may go without answering' },
  promptTimeout: { type: 'number', help: 'milliseconds that a person may take over a prompt' },
  interactive: { type: 'boolean', help: 'with false, nothing prompts' },
};

/** `NAME.module` says where the code of another's backend is. */
export const MODULE = 'module';

export const COMMENT_ADVICE = 'a comment after a value starts with " ; ", with a space on both sides, and not with "#"';

/** Letter case, hyphens and underscores make no difference to a name. */
export const normalizeName = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');

/** The known name that this one is a spelling of. */
export const findName = (name: string, known: readonly string[]): string | undefined =>
  known.find((other) => normalizeName(other) === normalizeName(name));

/** Any other key is never quoted: with a slip of the "=", it may hold a password. */
export const isKey = (key: string): boolean => /^[\w.-]+$/.test(key);

export function splitKey(key: string): { backend: string | undefined; name: string } {
  const dot = key.lastIndexOf('.');
  return { backend: dot < 0 ? undefined : key.slice(0, dot), name: key.slice(dot + 1) };
}

export const groupSection = (group: string): string => `group:${group}`;

/** `undefined` for the top level, and for an app's section. */
export const groupOfSection = (section: string): string | undefined => /^group[ \t]*:[ \t]*(.*)$/is.exec(section)?.[1];

/** Whether a section was likely meant for this group, as `[group "work"]` is for `Work`. */
export function resemblesSectionOf(group: string, section: string): boolean {
  const [, name] = /^groups?[\s:.=/"']+(.*?)["']?$/is.exec(section) ?? [];
  return name?.toLowerCase() === group.toLowerCase();
}

/** A setting as it was written, and where. */
export interface Written {
  name: string;
  value: string;
  source: string;
}

/** With a word processor's quotes too. */
export const isQuoted = (value: string): boolean => /^["'“‘„].*["'”’“]$/.test(value);

export function checkNotQuoted({ name, value, source }: Written): void {
  if (isQuoted(value)) throw autoError('CONFIG', `${source}: values are literal, so take the quotes off ${name}.`);
}

const SLIPS_IN_A_PATH: [pattern: RegExp, cause: string][] = [
  [/(^|[/\\])(\$\{?[A-Za-z_]|%\w+%)/, 'a variable is not expanded. Write the path out, or start it with ~'],
  [/\.\w+\s+#/, COMMENT_ADVICE],
];

/** A path in the config is relative to the config, since a script can be run from anywhere. */
export function pathIn(written: Written, configFile: string): string {
  const { name, value, source } = written;
  checkNotQuoted(written);
  const path = resolve(dirname(configFile), expandHome(value));
  const slip = SLIPS_IN_A_PATH.find(([pattern]) => pattern.test(value));
  // A file that is there under such a name is meant.
  if (slip && !mayExist(path)) throw autoError('CONFIG', `${source}: in ${name}, ${slip[1]}.`);
  return path;
}

/** A value of the config, as the type that its option is declared with. */
export function convertValue(written: Written, type: OptionType | undefined, configFile: string): unknown {
  const { name, value, source } = written;
  function wrong(wanted: string): never {
    checkNotQuoted(written);
    const hint = /[#;]/.test(value) ? `Note that ${COMMENT_ADVICE}.` : undefined;
    throw autoError('CONFIG', `${source}: ${name} must be ${wanted}.`, hint);
  }
  switch (type) {
    case 'path':
      return pathIn(written, configFile);
    case 'number':
      return /^\d+(\.\d+)?$/.test(value) && Number(value) > 0 ? Number(value) : wrong('a number above 0');
    case 'boolean':
      if (/^(1|true|yes|on)$/i.test(value)) return true;
      return /^(0|false|no|off)$/i.test(value) ? false : wrong('true or false');
    case undefined:
      return /^~[/\\]/.test(value) ? expandHome(value) : value;
    default:
      return value;
  }
}
