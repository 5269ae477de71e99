import { spawnSync } from 'node:child_process';
import { run } from '../../scripts/run.js';

/** The real stores, and the independent programs that check what we write to them. */
const DEBIAN_PACKAGES = [
  'dbus-daemon',
  'dbus-bin',
  'dbus-broker',
  'bubblewrap',
  'xdg-dbus-proxy',
  'gnome-keyring',
  'libsecret-tools',
  'password-gorilla',
  'libconfig-tiny-perl',
  'python3',
  'python3-keyring',
  'tcl',
  'git',
  'pass',
  'gnupg',
  'skopeo',
  'systemd',
  'libsecret-1-0',
  'age',
  'strace',
  'zsh',
  'fish',
  'direnv',
  'xvfb',
  'xdotool',
  'xclip',
  'procps',
  'pinentry-curses',
  'libkf5wallet-bin',
  'libqca-qt5-2-plugins',
  'keepassxc',
  'python3-pykeepass',
  'libfile-keepass-perl',
  'chromium',
  'python3-oauthlib',
  'python3-mnemonic',
  'wine',
  'wine64',
  'gcc-mingw-w64-x86-64-win32',
];

/** @type {(name: string) => boolean} */
const isInstalled = (name) =>
  spawnSync('dpkg-query', ['--status', name], { encoding: 'utf8' }).stdout?.includes('Status: install ok installed');

/**
 * Installs what is missing as root on Debian and its kin. Anywhere else it says how.
 * @returns {void}
 */
export function installStores() {
  if (process.platform !== 'linux') return;
  const missing = DEBIAN_PACKAGES.filter((name) => !isInstalled(name));
  if (missing.length === 0) return;

  const install = `apt-get install -y --no-install-recommends ${missing.join(' ')}`;
  if (process.getuid?.() === 0 && spawnSync('apt-get', ['--version']).status === 0) {
    run(`apt-get update -qq && ${install} -qq`, { env: { DEBIAN_FRONTEND: 'noninteractive' } });
  } else {
    console.error(`Suites whose store is missing will be skipped. On Debian, this installs them:\n  sudo ${install}\n`);
  }
}
