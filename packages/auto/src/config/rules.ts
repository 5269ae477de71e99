// `force`, `prefer` and `forbid`, each from the strongest place that sets it.
import { autoError } from '../errors.js';
import type { KeyringOptions } from '../types.js';
import type { Config } from './find.js';
import { TOP } from './ini.js';
import { checkNotQuoted, groupOfSection, normalizeName, type RuleName } from './keys.js';
import type { Level } from './options.js';

export interface Rule {
  names: string[];
  source: string;
  /** `undefined` for a rule that nothing sets. */
  level: Level | undefined;
}

export type Rules = Record<RuleName, Rule>;

/** One line of the config that applies to this caller. */
export interface ConfigLine {
  key: string;
  value: string;
  source: string;
  level: Level;
}

/** The lines of the sections that `applies` picks. Later ones come first, since the last one wins. */
export function linesIn(config: Config | undefined, level: Level, applies: (section: string) => boolean): ConfigLine[] {
  return [...(config?.sections ?? [])]
    .filter(([section]) => applies(section))
    .flatMap(([section, assignments]) => assignments.map((assignment) => ({ ...assignment, section })))
    .sort((a, b) => b.line - a.line)
    .map(({ key, value, line, section }) => ({
      key,
      value,
      level,
      source: `${config?.file}:${line}${section === TOP ? '' : ` [${section}]`}`,
    }));
}

/** The group's section, the app's, and the top level. */
export const levelsOf = (config: Config | undefined, group: string, app: string): ConfigLine[][] => [
  linesIn(config, 'group', (section) => groupOfSection(section) === group),
  linesIn(config, 'app', (section) => section === app && app !== TOP),
  linesIn(config, 'top', (section) => section === TOP),
];

export function namesIn(value: unknown, rule: string): string[] {
  const parts = [value ?? []].flat();
  if (parts.some((part) => typeof part !== 'string')) {
    throw autoError('INVALID_ARGUMENT', `${rule} must be a backend's name, a list of names, or an array of them.`);
  }
  return parts
    .join(' ')
    .split(/[\s,]+/)
    .filter(Boolean);
}

/** `undefined` if these lines do not set it. An empty list counts as not set. */
export function ruleIn(lines: ConfigLine[], rule: RuleName): Rule | undefined {
  const line = lines.find(({ key }) => normalizeName(key) === rule);
  const names = namesIn(line?.value, rule);
  return line && names.length > 0 ? { names, source: line.source, level: line.level } : undefined;
}

export function resolveRules(call: KeyringOptions, env: NodeJS.ProcessEnv, levels: ConfigLine[][]): Rules {
  const [ofGroup = []] = levels;
  // A group's store is chosen in one place. Otherwise a `force` for all groups would beat this one's `prefer`.
  const choosesStore = Boolean(ruleIn(ofGroup, 'force') ?? ruleIn(ofGroup, 'prefer'));

  function resolve(rule: RuleName): Rule {
    const variables = ['PASSWD_KEYRING_', 'PASSWD_KEYRING_AUTO_'].map((prefix) => prefix + rule.toUpperCase());
    const places: Rule[] = [
      { names: namesIn(call[rule], rule), source: 'the call', level: 'call' },
      ...variables.map((name): Rule => ({ names: namesIn(env[name], rule), source: name, level: 'variable' })),
      ...(choosesStore && rule !== 'forbid' ? [ofGroup] : levels).flatMap((lines) => ruleIn(lines, rule) ?? []),
    ];
    const found = places.find(({ names }) => names.length > 0) ?? {
      names: [],
      source: 'the default',
      level: undefined,
    };
    // A list may be written as in TOML or JSON, in brackets.
    for (const value of [found.names.join(' '), ...found.names.map((name) => name.replace(/^\[|\]$/g, ''))])
      checkNotQuoted({ name: rule, value, source: found.source });
    return found;
  }
  return { force: resolve('force'), prefer: resolve('prefer'), forbid: resolve('forbid') };
}
