import { testConformance } from '@passwd-keyring/conformance/vitest';
import { faultsOfDaemon } from '@passwd-keyring/testing/faults';
import { forThisSuite } from '@passwd-keyring/testing/fixtures';
import { noKeePassXC, startKeePassXC } from '@passwd-keyring/testing/keepassxc';
import { noKWallet, startKWallet } from '@passwd-keyring/testing/kwallet';
import { describe } from 'vitest';

const backend = '@passwd-keyring/backend-secret-service';

describe.skipIf(noKeePassXC)('KeePassXC', () => {
  const daemon = forThisSuite(startKeePassXC);
  testConformance({ backend, ...faultsOfDaemon(daemon) });
});

describe.skipIf(noKWallet)("kwalletd's own Secret Service", () => {
  const daemon = forThisSuite(startKWallet);
  testConformance({ backend, ...faultsOfDaemon(daemon) });
});
