// Which of the system's own stores to try, and in which order. Nothing here does I/O.
import { DESKTOP_STORES } from '../backends.js';

/** What is on the session bus. */
export interface BusFacts {
  names: readonly string[];
  /** The program that owns `org.freedesktop.secrets`. */
  secretsProgram?: string | undefined;
}

export interface Desktop {
  /** What was seen, in words. */
  description: string;
  stores: string[];
}

const PLASMA = /^org\.kde\.(plasmashell|plasma-desktop|ksmserver)$/;
const KWALLET = /^org\.kde\.kwalletd[56]?$/;
const OTHER_SHELL = /^org\.(gnome\.(Shell|SessionManager)|xfce\.SessionManager|Cinnamon)$/;
/** The desktops that show on the bus by one of those names, so that cron can tell them too. */
const OTHER_DESKTOP = /gnome|ubuntu|unity|budgie|pantheon|mate|xfce|cinnamon/i;

/** The desktop as the system and the session's variables tell it. They do not under SSH, cron or a bare window manager. */
export function desktopFromVariables(platform: string, env: NodeJS.ProcessEnv): Desktop | undefined {
  if (platform === 'darwin') return { description: 'macOS', stores: DESKTOP_STORES.macos };
  if (platform === 'win32') return { description: 'Windows', stores: DESKTOP_STORES.windows };
  const variable = ['XDG_CURRENT_DESKTOP', 'KDE_FULL_SESSION', 'XDG_SESSION_DESKTOP', 'DESKTOP_SESSION'].find(
    (name) => env[name],
  );
  if (!variable) return undefined;
  const isKde = variable === 'KDE_FULL_SESSION' || /(^|[:/])(kde|plasma)/i.test(env[variable] ?? '');
  if (!isKde && !OTHER_DESKTOP.test(env[variable] ?? '')) return undefined;
  return {
    description: `${isKde ? 'KDE' : env[variable]} (by ${variable})`,
    stores: isKde ? DESKTOP_STORES.kde : DESKTOP_STORES.other,
  };
}

/** Comes to the answer that the variables give in the same account's terminal. */
export function desktopFromBus(bus: BusFacts | undefined): Desktop {
  if (!bus) return { description: 'none known, and no session bus', stores: DESKTOP_STORES.other };
  const find = (pattern: RegExp): string | undefined => bus.names.find((name) => pattern.test(name));
  const plasma = find(PLASMA);
  const shell = find(OTHER_SHELL);
  const wallet = find(KWALLET);
  if (plasma) return { description: `KDE (by ${plasma} on the bus)`, stores: DESKTOP_STORES.kde };
  if (shell) return { description: `not KDE (by ${shell} on the bus)`, stores: DESKTOP_STORES.other };

  const hasOtherProvider =
    bus.names.includes('org.freedesktop.secrets') && !/kwalletd|ksecretd/.test(bus.secretsProgram ?? '');
  if (wallet && !hasOtherProvider) return { description: `KDE (by ${wallet} on the bus)`, stores: DESKTOP_STORES.kde };
  return { description: 'none known, but a session bus', stores: DESKTOP_STORES.other };
}

/** Whether it takes the provider's program to tell. */
export const isContested = (names: readonly string[]): boolean =>
  names.includes('org.freedesktop.secrets') && names.some((name) => KWALLET.test(name));
