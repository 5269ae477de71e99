import { basename } from 'node:path';
import { findProgram, windowsProgram } from '@passwd-keyring/files';

/** Not `start`, whose shell would cut the URL at its first "&". */
const URL_HANDLER = 'url.dll,FileProtocolHandler';

function opener(): [program?: string | undefined, ...args: string[]] {
  const { BROWSER, DISPLAY, WAYLAND_DISPLAY, WSL_DISTRO_NAME } = process.env;
  if (BROWSER) return [basename(BROWSER) === BROWSER ? findProgram(BROWSER) : BROWSER];
  if (process.platform === 'darwin') return ['/usr/bin/open'];
  if (process.platform === 'win32') return [windowsProgram('rundll32'), URL_HANDLER];
  if (WSL_DISTRO_NAME) return [findProgram('rundll32.exe'), URL_HANDLER];
  // With no desktop, xdg-open would take over the terminal.
  return DISPLAY || WAYLAND_DISPLAY ? [findProgram('xdg-open')] : [];
}

/** Tries, and does not wait. The caller prints the URL as well, so a failure needs no word. */
export function openInBrowser(url: string): void {
  const [program, ...args] = opener();
  if (program === undefined || !/^https?:\/\//.test(url)) return;
  process
    .getBuiltinModule('node:child_process')
    .spawn(program, [...args, url], { stdio: 'ignore', detached: true })
    .on('error', () => {})
    .unref();
}
