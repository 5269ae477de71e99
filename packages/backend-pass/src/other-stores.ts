// pass's relatives keep entries where pass does not look: in age's files, in another folder, or in a closed archive.
// There a missing file does not mean a missing entry, and a file of ours would hide theirs or be hidden by it.
import { existsSync, realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { KeyringError } from '@passwd-keyring/api';
import { attempt, expandHome, readTextUpTo } from '@passwd-keyring/files';
import { DEFAULT_DIR } from './about.js';
import { ABSENT, isStore } from './folder.js';

/** pass-coffin and pass-grave pack all entries into one of these, and leave the `.gpg-id`. */
const ARCHIVES = {
  '.coffin/coffin.tar.gpg': 'pass open',
  '.grave/passwordstore.grave.tar.gz.gpg': 'pass grave open',
  '.grave/passwordstore.grave.tar.gz2.gpg': 'pass grave open',
};

/** Another store, whose entries gopass shows under `name`. */
interface Mount {
  name: string;
  folder: string;
}

const realOf = (path: string): string => attempt(() => realpathSync(path), 'EACCES', ...ABSENT) ?? resolve(path);
const usualStore = (): string => expandHome(process.env.PASSWORD_STORE_DIR || DEFAULT_DIR);

/** The `.age-recipients` of passage or gopass that applies to a folder, unless a `.gpg-id` is as near. */
export function ageRecipientsFor(folder: string, store: string): string | undefined {
  if (existsSync(join(folder, '.gpg-id'))) return undefined;
  const file = join(folder, '.age-recipients');
  if (existsSync(file)) return file;
  return folder === store || dirname(folder) === folder ? undefined : ageRecipientsFor(dirname(folder), store);
}

/** The text of gopass's config, and of the YAML one that its older versions have. */
function gopassConfigs(): string[] {
  const { GOPASS_CONFIG, GOPASS_HOMEDIR, XDG_CONFIG_HOME, APPDATA } = process.env;
  const usual = (process.platform === 'win32' ? APPDATA : XDG_CONFIG_HOME) || join(homedir(), '.config');
  const folder = join(GOPASS_HOMEDIR ? join(GOPASS_HOMEDIR, '.config') : usual, 'gopass');
  const files = GOPASS_CONFIG ? [GOPASS_CONFIG] : [join(folder, 'config'), join(folder, 'config.yml')];
  return files.flatMap((file) => attempt(() => readTextUpTo(file, 1), 'EACCES', 'TOO_LARGE') ?? []);
}

/** From either form of the config. The root store is the one with no name. */
function parseMounts(config: string): Mount[] {
  const sections = config.matchAll(/^\s*\[mounts(?: "(.*)")?\][^[]*?^\s*path\s*=(.*)/gm);
  const yamlRoot = config.matchAll(/^()path:(.*)/gm);
  const yamlMounts = (/^mounts:\s*\n((?: .*\r?\n)*)/m.exec(`${config}\n`)?.[1] ?? '').matchAll(/^ +(.+?): (.+)/gm);
  return [...sections, ...yamlRoot, ...yamlMounts].map(([, name = '', path = '']) => ({
    name,
    folder: expandHome(path.trim().replace(/^"(.*)"$/, '$1')),
  }));
}

/** Those that gopass has in this store. One that a link also leads to is a folder like any other. */
export function mountsIn(store: string): Mount[] {
  const mounts = parseMounts(gopassConfigs()[0] ?? '');
  if (mounts.length === 0) return [];
  const root = mounts.find(({ name }) => name === '')?.folder ?? usualStore();
  if (realOf(root) !== store) return [];
  return mounts.filter(({ name, folder }) => name !== '' && realOf(join(store, name)) !== realOf(folder));
}

/** pass-tomb mounts a file on the usual store, or on a folder of it, and leaves that empty when it closes. */
export function checkNoClosedTomb(store: string, folder: string = store): void {
  const tomb = process.env.PASSWORD_STORE_TOMB_FILE || join(homedir(), '.password.tomb');
  if (!existsSync(tomb) || realOf(store) !== realOf(usualStore())) return;
  let nearest = folder;
  while (nearest !== store && !existsSync(nearest)) nearest = dirname(nearest);
  if (isStore(nearest)) return;
  const isOpenOnStore = nearest !== store && statSync(store).dev !== statSync(dirname(store)).dev;
  if (isOpenOnStore) return;
  throw new KeyringError('LOCKED', `${nearest} has nothing in it, so the tomb ${tomb} seems to be closed.`, {
    hint: 'Run "pass open". If the tomb is for another folder, remove this one.',
  });
}

/** Before a file that is not at `path` is taken for an entry that does not exist. */
export function checkNotElsewhere(store: string, path: string[]): void {
  const [archive, command] = Object.entries(ARCHIVES).find(([file]) => existsSync(join(store, file))) ?? [];
  if (archive)
    throw new KeyringError('LOCKED', `The store is closed, in ${join(store, archive)}.`, { hint: `Run "${command}".` });

  const entry = `${path.join('/').replace(/\.gpg$/, '')}/`;
  const mount = mountsIn(store).find(({ name }) => entry.startsWith(`${name}/`));
  if (mount) {
    throw new KeyringError('CONFIG', `gopass keeps ${mount.name} in another store, ${mount.folder}.`, {
      hint: `Make ${join(store, mount.name)} a link to it, or name that store as pass.dir.`,
    });
  }

  const folder = join(store, ...path.slice(0, -1));
  const recipients = ageRecipientsFor(folder, store);
  if (recipients) {
    throw new KeyringError('CONFIG', `By ${recipients}, entries there are encrypted with age, and not with gpg.`, {
      hint: 'Use passage or gopass for them, and a folder that "pass init" made for this group.',
    });
  }
  checkNoClosedTomb(store, folder);
}
