// Has Node keep our compiled code, where it can: from 22.1. It is loaded before that code, so it imports none of it.
import { mkdirSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';

function cacheFolder(): string | undefined {
  const { XDG_CACHE_HOME = '', LOCALAPPDATA } = process.env;
  // Under `sudo`, the home may be another user's, whose files must not become our code.
  if (process.getuid && statSync(homedir()).uid !== process.getuid()) return undefined;
  const usual = join(homedir(), process.platform === 'darwin' ? 'Library/Application Support' : '.cache');
  const base = isAbsolute(XDG_CACHE_HOME) ? XDG_CACHE_HOME : (process.platform === 'win32' && LOCALAPPDATA) || usual;
  return isAbsolute(base) ? join(base, 'passwd-keyring', 'compiled') : undefined;
}

try {
  const enableCompileCache = Reflect.get(process.getBuiltinModule('node:module'), 'enableCompileCache');
  // Node's own choice is a temporary folder that every user can write to.
  const folder = enableCompileCache && cacheFolder();
  if (folder) {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    enableCompileCache(folder);
  }
} catch {
  // With no home, the command only starts more slowly.
}
