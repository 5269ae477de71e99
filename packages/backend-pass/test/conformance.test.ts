import { renameSync } from 'node:fs';
import { testConformance } from '@passwd-keyring/conformance/vitest';
import { noPass, PassAccount } from '@passwd-keyring/testing/pass';
import { afterAll, beforeAll, describe } from 'vitest';

describe.skipIf(noPass)('with a git history', () => {
  let account: PassAccount;
  beforeAll(async () => {
    account = await new PassAccount().start();
    await account.pass('git', 'init');
    Object.assign(process.env, account.home.variables, {
      // For the processes of another home.
      GNUPGHOME: account.home.file('.gnupg'),
      GIT_CONFIG_GLOBAL: account.home.file('.gitconfig'),
    });
  });
  afterAll(() => account.stop());
  testConformance({
    backend: '@passwd-keyring/backend-pass',
    options: () => ({ dir: account.store }),
    breakStore() {
      renameSync(account.store, `${account.store}.away`);
      return () => renameSync(`${account.store}.away`, account.store);
    },
    stallStore: () => account.freezeAgent(),
  });
});
