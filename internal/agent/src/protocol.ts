// One JSON line each way, for each connection.

import { lstatSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { KeyringError } from '@passwd-keyring/api';
import { isPrivateFolder } from '@passwd-keyring/files';

/** Vaults' master passwords, one-time values, and cached reads. */
export type Space = 'vault' | 'once' | 'cache';

export interface Held {
  id: string;
  expiresAt: number;
  /** How many reads are left, if they are counted. */
  reads?: number | undefined;
}

/** What a vault's key derivation gave. `digest` stands for all that went into it. */
export interface DerivedKey {
  digest: string;
  value: string;
}

/** An option for opening a vault, by which `unlock` hears of its key. */
export const ON_KEY: unique symbol = Symbol.for('passwd-keyring.on-key');

export interface Calls {
  /** With `epoch`, only if nothing was removed from the space since `status` gave that. */
  put(request: {
    space: Space;
    id: string;
    value: string;
    ttl: number;
    reads?: number | undefined;
    epoch?: number;
    /** It is held only for as long as this file is there. */
    guard?: string;
  }): boolean;
  /** After the time `before`, the caller has given up, so no read is used up. */
  take(request: { space: Space; id: string; before?: number }): string | null;
  /** Keeps it beside the vault's master password, if that is held, and for as long. */
  putKey(request: { id: string; key: DerivedKey }): boolean;
  takeKey(request: { id: string; digest: string }): string | null;
  list(request: { space: Space }): Held[];
  /** With no id, all of the space. Answers with how many there were. */
  remove(request: { space: Space; id?: string | undefined }): number;
  status(request: object): { pid: number; epoch: number; held: Record<Space, number> };
  stop(request: object): null;
}

/** An MCP client or cron passes no TMPDIR, and some shells set their own. So macOS is asked for the user's. */
function temporaryFolder(): string {
  if (process.platform !== 'darwin' || /^\/var\/folders\/[^/]+\/[^/]+\/T$/.test(tmpdir())) return tmpdir();
  const { spawnSync } = process.getBuiltinModule('node:child_process');
  const { stdout } = spawnSync('/usr/bin/getconf', ['DARWIN_USER_TEMP_DIR'], { encoding: 'utf8', timeout: 5000 });
  return stdout?.trim() || tmpdir();
}

/** It is for naming an agent that does not answer. */
export const pidFileOf = (socket: string): string => `${socket}.pid`;

export function socketPath(): string {
  const { XDG_RUNTIME_DIR } = process.env;
  const usual = `/run/user/${process.getuid?.()}`;
  const runtime = XDG_RUNTIME_DIR || (lstatSync(usual, { throwIfNoEntry: false }) && usual);
  return join(
    runtime ? join(runtime, 'passwd-keyring') : join(temporaryFolder(), `passwd-keyring-${process.getuid?.()}`),
    'agent',
  );
}

/** The folder is what keeps other users out, and what shows that the agent is our own. */
export function checkPrivate(socket: string): void {
  if (isPrivateFolder(dirname(socket))) return;
  throw new KeyringError(
    'DENIED',
    `${dirname(socket)} is not a private folder of this user, so no agent is used there.`,
    { hint: 'Remove it.', backend: 'agent' },
  );
}
