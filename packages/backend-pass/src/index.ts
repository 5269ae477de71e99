import { realpathSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { defineBackend, KeyringError } from '@passwd-keyring/api';
import { brokenLinkIn, expandHome, findProgram, mayExist } from '@passwd-keyring/files';
import { about, DEFAULT_DIR, type PassOptions } from './about.js';
import { checkCheckedOut, Folder, isStore } from './folder.js';
import { Gpg } from './gpg.js';
import { checkNoClosedTomb } from './other-stores.js';
import { openStore } from './store.js';

export { type Keyring, KeyringError, type KeyringErrorCode, type StoreKeyring } from '@passwd-keyring/api';

export type { PassOptions };

const storePathOf = ({ dir = DEFAULT_DIR }: PassOptions): string => resolve(expandHome(dir));

export default defineBackend<PassOptions>({
  ...about,
  open(options) {
    const path = storePathOf(options);
    const broken = brokenLinkIn(path);
    if (broken) throw new KeyringError('STORE_FAILURE', `${broken}.`, { hint: 'Mount it, or correct the link.' });
    checkNoClosedTomb(path);
    if (!isStore(path))
      throw new KeyringError('UNAVAILABLE', `There is no password store at ${path}.`, {
        hint: 'Make one with "pass init", or set pass.dir to the one that you have.',
      });
    checkCheckedOut(path);
    const program = findProgram('gpg2', 'gpg');
    // The store is there, so this must not lead to another one.
    if (!program)
      throw new KeyringError('STORE_FAILURE', 'gpg is not on the PATH.', { hint: 'Install GnuPG, or add its folder.' });
    return { ...openStore(new Folder(realpathSync(path)), new Gpg(program), options), identity: { dir: path } };
  },
  diagnose: async (options, call) => [
    { label: 'store', value: storePathOf(options) },
    { label: 'git history', value: mayExist(join(storePathOf(options), '.git')) ? 'yes' : 'no' },
    { label: 'gpg', value: findProgram('gpg2', 'gpg') ?? 'none' },
    ...(await (await import('./sync/status.js')).diagnose(storePathOf(options), options, call)),
  ],
});
