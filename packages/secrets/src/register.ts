// For `node --import @passwd-keyring/secrets/register`.
import { inject } from './open.js';
import { isThreadOfInjectedApp } from './read/outer-run.js';

try {
  if (!isThreadOfInjectedApp()) await inject();
} catch (error) {
  console.error(`passwd-keyring: ${(error as Error).message}`);
  process.exit(1);
}
