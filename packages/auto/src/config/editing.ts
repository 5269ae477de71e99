// Reading and changing the config file's settings, with what each backend says of its options.
import { resolve } from 'node:path';
import type { KeyringError, OptionInfo } from '@passwd-keyring/api';
import { mayExist } from '@passwd-keyring/files';
import { decodeText } from '@passwd-keyring/input';
import { autoError } from '../errors.js';
import { Catalog, type Description, isModulePath } from './catalog.js';
import { readConfigBytes } from './find.js';
import { type Assignment, parseIni, TOP } from './ini.js';
import { IniEditor } from './ini-editor.js';
import {
  COMMON_OPTIONS,
  checkNotQuoted,
  convertValue,
  findName,
  groupOfSection,
  groupSection,
  MODULE,
  normalizeName,
  RULES,
  splitKey,
} from './keys.js';
import { noSuchOption } from './options.js';
import { namesIn } from './rules.js';
import { noSuchSetting } from './settings.js';

/** Whose settings are meant. With neither, the top level's. */
export interface Owner {
  app?: string | undefined;
  group?: string | undefined;
}

const RULE: OptionInfo = { type: 'string' };
const UNDECLARED: OptionInfo = { type: 'any', secret: 'maybe' };
const SOURCE = 'config set';

const template = (
  ids: string[],
): string => `# Chooses where passwd-keyring keeps passwords. "passwd-keyring doctor" shows the effect.
# Backends: ${ids.join(', ')}. "passwd-keyring backends" lists their options.
# Values are literal: use no quotes. A comment after a value needs a space on both sides of its ";".

# Try these first.
# prefer = kwallet pwsafe3

# Never use these. If memory is forbidden, having no store is an error and not a warning.
# forbid = memory

# Use this one, or fail.
# force = secret-service

# A backend's options.
# pwsafe3.file = ~/passwd-keyring.pwsafe3
# pwsafe3.master_password_file = ~/.master-password

# A store for one group or project.
# [group:Work]
# force = pwsafe3

# Settings for one app, by the name that it gives.
# [backup.sh]
# timeout = 30000
`;

export const sectionOf = ({ app, group }: Owner): string => (group === undefined ? (app ?? TOP) : groupSection(group));

const refuse = (summary: string, hint?: string): KeyringError => autoError('CONFIG', summary, hint);

export class ConfigFile {
  readonly file: string;
  readonly exists: boolean;
  readonly #editor: IniEditor;
  #catalog: Catalog | undefined;

  /** One that does not exist starts as a file of examples. */
  constructor(file: string) {
    this.file = file;
    this.exists = mayExist(file);
    const bytes = this.exists
      ? readConfigBytes({ file, source: 'the default' })
      : Buffer.from(template(new Catalog().ids));
    this.#editor = new IniEditor(bytes, {
      section: (name) => sectionOf({ app: name, group: groupOfSection(name) }),
      key: (key) => {
        const { backend, name } = splitKey(key);
        return `${backend && normalizeName(this.catalog.idOf(backend))}.${normalizeName(name)}`;
      },
    });
  }

  get bytes(): Buffer {
    return this.#editor.bytes;
  }

  /** The backends that the file can name. A file with a wrong line can still be shown, and names only ours. */
  get catalog(): Catalog {
    this.#catalog ??= new Catalog([], { file: this.file, source: SOURCE, sections: this.#sectionsIfSound() });
    return this.#catalog;
  }

  /** Ours, and then the others' that the file names and that load. */
  async backends(): Promise<(Description & { declared: Record<string, OptionInfo> })[]> {
    const names = [...this.#sectionsIfSound().values()].flat().flatMap(({ key, value }) => {
      const { backend } = splitKey(key);
      return backend ?? (findName(key, RULES) ? namesIn(value, key) : []);
    });
    const ids = new Set([...this.catalog.ids, ...names.map((name) => this.catalog.idOf(name))]);
    const all = await Promise.all([...ids].map((id) => this.describe(id).catch(() => undefined)));
    return all.flatMap((backend) => backend ?? []);
  }

  async describe(name: string): Promise<Description & { declared: Record<string, OptionInfo> }> {
    const id = this.catalog.idOf(name);
    if (!this.catalog.has(id)) throw this.catalog.unknownError(name, 'the command');
    const backend = this.catalog.describe(id) ?? (await this.catalog.load(id));
    return { ...backend, declared: this.catalog.declaredBy(id) ?? {} };
  }

  /** Only what is declared to be no secret is shown. */
  async mayShow(key: string): Promise<boolean> {
    return this.#infoOf(key).then(
      ({ secret }) => !secret,
      () => false,
    );
  }

  get(owner: Owner, key: string): string | undefined {
    return this.#editor.get({ section: sectionOf(owner), key });
  }

  /** Returns the value as it is written: in the file, a relative path would start at the file's folder. */
  async set(owner: Owner, key: string, given: string): Promise<string> {
    if (!/^[\w-]+(\.[\w-]+)*$/.test(key))
      throw refuse('A key is like prefer or pwsafe3.file, and its value is the next argument.');
    const isFit = (text: string): boolean => !/[\0-\x1f]|(^| ); |^ | $/.test(text);
    if (![given, owner.app ?? '', owner.group ?? ''].every(isFit) || owner.app === '') {
      throw refuse('The config cannot hold a line break, " ; ", or a space at either end.');
    }
    this.#sections();
    const { type, secret } = await this.#infoOf(key);
    const { backend = '', name } = splitKey(key);
    if (secret === true) {
      const { declared } = await this.describe(backend);
      const inFile = findName(`${name}File`, Object.keys(declared))
        ? `Put it in a file, and set ${key}_file.`
        : undefined;
      throw refuse(`${key} is a secret, which is never an argument.`, inFile ?? 'Use "passwd-keyring config edit".');
    }
    const isModule = normalizeName(name) === MODULE && type === 'string';
    const isPath = type === 'path' || (isModule && isModulePath(given));
    checkNotQuoted({ name: key, value: type === 'path' || findName(key, RULES) ? given : '', source: SOURCE });
    const value = isPath && given !== '' && !given.startsWith('~') ? resolve(given) : given;
    if (value !== '') convertValue({ name, value, source: SOURCE }, type, this.file);
    if (findName(key, RULES)) this.#checkRule(key, value);

    this.#editor.set({ section: sectionOf(owner), key }, value);
    this.#catalog = undefined;
    if (isModule && value !== '') await this.describe(backend);
    return value;
  }

  /** Gives one section those of a backend's options that another has, as they are written. Its own stay. */
  copyOptions(id: string, from: Owner, to: Owner): void {
    for (const { key, value } of this.#sections().get(sectionOf(from))?.toReversed() ?? []) {
      const { backend } = splitKey(key);
      const isCopied = backend !== undefined && this.catalog.idOf(backend) === id && this.get(to, key) === undefined;
      if (isCopied) this.#editor.set({ section: sectionOf(to), key }, value);
    }
  }

  /** Returns whether it was set. */
  unset(owner: Owner, key: string): boolean {
    return this.#editor.unset({ section: sectionOf(owner), key });
  }

  #sections(): Map<string, Assignment[]> {
    return parseIni(decodeText(this.bytes), this.file);
  }

  #sectionsIfSound(): Map<string, Assignment[]> {
    try {
      return this.#sections();
    } catch {
      return new Map();
    }
  }

  #checkRule(rule: string, value: string): void {
    const names = namesIn(value, rule);
    const unknown = names.find((name) => !this.catalog.has(this.catalog.idOf(name)));
    if (unknown !== undefined) throw this.catalog.unknownError(unknown, 'the command');
    if (normalizeName(rule) === 'force' && names.length > 1)
      throw refuse('force takes one backend.', 'For a list, use prefer.');
  }

  /** Fails for a key that nothing would read. */
  async #infoOf(key: string): Promise<OptionInfo> {
    const { backend, name } = splitKey(key);
    const common = COMMON_OPTIONS[findName(name, Object.keys(COMMON_OPTIONS)) ?? ''];
    if (backend === undefined) {
      if (common ?? findName(name, RULES)) return common ?? RULE;
      const owner = this.catalog.ids.find((id) =>
        findName(name, Object.keys(this.catalog.describe(id)?.options ?? {})),
      );
      throw owner
        ? refuse(`"${key}" is a backend's option.`, `Write it as ${owner}.${key}.`)
        : refuse(noSuchSetting(key));
    }
    if (normalizeName(name) === MODULE && !this.catalog.isBuiltIn(this.catalog.idOf(backend))) return RULE;
    const { id, options, declared } = await this.describe(backend);
    const info = common ?? (options ? declared[findName(name, Object.keys(declared)) ?? ''] : UNDECLARED);
    if (!info) throw refuse(noSuchOption(id, name, declared));
    return info;
  }
}
