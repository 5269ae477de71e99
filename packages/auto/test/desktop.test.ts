import { expect, test } from 'vitest';
import { desktopFromBus, desktopFromVariables } from '../src/select/desktop.js';

const SECRETS = 'org.freedesktop.secrets';
const SSH = { SSH_CONNECTION: '::1 1 ::1 22', DISPLAY: 'localhost:10' };
const KWALLET = ['kwallet', 'secret-service'];
const SECRET_SERVICE = ['secret-service', 'kwallet'];

test.each([
  ['GNOME', 'linux', { XDG_CURRENT_DESKTOP: 'GNOME' }, undefined, SECRET_SERVICE],
  ['Ubuntu', 'linux', { XDG_CURRENT_DESKTOP: 'ubuntu:GNOME' }, undefined, SECRET_SERVICE],
  [
    'GNOME with a KDE program open',
    'linux',
    { XDG_CURRENT_DESKTOP: 'GNOME' },
    { names: ['org.kde.kwalletd6'] },
    SECRET_SERVICE,
  ],
  ['KDE', 'linux', { XDG_CURRENT_DESKTOP: 'KDE' }, undefined, KWALLET],
  ['KDE 4', 'linux', { KDE_FULL_SESSION: 'true' }, undefined, KWALLET],
  ['KDE, by its session alone', 'linux', { DESKTOP_SESSION: '/usr/share/xsessions/plasmax11' }, undefined, KWALLET],
  ['XFCE', 'linux', { XDG_CURRENT_DESKTOP: 'XFCE' }, undefined, SECRET_SERVICE],
  ['Cinnamon', 'linux', { XDG_CURRENT_DESKTOP: 'X-Cinnamon' }, undefined, SECRET_SERVICE],
  [
    'a bare Wayland compositor',
    'linux',
    { XDG_CURRENT_DESKTOP: 'sway', WAYLAND_DISPLAY: 'wayland-1' },
    undefined,
    SECRET_SERVICE,
  ],
  ['a compositor that sets no name', 'linux', { WAYLAND_DISPLAY: 'wayland-1' }, { names: [SECRETS] }, SECRET_SERVICE],
  [
    'SSH into KDE',
    'linux',
    SSH,
    { names: ['org.kde.plasmashell', SECRETS], secretsProgram: 'gnome-keyring-daemon' },
    KWALLET,
  ],
  [
    'SSH into GNOME with a KDE program open',
    'linux',
    SSH,
    { names: ['org.gnome.Shell', 'org.kde.kwalletd5'] },
    SECRET_SERVICE,
  ],
  ['SSH into a server', 'linux', SSH, { names: ['org.freedesktop.systemd1'] }, SECRET_SERVICE],
  [
    'cron, where kwalletd serves both names',
    'linux',
    {},
    { names: ['org.kde.kwalletd5', SECRETS], secretsProgram: 'kwalletd5' },
    KWALLET,
  ],
  [
    'cron, with two providers',
    'linux',
    {},
    { names: ['org.kde.kwalletd5', SECRETS], secretsProgram: 'keepassxc' },
    SECRET_SERVICE,
  ],
  [
    'i3, where kwalletd serves both names, as from cron',
    'linux',
    { XDG_CURRENT_DESKTOP: 'i3' },
    { names: ['org.kde.kwalletd5', SECRETS], secretsProgram: 'kwalletd5' },
    KWALLET,
  ],
  ['WSL', 'linux', { WSL_DISTRO_NAME: 'Ubuntu', WAYLAND_DISPLAY: 'wayland-0' }, undefined, SECRET_SERVICE],
  ['a container', 'linux', { container: 'podman' }, undefined, SECRET_SERVICE],
  ['FreeBSD with KDE', 'freebsd', { XDG_CURRENT_DESKTOP: 'KDE' }, undefined, KWALLET],
  ['OpenBSD', 'openbsd', {}, undefined, SECRET_SERVICE],
  ['macOS', 'darwin', { XDG_CURRENT_DESKTOP: 'KDE' }, undefined, ['macos']],
  ['Windows', 'win32', {}, undefined, ['wincred']],
])('%s', (_, platform, env, bus, stores) => {
  expect((desktopFromVariables(platform, env) ?? desktopFromBus(bus)).stores).toEqual(stores);
});
