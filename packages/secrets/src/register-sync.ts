// For `node --require @passwd-keyring/secrets/register`, which cannot await. So a thread does what `register.ts` does.
import { Thread } from '@passwd-keyring/sync/thread';
import { isThreadOfInjectedApp } from './read/outer-run.js';
import type { RegisterService } from './register-worker.js';
import program from './register-worker.js?text';

const WAITING = { backend: 'secrets' };

function injectSync(): void {
  const thread = new Thread<RegisterService>(program, WAITING.backend);
  // The thread is stopped with the process, and runs no listener of its own then.
  process.once('exit', () => thread.hasEnded || thread.call('removePrivateFiles', [], WAITING));
  for (const [name, value] of thread.call('inject', [], WAITING)) {
    if (value === undefined) Reflect.deleteProperty(process.env, name);
    else process.env[name] = value;
  }
}

try {
  if (!isThreadOfInjectedApp()) injectSync();
} catch (error) {
  console.error(`passwd-keyring: ${(error as Error).message}`);
  process.exit(1);
}
