// The system's clipboard, through its own programs. A secret goes to them on standard input.

import { spawn, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { findProgram } from '@passwd-keyring/files';
import { Failure } from '../failure.js';
import { readInput } from '../input.js';
import type { CommonOptions } from '../keyring.js';
import { printData, tell } from '../output.js';

type CommandLine = [program: string, ...args: string[]];

interface Clipboard {
  copy: CommandLine;
  paste: CommandLine;
  /** Where copying no text does not do it. */
  clear?: CommandLine;
}

const DEFAULT_SECONDS = 45;
const TIMEOUT_MS = 10_000;

const powerShell = (script: string): CommandLine => [
  'powershell.exe',
  '-NoProfile',
  '-NonInteractive',
  '-Command',
  script,
];

const MACOS: Clipboard = { copy: ['pbcopy'], paste: ['pbpaste'] };
const WAYLAND: Clipboard = {
  copy: ['wl-copy', '--type', 'text/plain'],
  paste: ['wl-paste', '--no-newline'],
  clear: ['wl-copy', '--clear'],
};
const XCLIP: Clipboard = {
  copy: ['xclip', '-selection', 'clipboard'],
  paste: ['xclip', '-selection', 'clipboard', '-out'],
};
const XSEL: Clipboard = {
  copy: ['xsel', '--clipboard', '--input'],
  paste: ['xsel', '--clipboard', '--output'],
  clear: ['xsel', '--clipboard', '--clear'],
};
const WINDOWS: Clipboard = {
  copy: powerShell(
    '[Console]::InputEncoding = [Text.UTF8Encoding]::new(); Set-Clipboard -Value ([Console]::In.ReadToEnd())',
  ),
  paste: powerShell(
    '[Console]::OutputEncoding = [Text.UTF8Encoding]::new(); [Console]::Out.Write((Get-Clipboard -Raw))',
  ),
  clear: ['clip.exe'],
};

function findClipboard(): Clipboard {
  const { platform, env } = process;
  const candidates = [
    ...(platform === 'darwin' ? [MACOS] : []),
    ...(env.WAYLAND_DISPLAY ? [WAYLAND] : []),
    ...(env.DISPLAY ? [XCLIP, XSEL] : []),
    ...(platform === 'win32' || env.WSL_DISTRO_NAME ? [WINDOWS] : []),
  ];
  const found = candidates.find(({ copy: [program] }) => findProgram(program));
  if (found) return found;
  const cure = candidates.length > 0 ? 'On Linux, install wl-clipboard or xclip.' : 'This is not a graphical session.';
  throw new Failure('usage', `There is no clipboard here. ${cure}`);
}

/** One that copies stays behind to serve the text, and must not keep a pipe of ours open. */
function run([program, ...args]: CommandLine, input?: string): { succeeded: boolean; output: Buffer } {
  const stdio = input === undefined ? (['ignore', 'pipe', 'ignore'] as const) : (['pipe', 'ignore', 'ignore'] as const);
  // pbcopy goes by the locale.
  const env = process.platform === 'darwin' ? { ...process.env, LC_ALL: 'en_US.UTF-8' } : process.env;
  const options = { input, stdio: [...stdio], env, timeout: TIMEOUT_MS, windowsHide: true };
  const { status, stdout } = spawnSync(findProgram(program) ?? '', args, options);
  return { succeeded: status === 0, output: stdout ?? Buffer.alloc(0) };
}

const digestOf = (text: string | Buffer): string => createHash('sha256').update(text).digest('hex');

function secondsToKeep(): number {
  const seconds = Number(process.env.PASSWD_KEYRING_CLIP_SECONDS || DEFAULT_SECONDS);
  if (seconds > 0 && seconds <= 86_400) return seconds;
  throw new Failure('usage', 'PASSWD_KEYRING_CLIP_SECONDS must be a number of seconds, up to a day.');
}

/** A process of its own clears it later. That is told only a digest. */
export async function copyToClipboard(options: CommonOptions, what: string, secret: string): Promise<void> {
  const seconds = secondsToKeep();
  const { copy } = findClipboard();
  if (!run(copy, secret).succeeded)
    throw new Failure('store', `${copy[0]} could not copy it. Check that it works in this session.`);
  const args = [process.argv[1] ?? '', 'clear-clipboard'];
  const clearer = spawn(process.execPath, args, {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
    windowsHide: true,
  });
  await once(clearer.stdin.end(digestOf(secret)), 'finish');
  clearer.unref();
  printData(options, { copied: true, seconds });
  tell(`Copied ${what} to the clipboard. It is cleared in ${seconds} seconds.`);
}

/** What the person has copied since is left alone. */
export async function clearClipboardLater(): Promise<void> {
  const digest = (await readInput()).toString();
  const { copy, paste, clear = copy } = findClipboard();
  // By the clock, since a timer stands still while the machine sleeps.
  const end = Date.now() + secondsToKeep() * 1000;
  while (Date.now() < end) await sleep(Math.min(1000, end - Date.now()));
  if (digestOf(run(paste).output) === digest) run(clear, '');
}
