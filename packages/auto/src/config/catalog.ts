// The backends that a name can stand for: ours, the call's, and others' that are installed or that the config names.
import { dirname } from 'node:path';
import { type Backend, KeyringError, type OptionInfo } from '@passwd-keyring/api';
import { type BuiltInDescription, optionInfoOf } from '@passwd-keyring/api/internal';
import { mayExist } from '@passwd-keyring/files';
import { didYouMean } from '@passwd-keyring/input';
import { importModule, locatePackage, searchFolders } from '@passwd-keyring/loader';
import { BUILT_IN, DESKTOP_STORES, FALLBACK } from '../backends.js';
import { autoError } from '../errors.js';
import type { Config } from './find.js';
import { checkNotQuoted, MODULE, normalizeName, pathIn, splitKey, type Written } from './keys.js';

export type AnyBackend = Backend<Record<string, unknown>>;
export type Description = Omit<BuiltInDescription<Record<string, unknown>>, 'options'> & {
  options?: object | undefined;
};

const isBackend = (value: unknown): value is AnyBackend =>
  typeof (value as AnyBackend | undefined)?.open === 'function' && typeof (value as AnyBackend).id === 'string';

export const isModulePath = (text: string): boolean => /^([.~/\\]|[a-z]:[/\\])|^[^@].*\.[cm]?[jt]s$/i.test(text);

const notLoaded = (id: string, why: string, cause?: unknown): KeyringError =>
  new KeyringError('STORE_FAILURE', `The ${id} backend did not load: ${why}.`, {
    hint: 'Install it again.',
    backend: id,
    cause,
  });

/** The `NAME.module` lines of every section, by name. */
function modulesIn(config: Config | undefined): Map<string, Written> {
  const lines = [...(config?.sections.values() ?? [])].flat();
  const modules = lines.flatMap(({ key, value, line }): [string, Written][] => {
    const { backend, name } = splitKey(key);
    if (!backend || !value || normalizeName(name) !== MODULE) return [];
    return [[backend.toLowerCase(), { name: key, value, source: `${config?.file}:${line}` }]];
  });
  return new Map(modules);
}

export class Catalog {
  readonly #given: readonly AnyBackend[];
  readonly #configFile: string;
  readonly #isStandalone: boolean;
  readonly #modules: Map<string, Written>;
  readonly #loaded = new Map<string, AnyBackend>();

  constructor(given: unknown = [], config?: Config, isStandalone = false) {
    if (!Array.isArray(given) || !given.every(isBackend)) {
      throw autoError('INVALID_ARGUMENT', "backends must be an array of backends: each package's default export.");
    }
    this.#given = given;
    this.#configFile = config?.file ?? '';
    this.#isStandalone = isStandalone;
    this.#modules = modulesIn(config);
  }

  /** Those that are known without looking for a package. */
  get ids(): string[] {
    const ids = [...BUILT_IN.map(({ about }) => about.id), ...this.#given.map(({ id }) => id), ...this.#modules.keys()];
    return [...new Set(ids)];
  }

  /** The stores of the default order that come after the desktop's own. */
  get laterDefaults(): string[] {
    const placed = [...Object.values(DESKTOP_STORES).flat(), FALLBACK];
    const others = this.#given.filter(({ id }) => !this.isBuiltIn(id));
    return [...others, ...BUILT_IN.map(({ about }) => about)]
      .filter(({ id, onlyWhenNamed }) => onlyWhenNamed === false && !placed.includes(id))
      .map(({ id }) => id);
  }

  /** Those that are in the default order of some system. */
  get defaults(): string[] {
    return [...new Set(Object.values(DESKTOP_STORES).flat()), ...this.laterDefaults];
  }

  /** The id that a name stands for, whether or not there is such a backend. */
  idOf(name: string): string {
    return this.#names.find(([known]) => normalizeName(known) === normalizeName(name))?.[1] ?? name.toLowerCase();
  }

  /** Loads no code. */
  has(id: string): boolean {
    return this.isBuiltIn(id) || this.#given.some((backend) => backend.id === id) || this.#locate(id) !== undefined;
  }

  isBuiltIn(id: string): boolean {
    return BUILT_IN.some(({ about }) => about.id === id);
  }

  /** What is known of it so far. One that the call gives in place of ours keeps our place in the default order. */
  describe(id: string): Description | undefined {
    const ours = BUILT_IN.find(({ about }) => about.id === id)?.about as Description | undefined;
    const theirs = this.#given.find((backend) => backend.id === id) ?? this.#loaded.get(id);
    return theirs ? { ...ours, options: undefined, ...theirs } : ours;
  }

  /** Its declared options, as far as they are known so far. */
  declaredBy(id: string): Record<string, OptionInfo> | undefined {
    return optionInfoOf(this.describe(id) ?? {});
  }

  /** The first of these backends that takes the value for its own, as by a file's format. */
  ownerOf(option: string, value: string, among: string[] = this.ids): string | undefined {
    return among.find((id) => this.declaredBy(id)?.[option]?.recognizes?.(value));
  }

  unknownError(name: string, source: string): KeyringError {
    const id = this.idOf(name);
    const module = this.#modules.get(id);
    const summary = `There is no backend "${name}" (from ${source}).`;
    const lookedFor = (what: string, folders: string[]): string =>
      `${what} was looked for from ${folders.join(' and ')}.`;
    const set = (key: string, value: string): string =>
      this.#isStandalone
        ? `write "${key} = ${value}" in the config`
        : `run "passwd-keyring config set ${key} ${value}"`;
    if (module) {
      const where = isModulePath(module.value)
        ? `There is no ${pathIn(module, this.#configFile)}.`
        : lookedFor(`The package ${module.value}`, [dirname(this.#configFile), ...searchFolders()]);
      return autoError('CONFIG', `${summary} ${where}`, `Correct ${module.name} in ${module.source}.`);
    }
    if (/[@/\\]|\.[cm]?[jt]s$/.test(name)) {
      const hint = `A package or a file goes by its backend's id. So ${set(`ID.${MODULE}`, name)}, and then name that id.`;
      return autoError('CONFIG', summary, hint);
    }
    const nearest = didYouMean(
      name,
      this.#names.map(([known]) => known),
      (known) => this.idOf(known),
    );
    return autoError(
      'CONFIG',
      `${summary}${nearest} ${lookedFor(`The package passwd-keyring-backend-${id}`, searchFolders())}`,
      `If it is elsewhere, ${set(`${id}.${MODULE}`, 'PATH')}.`,
    );
  }

  async load(id: string): Promise<AnyBackend> {
    const known = this.#given.find((backend) => backend.id === id) ?? this.#loaded.get(id);
    if (known) return known;
    const module = await this.#import(id).catch((cause: Error) => Promise.reject(notLoaded(id, cause.message, cause)));
    if (!module) {
      throw new KeyringError('UNAVAILABLE', 'It is not installed.', {
        hint: `Install @passwd-keyring/backend-${id}.`,
        backend: id,
      });
    }
    // CommonJS that was compiled from an ES module has the default export one level down.
    const backend = [module.default, (module.default as { default?: unknown } | undefined)?.default].find(isBackend);
    if (!backend) throw notLoaded(id, 'its default export is not a backend');
    const named = this.#modules.get(id);
    if (named && backend.id !== id && !this.#locatePackageOf(id)) {
      throw autoError(
        'CONFIG',
        `${named.source}: the backend in ${named.value} has the id "${backend.id}".`,
        `Write ${backend.id}.${MODULE}.`,
      );
    }
    this.#loaded.set(id, backend);
    return backend;
  }

  /** Each name as it is best spelt, with its id. */
  get #names(): [name: string, id: string][] {
    const described = [...this.#given, ...BUILT_IN.map(({ about }) => about), ...this.#loaded.values()];
    const aliases = described.flatMap(({ id, aliases = [] }) => aliases.map((alias): [string, string] => [alias, id]));
    const ids = [...this.#given.map(({ id }) => id), ...this.ids];
    return [...ids.map((id): [string, string] => [id, id]), ...aliases];
  }

  async #import(id: string): Promise<{ default?: unknown } | undefined> {
    const ours = await BUILT_IN.find(({ about }) => about.id === id)?.load();
    const module = ours ? undefined : this.#locate(id);
    return module ? importModule(module) : ours;
  }

  #locatePackageOf(id: string): string | undefined {
    if (!/^[a-z\d][\w.-]*$/.test(id)) return undefined;
    return locatePackage(this.isBuiltIn(id) ? `@passwd-keyring/backend-${id}` : `passwd-keyring-backend-${id}`);
  }

  /** A package of the usual name comes first, since its backend may have an option that is called `module`. */
  #locate(id: string): string | undefined {
    const usual = this.#locatePackageOf(id);
    const named = this.#modules.get(id);
    if (usual || !named) return usual;
    checkNotQuoted(named);
    if (!isModulePath(named.value)) return locatePackage(named.value, [this.#configFile]) ?? locatePackage(named.value);
    const path = pathIn(named, this.#configFile);
    // A folder in node_modules is a package, whose manifest says what to load.
    const [, parent, name] = /^(.*)[/\\]node_modules[/\\]((?:@[^/\\]+[/\\])?[^/\\]+)$/.exec(path) ?? [];
    if (name) return locatePackage(name.replace('\\', '/'), [`${parent}/_`]);
    return mayExist(path) ? (locatePackage(path, [path]) ?? path) : undefined;
  }
}
