// Unpacks today's desktop stores from a newer Debian into a cache folder. Nothing is installed: the tests run them
// from there with bubblewrap.
import { execFileSync, spawnSync } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { TEST_CACHE } from './cache.js';

const SUITE = 'forky';
const PACKAGES = ['kwallet6', 'libqca-qt6-plugins', 'gnome-keyring', 'git', 'dash'];
const WANTED = `${SUITE}: ${PACKAGES.join(' ')}\n`;

export const NEWER_DEBIAN = join(TEST_CACHE, SUITE);
/** Written last, so that an unpacking that was cut short is done again. */
export const MARK = join(NEWER_DEBIAN, 'unpacked');

/** @type {() => string | undefined} */
function debianMirror() {
  // Without --no-release-info, a machine whose lists were cleaned out would name none.
  const args = ['indextargets', '--no-release-info', '--format', '$(REPO_URI)'];
  const mirrors = spawnSync('apt-get', args, { encoding: 'utf8' }).stdout?.split('\n');
  return mirrors?.find((mirror) => /\/debian\/?$/.test(mirror));
}

/**
 * Runs this machine's apt on lists and a status of its own.
 * @param {string} mirror
 * @param {string} folder
 * @returns {string[]} the package files
 */
function download(mirror, folder) {
  for (const name of ['lists/partial', 'archives/partial', 'empty']) mkdirSync(join(folder, name), { recursive: true });
  writeFileSync(join(folder, 'status'), '');
  writeFileSync(join(folder, 'sources.list'), `deb ${mirror} ${SUITE} main\n`);
  const settings = [
    `Dir::State::lists=${folder}/lists`,
    `Dir::State::status=${folder}/status`,
    `Dir::Cache=${folder}`,
    `Dir::Etc::sourcelist=${folder}/sources.list`,
    `Dir::Etc::sourceparts=${folder}/empty`,
    'APT::Sandbox::User=root',
    'Debug::NoLocking=true',
    'Acquire::Retries=3',
  ].flatMap((setting) => ['-o', setting]);
  for (const command of [['update'], ['install', '--download-only', '--no-install-recommends', ...PACKAGES]]) {
    execFileSync('apt-get', [...settings, '-qq', '-y', ...command], { stdio: 'inherit' });
  }
  const archives = readdirSync(join(folder, 'archives')).filter((name) => name.endsWith('.deb'));
  return archives.map((name) => join(folder, 'archives', name));
}

/** @type {(archives: string[], root: string) => void} */
function unpack(archives, root) {
  rmSync(root, { recursive: true, force: true });
  for (const name of ['bin', 'sbin', 'lib', 'lib64']) {
    mkdirSync(join(root, 'usr', name), { recursive: true });
    symlinkSync(`usr/${name}`, join(root, name));
  }
  for (const name of ['dev', 'proc', 'tmp', 'etc']) mkdirSync(join(root, name));
  const extract = 'dpkg-deb --fsys-tarfile "$1" | tar -x --keep-directory-symlink --no-same-owner -C "$2"';
  for (const archive of archives) execFileSync('sh', ['-c', extract, 'sh', archive, root]);
  copyFileSync('/etc/passwd', join(root, 'etc/passwd'));
}

/**
 * Does nothing where they are unpacked already. Away from Debian it says why it cannot.
 * @returns {void}
 */
export function unpackNewerDebian() {
  if (process.platform !== 'linux') return;
  if (existsSync(MARK) && readFileSync(MARK, 'utf8') === WANTED) return;
  const mirror = debianMirror();
  if (!mirror) {
    console.error(
      "Suites on today's desktops will be skipped: their stores come from a Debian mirror, and apt has none.",
    );
    return;
  }
  console.log(`Unpacking today's desktop stores into ${NEWER_DEBIAN} (800 MB, once).`);
  const downloads = join(TEST_CACHE, 'downloads');
  try {
    unpack(download(mirror, downloads), NEWER_DEBIAN);
    writeFileSync(MARK, WANTED);
  } catch (error) {
    if (process.env.CI) throw error;
    console.error(`Suites on today's desktops will be skipped: ${/** @type {Error} */ (error).message}`);
  } finally {
    rmSync(downloads, { recursive: true, force: true });
  }
}
