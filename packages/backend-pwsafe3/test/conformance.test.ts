import { homedir } from 'node:os';
import { testConformance } from '@passwd-keyring/conformance/vitest';
import { faultsOfFile } from '@passwd-keyring/testing/faults';
import { describe } from 'vitest';

describe.each([false, true])('lazySave: %s', (lazySave) => {
  const options = {
    file: `${homedir()}/${lazySave}.psafe3`,
    masterPassword: 'master',
    iterations: 2048,
    lazySave,
    create: true,
  };
  testConformance({
    backend: '@passwd-keyring/backend-pwsafe3',
    options,
    ...faultsOfFile((file) => file.replace(/psafe3$/, 'plk')),
  });
});
