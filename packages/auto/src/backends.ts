// The one list of our own backends. Each `about.ts` describes a backend without its code, which loads only when it is
// tried. The imports are literal so that a bundler follows them.
import type { BuiltInDescription } from '@passwd-keyring/api/internal';
import secretServiceBackend from '@passwd-keyring/backend-secret-service';
import { type EnvFileOptions, about as envFile } from '../../backend-env-file/src/about.js';
import { about as hashiCorpVault } from '../../backend-hashicorp-vault/src/about.js';
import { type KeePassOptions, about as keepass } from '../../backend-keepass/src/about.js';
import { type KWalletOptions, about as kwallet } from '../../backend-kwallet/src/about.js';
import { about as macos } from '../../backend-macos/src/about.js';
import { about as memory } from '../../backend-memory/src/about.js';
import { type PassOptions, about as pass } from '../../backend-pass/src/about.js';
import { type Pwsafe3Options, about as pwsafe3 } from '../../backend-pwsafe3/src/about.js';
import { type SecretServiceOptions, about as secretService } from '../../backend-secret-service/src/about.js';
import { about as wincred } from '../../backend-wincred/src/about.js';

export interface BuiltIn {
  about: BuiltInDescription;
  /** `undefined` for one that is installed apart from `@passwd-keyring/auto`, and is not there. */
  load(): Promise<{ default: unknown } | undefined>;
}

/** Anything else that goes wrong in loading a package is an error. Each loader and bundler has its own words. */
function ifNotInstalled(error: unknown): undefined {
  const isMissing =
    /(cannot find|could not (find|resolve)|tried to access|not a dependency).*@passwd-keyring\/backend-/i;
  if (!isMissing.test((error as Error).message)) throw error;
}

export const BUILT_IN: readonly BuiltIn[] = [
  // It is built into the same file, which a script then starts some 4 ms sooner with.
  { about: secretService, load: async () => ({ default: secretServiceBackend }) },
  { about: kwallet, load: () => import('@passwd-keyring/backend-kwallet') },
  { about: macos, load: () => import('@passwd-keyring/backend-macos') },
  { about: wincred, load: () => import('@passwd-keyring/backend-wincred') },
  { about: pwsafe3, load: () => import('@passwd-keyring/backend-pwsafe3') },
  {
    about: keepass,
    // The `try` tells a bundler to do without a package that is missing.
    async load() {
      try {
        return await import('@passwd-keyring/backend-keepass');
      } catch (error) {
        return ifNotInstalled(error);
      }
    },
  },
  { about: pass, load: () => import('@passwd-keyring/backend-pass') },
  { about: hashiCorpVault, load: () => import('@passwd-keyring/backend-hashicorp-vault') },
  {
    about: envFile,
    async load() {
      try {
        return await import('@passwd-keyring/backend-env-file');
      } catch (error) {
        return ifNotInstalled(error);
      }
    },
  },
  { about: memory, load: () => import('@passwd-keyring/backend-memory') },
];

/** The default order starts with the desktop's own stores. Any other backend that need not be named comes next. */
export const DESKTOP_STORES: Record<'macos' | 'windows' | 'kde' | 'other', string[]> = {
  macos: [macos.id],
  windows: [wincred.id],
  kde: [kwallet.id, secretService.id],
  other: [secretService.id, kwallet.id],
};

/** For a machine with no store. */
export const FALLBACK: string = memory.id;

/** The options that a call may give bare, and not under a backend's name in `options`. */
export interface BuiltInOptions
  extends SecretServiceOptions,
    KWalletOptions,
    Pwsafe3Options,
    KeePassOptions,
    PassOptions,
    EnvFileOptions {}
