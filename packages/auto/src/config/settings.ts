// All that the call, the environment and the config say to one caller.
import { dirname, resolve } from 'node:path';
import type { OptionInfo } from '@passwd-keyring/api';
import { ALREADY_CHECKED } from '@passwd-keyring/api/internal';
import { expandHome } from '@passwd-keyring/files';
import { didYouMean, isPlainObject } from '@passwd-keyring/input';
import { autoError, configWarning, type Warning } from '../errors.js';
import type { KeyringOptions } from '../types.js';
import { Catalog } from './catalog.js';
import { type Config, defaultConfig, readConfig } from './find.js';
import {
  COMMENT_ADVICE,
  COMMON_OPTIONS,
  findName,
  groupOfSection,
  groupSection,
  isKey,
  normalizeName,
  RULES,
  resemblesSectionOf,
  splitKey,
} from './keys.js';
import { fitOptions, isFromConfig, mergeLevels, NOT_OPTIONS, type Option, optionsFromVariables } from './options.js';
import { type ConfigLine, levelsOf, type Rules, resolveRules, ruleIn } from './rules.js';

export const DEFAULT_APP = 'Passwd::Keyring';
export const DEFAULT_GROUP = 'Passwd::Keyring passwords';

/** Each check may look for a package, and some other program's file can have many thousands of lines. */
const MOST_CHECKED = 200;

export function noSuchSetting(key: string): string {
  const nearest = didYouMean(key, [...RULES, ...Object.keys(COMMON_OPTIONS)]);
  return `"${key}" is not a setting.${nearest} A backend's options are written like pwsafe3.file.`;
}

export class Settings {
  readonly call: KeyringOptions;
  readonly group: string;
  readonly config: Config | undefined;
  readonly catalog: Catalog;
  readonly rules: Rules;
  readonly warnings: Warning[] = [];
  readonly #levels: ConfigLine[][];

  constructor(call: KeyringOptions) {
    if (typeof call !== 'object' || call === null || Array.isArray(call)) {
      throw autoError('INVALID_ARGUMENT', 'getKeyring takes an object, such as { app, group }.');
    }
    if (call.config !== undefined && typeof call.config !== 'string') {
      throw autoError('INVALID_ARGUMENT', 'config must be the path of a file.');
    }
    this.call = call;
    this.group = typeof call.group === 'string' ? call.group : DEFAULT_GROUP;
    this.config = readConfig(call.config);
    this.catalog = new Catalog(call.backends, this.config, call.standalone);
    this.#levels = levelsOf(this.config, this.group, call.app ?? DEFAULT_APP);
    this.rules = resolveRules(call, process.env, this.#levels);
  }

  /** The backends that `force` and `prefer` name, known or not. */
  get named(): string[] {
    return [...this.rules.force.names, ...this.rules.prefer.names].map((name) => this.catalog.idOf(name));
  }

  /** Those that the group's own section names, even where a variable or the call overrules it. */
  get namedForGroup(): string[] {
    const [ofGroup = []] = this.#levels;
    const names = (['force', 'prefer'] as const).flatMap((rule) => ruleIn(ofGroup, rule)?.names ?? []);
    return names.map((name) => this.catalog.idOf(name));
  }

  forced(): string | undefined {
    const { names, source } = this.rules.force;
    const [name] = names;
    if (name === undefined) return undefined;
    if (names.some((each) => /[#;]/.test(each))) throw autoError('CONFIG', `${source}: in force, ${COMMENT_ADVICE}.`);
    if (names.length > 1) {
      throw autoError(
        'CONFIG',
        `force takes one backend, and ${source} gives ${names.length}.`,
        'For a list, use prefer.',
      );
    }
    const id = this.catalog.idOf(name);
    if (!this.catalog.has(id)) throw this.catalog.unknownError(name, `force in ${source}`);
    return id;
  }

  /** The options for one backend, as they were written. */
  writtenOptions(id: string): Option[] {
    return this.#merged(
      id,
      this.#bareOptions().filter((option) => !this.#isLeftToAnother(id, option)),
    );
  }

  /** The options as a backend wants them: one by one, and as the argument for its `open`. */
  optionsOf(
    id: string,
    declared: Record<string, OptionInfo> | undefined = this.catalog.declaredBy(id),
    { isQuiet = false } = {},
  ): { list: Option[]; argument: Record<string, unknown> } {
    const { fitted, warnings } = fitOptions(this.writtenOptions(id), { id, declared }, this.config?.file ?? '');
    if (!isQuiet) this.warnings.push(...warnings);
    const { app, group, signal } = this.call;
    const values = Object.fromEntries(fitted.map(({ name, value }) => [name, value]));
    return { list: fitted, argument: { ...values, app, group, signal, [ALREADY_CHECKED]: true } };
  }

  /** The call's bare options that this backend has too, with a value that is another backend's, such as its kind of file. */
  foreignOptions(id: string): { option: Option; owner: string; isWithheld: boolean }[] {
    return this.#bareOptions().flatMap((option) => {
      const owner = this.#otherOwnerOf(id, option);
      return owner ? { option, owner, isWithheld: this.#isLeftToAnother(id, option) } : [];
    });
  }

  /**
   * The options by which this caller, unlike the account's other scripts, has a store of its own in a backend of the
   * default order. Its group is then not theirs, though it has the same name. The record's format fixes their order.
   */
  ownPlace(): Record<string, string> {
    const hasOptions = this.config || Object.keys(this.call).some((name) => !NOT_OPTIONS.includes(name));
    if (!hasOptions) return {};
    return Object.fromEntries(this.catalog.defaults.toReversed().flatMap((id) => this.#ownPlaceIn(id)));
  }

  /** The same for a backend that is used only when it is named. */
  ownPlaceIn(id: string): Record<string, string> {
    const place = this.catalog.defaults.includes(id) ? [] : this.#ownPlaceIn(id);
    return Object.fromEntries(place.map(([name, value]) => [`${id}.${name}`, value]));
  }

  /** Settings that no backend would ever read. A slip in one must not go unnoticed. */
  strays(): Warning[] {
    return [...this.#straySections(), ...this.#strayLines(), ...this.#strayOptions()];
  }

  #ownPlaceIn(id: string): [name: string, value: string][] {
    const { config } = this;
    const isEverybodys = config?.source === 'the default' || (config && config.file === defaultConfig());
    const ownLevels = isEverybodys ? ['call', 'app'] : ['call', 'group', 'app', 'top'];
    const written = this.#merged(id, this.#bareOptions()).filter(({ level }) => ownLevels.includes(level));
    return Object.entries(this.catalog.declaredBy(id) ?? {}).flatMap(
      ([name, { type, locates, secret }]): [string, string][] => {
        const option = locates && !secret && written.find((each) => normalizeName(each.name) === normalizeName(name));
        if (!option) return [];
        const folder = isFromConfig(option) ? dirname(config?.file ?? '') : '';
        return [[name, type === 'path' ? resolve(folder, expandHome(String(option.value))) : String(option.value)]];
      },
    );
  }

  #merged(id: string, bare: Option[]): Option[] {
    const fromConfig = this.#levels.map((lines) => {
      const all = lines.filter(({ key }) => isKey(key)).map(({ key, ...line }) => ({ ...splitKey(key), ...line }));
      const own = all.filter(({ backend }) => backend !== undefined && this.catalog.idOf(backend) === id);
      return [...own, ...all.filter(({ backend, name }) => !backend && findName(name, Object.keys(COMMON_OPTIONS)))];
    });
    const forIt = this.#optionsByBackend()
      .filter(([name]) => this.catalog.idOf(name) === id)
      .flatMap(([, options]) => Object.entries(options).filter(([, value]) => value !== undefined))
      .map(([name, value]): Option => ({ name, value, source: 'the call', level: 'call' }));
    return mergeLevels([forIt, bare, ...fromConfig, optionsFromVariables(this.catalog.declaredBy(id))]);
  }

  /** The call's `options`. Another's backend may have an option of that name, so one that names no backend is bare. */
  #optionsByBackend(): [backend: string, options: Record<string, unknown>][] {
    const entries = isPlainObject(this.call.options) ? Object.entries(this.call.options) : [];
    const byBackend = entries.filter((entry): entry is [string, Record<string, unknown>] => isPlainObject(entry[1]));
    return byBackend.some(([name]) => this.catalog.has(this.catalog.idOf(name))) ? byBackend : [];
  }

  #bareOptions(): Option[] {
    const taken = this.#optionsByBackend().length > 0 ? [...NOT_OPTIONS, 'options'] : NOT_OPTIONS;
    return Object.entries(this.call)
      .filter(([name, value]) => value !== undefined && !taken.includes(name))
      .map(([name, value]) => ({ name, value, source: 'the call', level: 'call', isBare: true }));
  }

  #otherOwnerOf(id: string, { name, value }: Option): string | undefined {
    const { catalog } = this;
    const isForeign = typeof value === 'string' && catalog.declaredBy(id)?.[name]?.recognizes?.(value) === false;
    return isForeign ? catalog.ownerOf(name, value, [...this.named, ...catalog.ids]) : undefined;
  }

  /** A backend that is forced is the only one, so all is meant for it. */
  #isLeftToAnother(id: string, option: Option): boolean {
    const isForced = this.rules.force.names.length > 0 && this.named[0] === id;
    if (isForced || this.named.every((other) => other === id)) return false;
    return this.named.includes(this.#otherOwnerOf(id, option) ?? '');
  }

  #straySections(): Warning[] {
    const { config, group } = this;
    const sections = [...(config?.sections.keys() ?? [])];
    if (sections.some((section) => groupOfSection(section) === group)) return [];
    return sections
      .filter((section) => resemblesSectionOf(group, section))
      .map((section) =>
        configWarning(
          `${config?.file}: [${section}] is not read for the group ${JSON.stringify(group)}, whose section is [${groupSection(group)}].`,
        ),
      );
  }

  #strayLines(): Warning[] {
    const { catalog } = this;
    const inRules = RULES.flatMap((rule) => this.rules[rule].names.map((name) => catalog.idOf(name)));
    const told = new Set(inRules);
    return this.#levels
      .flat()
      .slice(0, MOST_CHECKED)
      .flatMap(({ key, source }) => {
        if (!isKey(key)) return configWarning(`${source}: this is not a setting. Write it as name = value.`);
        const { backend, name } = splitKey(key);
        if (backend === undefined) {
          const isKnown = findName(name, [...RULES, ...Object.keys(COMMON_OPTIONS)]);
          return isKnown ? [] : configWarning(`${source}: ${noSuchSetting(key)}`);
        }
        // One message is enough for a backend that is missing.
        const id = catalog.idOf(backend);
        if (told.has(id) || catalog.has(id)) return [];
        told.add(id);
        return configWarning(catalog.unknownError(backend, source).message);
      });
  }

  /** A script may be written for several machines, so every backend of a default order counts, wherever it runs. */
  #strayOptions(): Warning[] {
    const { catalog } = this;
    const unknown = this.#optionsByBackend()
      .filter(([name]) => !catalog.has(catalog.idOf(name)) && !this.named.includes(catalog.idOf(name)))
      .map(([name]) => configWarning(catalog.unknownError(name, 'options in the call').message));
    const bare = this.#bareOptions();
    if (bare.length === 0) return unknown;
    const declared = [...catalog.defaults, ...this.named.filter((id) => catalog.has(id))].map((id) =>
      this.catalog.declaredBy(id),
    );
    // A backend that declares no options takes any.
    if (declared.includes(undefined)) return unknown;

    const ofGiven = (this.call.backends ?? []).map(({ options }) => options);
    const known = [COMMON_OPTIONS, ...declared, ...ofGiven].flatMap((options) => Object.keys(options ?? {}));
    const ignored = bare
      .filter(({ name }) => !findName(name, known))
      .map(({ name }) => {
        const owner = catalog.ids.find((id) => findName(name, Object.keys(this.catalog.declaredBy(id) ?? {})));
        const advice = owner
          ? ` It is for the ${owner} backend, which is used only when force or prefer names it.`
          : name === 'options'
            ? " Its keys are backends' names, as in { keepass: { file } }."
            : didYouMean(name, [...NOT_OPTIONS, ...known]);
        return configWarning(
          `The option ${JSON.stringify(name)} was ignored, since no backend here takes it.${advice}`,
        );
      });
    return [...unknown, ...ignored];
  }
}
