// `standalone: true`: a tool's own vault file and master password variable, both named after its group.
import { homedir } from 'node:os';
import { join } from 'node:path';
import { type Identity, KeyringError, type StoreKeyring } from '@passwd-keyring/api';
import { asStoreKeyring, STANDALONE, type Tool } from '@passwd-keyring/api/internal';
import { expandHome, mayExist, orUndefined, usualDataFolder } from '@passwd-keyring/files';
import { isSupplied, passwordVariables, VARIABLE } from '@passwd-keyring/vault-file/about';
import { DEFAULT_FILE, about as pwsafe3 } from '../../backend-pwsafe3/src/about.js';
import { configPlaces } from './config/find.js';
import { groupSection } from './config/keys.js';
import type { Settings } from './config/settings.js';
import { autoError, storeWarning, type Warning } from './errors.js';
import { digestOf } from './record/file.js';
import { GroupRecord } from './record/record.js';

type Options = Record<string, unknown>;

const LONGEST_NAME = 40;
const PLAIN_NAME = /^[a-z][a-z\d]*(-[a-z\d]+)*$/;
const ENDINGS = new Map([
  [pwsafe3.id, 'psafe3'],
  ['keepass', 'kdbx'],
]);

/**
 * The group as a word that suits any file system and shell, and that no other group has in any letter case. Where that
 * takes a change, a digest follows two hyphens, which no plain name has. Files are found by it, so it is a stored format.
 */
function nameOf(group: string): string {
  if (PLAIN_NAME.test(group) && group.length <= LONGEST_NAME && group !== 'passwd-keyring') return group;
  const words: string[] = group.toLowerCase().match(/[a-z\d]+/g) ?? [];
  if (!/^[a-z]/.test(words[0] ?? '')) words.unshift('tool');
  return `${words.join('-').slice(0, LONGEST_NAME)}--${digestOf(group)}`;
}

function checkCall({ standalone, group }: Settings['call']): void {
  if (standalone !== true) throw autoError('INVALID_ARGUMENT', 'standalone must be true or false.');
  if (typeof group === 'string' && group.trim() !== '') return;
  throw autoError(
    'INVALID_ARGUMENT',
    "standalone needs a group, which names the tool's vault file and its master password variable.",
    'Give one such as "my-tool".',
  );
}

export class Standalone {
  readonly vault: string = pwsafe3.id;
  /** Where the tool's users write a rule for it. */
  readonly section: string;
  /** Tells each backend, and `getOrAsk`, whom they serve. */
  readonly mark: { [STANDALONE]: Tool };
  readonly #settings: Settings;
  readonly #name: string;
  /** The account's shared vault, if that is there and could not be looked into. */
  #unseen: string | undefined;

  constructor(settings: Settings) {
    checkCall(settings.call);
    const { call, config, group, named } = settings;
    this.#settings = settings;
    this.#name = nameOf(group);
    const [usualConfig = 'the config'] = configPlaces(process.platform, process.env, orUndefined(homedir) ?? '');
    this.section = `under [${groupSection(group)}] in ${config?.file ?? usualConfig}`;

    const variable = `${this.#name.toUpperCase().replaceAll('-', '_')}_MASTER_PASSWORD`;
    const why = named.some((id) => ENDINGS.has(id)) ? '' : 'There is no system keyring here. ';
    const lines = [
      `${why}${call.app ?? group} will keep its passwords in an encrypted file.`,
      'Choose a master password for that file. If you lose it, it cannot be recovered.',
      `Later runs ask for it, unless ${variable} or ${variable}_FILE is set.`,
    ];
    this.mark = { [STANDALONE]: { variable, introduction: lines.map((line) => `${line}\r\n`).join('') } };
  }

  /** Why the vault is not worth a look where the system has a store. */
  whyNotSetUp(options: Options): string | undefined {
    const files = options.file === undefined ? [orUndefined(() => this.#ownFile()), DEFAULT_FILE] : [options.file];
    const exists = files.some((file) => file && orUndefined(() => mayExist(expandHome(String(file)))));
    if (exists || isSupplied({ ...options, ...this.mark } as Options)) return undefined;
    return `There is no ${files[0] ?? 'vault'}, and one is made only where the system has no store.`;
  }

  /** A file that the call, the config or the record names comes first, and then one that has the group. */
  async optionsFor(id: string, given: Options): Promise<Options> {
    const options = { ...given, ...this.mark };
    if (!ENDINGS.has(id) || given.file !== undefined) return options;
    const own = this.#ownFile(id);
    const isInShared = id === this.vault && !mayExist(own) && (await this.#isInSharedVault(given));
    // That its own file is missing is no sign of a wrong path.
    return isInShared ? options : { create: true, ...options, file: own };
  }

  /** Many a server has GNOME Keyring installed, with no keyring in it and no screen to make one on. That is no store. */
  async checkIsAStore({ backend, store }: StoreKeyring): Promise<void> {
    if (backend !== 'secret-service' || this.#settings.named.includes(backend)) return;
    const error = await store.probe.check().catch((thrown: KeyringError) => thrown);
    if (error && 'hasNoKeyring' in error) throw new KeyringError('UNAVAILABLE', error.summary, { backend });
  }

  /** Only this group makes that file, so no master password is needed to tell that the group is there. */
  owns(place: Identity | undefined): boolean {
    return place?.file !== undefined && place.file === orUndefined(() => this.#ownFile());
  }

  /** Most who have a shared vault never kept this group in it. So the doubt waits until a password is missed. */
  doubtsAbout({ backend }: StoreKeyring): Warning[] {
    if (!this.#unseen) return [];
    const group = JSON.stringify(this.#settings.group);
    const rules = `"pwsafe3.file = ${DEFAULT_FILE}"${backend === this.vault ? '' : ' and "prefer = pwsafe3"'}`;
    const message = `The group ${group} may have older entries in ${this.#unseen}, which could not be looked into. If it has, write ${rules} ${this.section}.`;
    return [{ ...storeWarning(message), isForMiss: true }];
  }

  /** It does not follow XDG_DATA_HOME, which cron and SSH may lack. The prefix keeps clear of Windows's `con` and `nul`. */
  #ownFile(id: string = this.vault): string {
    const folder = orUndefined(usualDataFolder);
    if (folder) return join(folder, 'vaults', `group-${this.#name}.${ENDINGS.get(id)}`);
    throw autoError('CONFIG', 'This account has no home folder to keep a vault file in.', 'Set HOME.');
  }

  /** The tool may have stored its group there before it was standalone. Nothing prompts. */
  async #isInSharedVault(options: Options): Promise<boolean> {
    const shared = expandHome(DEFAULT_FILE);
    if (!mayExist(shared)) return false;
    // As by another machine that shares the home, or by this one under another name.
    const recorded = new GroupRecord(this.#settings.group).all.flatMap(({ stores }) => stores);
    if (recorded.some(({ place }) => place.file === shared)) return true;

    const backend = await this.#settings.catalog.load(this.vault);
    const hasOwnVariable = passwordVariables(this.mark).some((name) => !name.startsWith(VARIABLE));
    for (const mark of hasOwnVariable ? [{}, this.mark] : [{}]) {
      const ring = asStoreKeyring(await backend.open({ ...options, ...mark }));
      const holds = await ring.store.probe.holdsGroup().catch(() => undefined);
      await ring.close();
      if (holds !== undefined) return holds;
    }
    this.#unseen = shared;
    return false;
  }
}
