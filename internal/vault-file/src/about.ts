// The options that every vault format has. `getKeyring` loads this, and none of the rest, to know them.
import type { OptionInfo } from '@passwd-keyring/api';
import { standaloneIn } from '@passwd-keyring/api/internal';
import { expandHome, masterPasswordCredential, readStart } from '@passwd-keyring/files';

export const VARIABLE = 'PASSWD_KEYRING_MASTER_PASSWORD';

/** Where a vault's master password comes from. The first one that is set wins, and then the environment. */
export interface MasterPasswordOptions {
  /** The password, or a function that is called when it is first needed. */
  masterPassword?:
    | string
    | ((vault: { app: string; file: string }) => string | undefined | Promise<string | undefined>)
    | undefined;
  /** A file that holds it, less one final line break. */
  masterPasswordFile?: string | undefined;
  /** A shell command that prints it, less one final line break. */
  masterPasswordCommand?: string | undefined;
}

export interface FileOptions {
  /** The first write makes it. Only pwsafe3 has a default, `~/passwd-keyring.pwsafe3`. */
  file?: string | undefined;
  /** With `false`, a file that is not there is an error. With `true`, it reads as empty without a warning. */
  create?: boolean | undefined;
}

export interface VaultOptions extends FileOptions, MasterPasswordOptions {
  /** Holds writes back until `save()`, `close()` or the end of the script. */
  lazySave?: boolean | undefined;
}

/** A file of the format is known by how it starts, and one that has yet to be made by its name. */
export function fileOptions(
  help: string,
  format: { starts(bytes: Buffer): boolean; name: RegExp },
): Record<keyof FileOptions, OptionInfo> {
  function recognizes(file: string): boolean {
    const start = readStart(expandHome(file), 256);
    return start ? format.starts(start) : format.name.test(file);
  }
  return {
    file: { type: 'path', locates: true, help, recognizes },
    create: { type: 'boolean', help: 'with false, a missing file is an error' },
  };
}

export const VAULT_OPTIONS: Record<Exclude<keyof VaultOptions, keyof FileOptions>, OptionInfo> = {
  lazySave: { type: 'boolean', help: 'hold writes back until the script ends' },
  masterPassword: { type: 'any', secret: true, help: 'the master password itself' },
  masterPasswordFile: { type: 'path', help: 'a file that holds the master password' },
  masterPasswordCommand: { type: 'string', secret: 'maybe', help: 'a command that prints the master password' },
};

/** The variables that give a master password here, the strongest first. One that ends in `_FILE` has a path. */
export const passwordVariables = (options: object): string[] =>
  [standaloneIn(options)?.variable ?? [], VARIABLE]
    .flat()
    .flatMap((name) => [`${name}_FILE`, name])
    .filter((name) => process.env[name]);

export function isSupplied(options: MasterPasswordOptions): boolean {
  const { masterPassword, masterPasswordFile, masterPasswordCommand } = options;
  const others = [masterPasswordFile, masterPasswordCommand, ...passwordVariables(options), masterPasswordCredential()];
  return masterPassword !== undefined || others.some(Boolean);
}
