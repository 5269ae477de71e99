import { basename } from 'node:path';
import { type Call, KeyringError } from '@passwd-keyring/api';
import type { StoreProbe } from '@passwd-keyring/api/internal';
import { stampOf } from '@passwd-keyring/files';
import { inspectLock } from '@passwd-keyring/files/lock';
import { hasTerminal } from '@passwd-keyring/input';
import { isSupplied, type MasterPasswordOptions } from './about.js';
import type { Entries, Format } from './format.js';
import { checkReachable, isAbsentOrEmpty, realFileOf } from './location.js';
import { checkPasswordFile, suppliesQuietly, toolsHint, unlockCommand } from './master-password.js';
import { snapshotOf } from './snapshot.js';

interface Vault {
  file: string;
  format: Pick<Format<unknown>, 'lockFileOf' | 'program' | 'recognise' | 'mayLackPassword'>;
  options: MasterPasswordOptions & { interactive: boolean };
  read(call: Call): Promise<Entries | undefined>;
}

export function probeVault({ file, format, options, read }: Vault): StoreProbe {
  function exists(): boolean {
    checkReachable(file);
    return !isAbsentOrEmpty(file);
  }

  /** Whether there is a way to the master password, though it cannot be tried now. */
  const canGetPassword = (): boolean => isSupplied(options) || (options.interactive && hasTerminal());

  const noPasswordError = (): KeyringError =>
    new KeyringError('LOCKED', `${file} needs a master password, and nobody can be asked here.`, {
      hint:
        toolsHint(options) ??
        `Set PASSWD_KEYRING_MASTER_PASSWORD_FILE${exists() ? `, or run "${unlockCommand(file)}" on a terminal` : ''}.`,
    });

  async function checkOpens(call: Call): Promise<void> {
    format.recognise((await snapshotOf(file))?.bytes ?? Buffer.alloc(0), file);
    if (!suppliesQuietly(options)) return;
    try {
      await read(call);
    } catch (error) {
      if (!(error instanceof KeyringError && error.code === 'LOCKED')) throw error;
      if (!canGetPassword()) throw noPasswordError();
    }
  }

  async function checkNotHeld(): Promise<void> {
    const lock = inspectLock(format.lockFileOf(await realFileOf(file)));
    if (!lock?.holder || lock.isStale) return;
    throw new KeyringError('BUSY', `${basename(file)} is locked, so writes fail.`, {
      hint: `Close it in ${format.program}.`,
    });
  }

  return {
    locate: async () => (exists() ? { file } : undefined),
    revision: () => stampOf(file),

    async holdsGroup(call, mayRunCommand) {
      if (!exists()) return false;
      if (!mayRunCommand && !suppliesQuietly(options)) throw noPasswordError();
      return Boolean((await read(call))?.list().length);
    },

    async check(call) {
      if (exists()) await checkOpens(call);
      else if (!format.mayLackPassword && !canGetPassword()) throw noPasswordError();
      else await checkPasswordFile(options, call);
      await checkNotHeld();
    },
  };
}
