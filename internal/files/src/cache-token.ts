// What keeps the agent's cache from going stale. A writer may not reach the agent: it may be suspended, or in another
// runtime folder. So what is cached is filed under a token from the user's state folder, and each write removes that.
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from './attempt.js';
import { lockFolder, lockFolders } from './user-folders.js';

const NAME = 'cache-token';

export const cacheTokenFile = (): string => join(lockFolder(), NAME);

/** `undefined` if nothing has been cached since the last write. */
export function cacheToken(): string | undefined {
  return attempt(() => readFileSync(cacheTokenFile(), 'utf8'), 'ENOENT', 'CONFIG');
}

export function makeCacheToken(): void {
  attempt(() => writeFileSync(cacheTokenFile(), crypto.randomUUID(), { flag: 'wx', mode: 0o600 }), 'EEXIST');
}

/** It makes no folder, since every write calls it. */
export function endCache(): void {
  for (const file of lockFolders().map((folder) => join(folder, NAME))) {
    if (existsSync(file)) attempt(() => rmSync(file, { force: true }), 'EACCES', 'EPERM', 'EROFS', 'EBUSY');
  }
}
