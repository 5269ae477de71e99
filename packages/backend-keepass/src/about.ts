import type { BuiltInDescription } from '@passwd-keyring/api/internal';
import { fileOptions, VAULT_OPTIONS, type VaultOptions } from '@passwd-keyring/vault-file/about';

export interface KeyOptions {
  /** keepass: a key file, which is part of the key or all of it. */
  keyFile?: string | undefined;
  /** keepass: Argon2id's passes, for a new database. Default 10. */
  kdfIterations?: number | undefined;
  /** keepass: Argon2id's memory in MiB, for a new database. Default 64. */
  kdfMemory?: number | undefined;
}

/** `file` is required. The first write makes it. */
export interface KeePassOptions extends VaultOptions, KeyOptions {}

export const about: BuiltInDescription<KeePassOptions> = {
  id: 'keepass',
  help: 'a KeePass file',
  sharedBy: 'machine',
  options: {
    ...fileOptions('the vault file', {
      starts: (bytes) => bytes.toString('hex', 0, 4) === '03d9a29a',
      name: /\.kdbx?$/i,
    }),
    ...VAULT_OPTIONS,
    keyFile: { type: 'path', help: 'a key file, which is part of the key or all of it' },
    kdfIterations: { type: 'number', help: "Argon2id's passes, for a new file" },
    kdfMemory: { type: 'number', help: "Argon2id's memory in MiB, for a new file" },
  },
};
