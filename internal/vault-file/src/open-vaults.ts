// The keyrings of one process share one open vault for each file: one master password, one key, one copy in memory.

import type { MasterPasswordOptions } from './about.js';
import { type OpenVault, type Share, vaultByFunction } from './by-function.js';
import type { Format } from './format.js';
import { passwordIn, sourcesIn } from './master-password.js';
import { snapshotOf } from './snapshot.js';
import { absolutePathOf, VaultFile } from './vault-file.js';

type Options = MasterPasswordOptions & { app: string; file: string };

interface Shared {
  vault: OpenVault<unknown>;
  /** All that decides how it is opened. So a keyring with another master password gets a vault of its own, and is refused. */
  identity: unknown[];
  users: number;
}

/** Weakly, since a keyring need not be closed. */
const open = new Set<WeakRef<Shared>>();

function find(identity: unknown[]): Shared | undefined {
  for (const reference of open) {
    const shared = reference.deref();
    if (!shared?.users) open.delete(reference);
    else if (identity.every((part, at) => part === shared.identity[at]) && shared.vault.mayBeJoined) return shared;
  }
  return undefined;
}

function openAnew<Document>(format: Format<Document>, given: Options): OpenVault<Document> {
  if (typeof given.masterPassword !== 'function') return new VaultFile(format, given);
  const options = { ...given, file: absolutePathOf(given.file) };
  return vaultByFunction(options.file, async (call) => {
    // Nobody is asked for a password in vain.
    const snapshot = await snapshotOf(options.file, format.largest);
    if (snapshot) format.recognise(snapshot.bytes, options.file);
    const masterPassword = await passwordIn(options, call);
    call.signal.throwIfAborted();
    return shareVault(format, { ...options, masterPassword });
  });
}

export function shareVault<Document>(format: Format<Document>, options: Options): Share<Document> {
  const identity = [format.id, format.settings, absolutePathOf(options.file), ...sourcesIn(options)];
  const shared = find(identity) ?? { vault: openAnew(format, options) as OpenVault<unknown>, identity, users: 0 };
  if (shared.users++ === 0) open.add(new WeakRef(shared));
  return {
    vault: shared.vault as OpenVault<Document>,
    leave() {
      if (--shared.users === 0) shared.vault.forget();
    },
  };
}
