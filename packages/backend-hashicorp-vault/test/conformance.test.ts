import { testConformance } from '@passwd-keyring/conformance/vitest';
import { noVault } from '@passwd-keyring/testing/hashicorp-vault';
import { describe } from 'vitest';
import { freshGroup, serverForSuite } from './set-up.js';

describe.skipIf(noVault)('a real Vault', () => {
  const server = serverForSuite();
  testConformance({
    backend: '@passwd-keyring/backend-hashicorp-vault',
    options: () => ({ address: server.address, token: server.token, path: `secret/${freshGroup()}` }),
    breakStore: () => server.seal(),
    stallStore: () => server.freeze(),
  });
});
