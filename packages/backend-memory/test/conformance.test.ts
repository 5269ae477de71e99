import { testConformance } from '@passwd-keyring/conformance/vitest';
import { vi } from 'vitest';

testConformance({
  backend: '@passwd-keyring/backend-memory',
  breakStore() {
    const spy = vi.spyOn(globalThis[Symbol.for('passwd-keyring.memory')], 'get').mockImplementation(() => {
      throw new Error('broken');
    });
    return () => spy.mockRestore();
  },
});
