import { testConformance } from '@passwd-keyring/conformance/vitest';
import { faultsOfDaemon } from '@passwd-keyring/testing/faults';
import { forThisSuite } from '@passwd-keyring/testing/fixtures';
import { noKWallet, startKWallet } from '@passwd-keyring/testing/kwallet';
import { startKWallet6 } from '@passwd-keyring/testing/kwallet6';
import { noNewerDebian } from '@passwd-keyring/testing/sandbox';
import { describe } from 'vitest';

const backend = '@passwd-keyring/backend-kwallet';

describe.skipIf(noKWallet)('kwalletd5', () => {
  const daemon = forThisSuite(startKWallet);
  testConformance({ backend, ...faultsOfDaemon(daemon) });
});

describe.skipIf(noNewerDebian)('KWallet 6.30', () => {
  const daemon = forThisSuite(startKWallet6);
  testConformance({ backend, ...faultsOfDaemon(daemon) });
});
