export { attempt, codeOf, ignoring, orUndefined, whyNotWritten } from './attempt.js';
export { cacheToken, cacheTokenFile, endCache, makeCacheToken } from './cache-token.js';
export { findProgram, systemShell, windowsProgram } from './find-program.js';
export { brokenLinkIn, expandHome, mayExist, shortenHome } from './path.js';
export { isInBackground, isRunning, pidSpace, startOf, statusOf } from './processes.js';
export { readStart, readTextUpTo, stampOf } from './read.js';
export { replaceFile } from './replace-file.js';
export {
  CREDENTIAL_NAME,
  configFolder,
  hasUserFile,
  isPrivateFolder,
  lockFolder,
  makeFolder,
  masterPasswordCredential,
  stateFile,
  stateFolder,
  temporaryFolder,
  usualDataFolder,
  usualStateFolder,
} from './user-folders.js';
