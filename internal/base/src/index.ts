export { KeyringError, type KeyringErrorCode } from './error.js';
export {
  brand,
  emitWarning,
  inTurn,
  processWide,
  redirectWarnings,
  type WarningRequest,
  warnNow,
  warnOnce,
} from './process-wide.js';
export { nextTurn, now, sleep, startTimer } from './real-time.js';
export { isSecretUser, redact } from './redact.js';
export { shellWord } from './shell-word.js';
