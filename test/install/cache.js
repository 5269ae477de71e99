// Large things that the tests need are kept where `npm ci` and a new clone do not take them away.
import { homedir } from 'node:os';
import { join } from 'node:path';

// Tests have another HOME.
export const TEST_CACHE = join(process.env.REAL_HOME ?? homedir(), '.cache/passwd-keyring-tests');
