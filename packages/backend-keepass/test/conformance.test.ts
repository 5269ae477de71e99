import { homedir } from 'node:os';
import { testConformance } from '@passwd-keyring/conformance/vitest';
import { faultsOfFile } from '@passwd-keyring/testing/faults';
import { noKeePassTools } from '@passwd-keyring/testing/keepass';
import { describe } from 'vitest';
import { CHEAP, writeWithPerl } from './set-up.js';

const backend = '@passwd-keyring/backend-keepass';
let files = 0;
// A file for each case, or the recycle bin would grow with all that the earlier ones cleared.
const freshFile = (ending) => ({
  file: `${homedir()}/${++files}.${ending}`,
  masterPassword: 'master',
  create: true,
  ...CHEAP,
});

describe.each([false, true])('KDBX 4, lazySave: %s', (lazySave) => {
  testConformance({ backend, ...faultsOfFile(), options: () => ({ ...freshFile('kdbx'), lazySave }) });
});

describe.skipIf(noKeePassTools).each(['kdbx', 'kdb'])('a .%s that File::KeePass made', (ending) => {
  async function options() {
    const fresh = freshFile(ending);
    await writeWithPerl(fresh);
    return fresh;
  }
  testConformance({ backend, ...faultsOfFile(), options });
});
