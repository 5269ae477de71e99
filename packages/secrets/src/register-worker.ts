// The program of the thread that `register-sync.ts` starts.
import { serve } from '@passwd-keyring/sync/serve';
import { inject } from './open.js';
import { removePrivateFiles } from './read/private-files.js';

export type RegisterService = {
  /** Gives the variables that it changed, since the caller's `process.env` may be another object. */
  inject(): Promise<[name: string, value: string | undefined][]>;
  removePrivateFiles(): void;
};

serve({
  async inject() {
    const before = { ...process.env };
    await inject();
    const changed = Object.keys({ ...before, ...process.env }).filter((name) => process.env[name] !== before[name]);
    return changed.map((name) => [name, process.env[name]]);
  },
  removePrivateFiles,
} satisfies RegisterService);
