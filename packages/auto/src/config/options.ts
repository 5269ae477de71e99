// One backend's options: from the call, the config's `backend.option` lines, and the backend's own variables.
import type { OptionInfo } from '@passwd-keyring/api';
import { variableOf } from '@passwd-keyring/api/internal';
import { didYouMean } from '@passwd-keyring/input';
import { configWarning, type Warning } from '../errors.js';
import { COMMON_OPTIONS, convertValue, findName, isQuoted, MODULE, normalizeName, RULES } from './keys.js';

/** Where a setting comes from, from the strongest to the weakest. A rule's variable ranks above the config, and an option's below. */
export type Level = 'call' | 'variable' | 'group' | 'app' | 'top';

export interface Option {
  name: string;
  value: unknown;
  source: string;
  level: Level;
  /** Given in the call to every backend, and not under one's name. */
  isBare?: boolean;
}

/** These belong to the call, or to the choice itself. */
export const NOT_OPTIONS: string[] = ['app', 'group', 'signal', 'config', 'backends', 'standalone', ...RULES];

export const isFromConfig = ({ level }: Option): boolean => level !== 'call' && level !== 'variable';

const isMasterPasswordSource = (name: string): boolean => /^masterpassword(file|command)?$/.test(name);

/** The first of each name. `levels` has the strongest first, and so has each level. */
export function mergeLevels(levels: Option[][]): Option[] {
  const chosen = new Map<string, Option>();
  for (const level of levels) {
    // A password from the top level must not beat a password file from the section or the call.
    const hasPassword = [...chosen.keys()].some(isMasterPasswordSource);
    const strongest = new Map(level.toReversed().map((option) => [normalizeName(option.name), option]));
    for (const [name, option] of strongest) {
      const isUnset = isFromConfig(option) && option.value === '';
      if (!chosen.has(name) && !isUnset && !(hasPassword && isMasterPasswordSource(name))) chosen.set(name, option);
    }
  }
  return [...chosen.values()];
}

export function optionsFromVariables(declared: Record<string, OptionInfo> = {}): Option[] {
  return Object.entries(declared).flatMap(([name, info]): Option[] => {
    const source = variableOf(info);
    return source ? [{ name, value: process.env[source], source, level: 'variable' }] : [];
  });
}

function camelCase(name: string): string {
  const words = /[a-z]/.test(name) ? name : name.toLowerCase();
  return words
    .replace(/[-_]+(.)/g, (_, first: string) => first.toUpperCase())
    .replace(/^./, (first) => first.toLowerCase());
}

export function noSuchOption(id: string, name: string, declared: Record<string, OptionInfo> | undefined): string {
  return `${id} has no option "${name}".${didYouMean(name, Object.keys({ ...COMMON_OPTIONS, ...declared }))}`;
}

/** Gives each option the name and the type that the backend declares for it. */
export function fitOptions(
  options: Option[],
  backend: { id: string; declared: Record<string, OptionInfo> | undefined },
  configFile: string,
): { fitted: Option[]; warnings: Warning[] } {
  const known = { ...COMMON_OPTIONS, ...backend.declared };
  const warnings: Warning[] = [];
  const fitted = options.flatMap((option) => {
    const name = findName(option.name, Object.keys(known));
    const takesAny = !backend.declared && !findName(option.name, NOT_OPTIONS);
    if (!name && !takesAny && !option.isBare) {
      const message = `${option.source}: ${noSuchOption(backend.id, option.name, backend.declared)}`;
      if (normalizeName(option.name) !== MODULE) warnings.push(configWarning(message));
      return [];
    }
    if (!isFromConfig(option)) return { ...option, name: name ?? option.name };
    const value = convertValue(
      { ...option, value: String(option.value) },
      name ? known[name]?.type : undefined,
      configFile,
    );
    // They may be meant, as in a password. In a command they are the shell's.
    if (typeof value === 'string' && isQuoted(value) && !/command$/i.test(option.name))
      warnings.push(configWarning(`${option.source}: values are literal, so the quotes are part of ${option.name}.`));
    return { ...option, name: name ?? camelCase(option.name), value };
  });
  return { fitted, warnings };
}
