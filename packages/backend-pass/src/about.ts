import type { BuiltInDescription } from '@passwd-keyring/api/internal';

export const DEFAULT_DIR = '~/.password-store';

export interface PassOptions {
  /** pass: the password store. By default `PASSWORD_STORE_DIR`, or `~/.password-store`. */
  dir?: string | undefined;
}

export const about: BuiltInDescription<PassOptions> = {
  id: 'pass',
  help: "pass's folder of GnuPG files",
  sharedBy: 'machine',
  options: {
    dir: {
      type: 'path',
      locates: true,
      variables: ['PASSWORD_STORE_DIR'],
      help: `the password store (default: ${DEFAULT_DIR})`,
    },
  },
};
