export { KeyringError, type KeyringErrorCode } from './error.js';
export { brand, inTurn, processWide, warnOnce } from './process-wide.js';
export { nextTurn, now, sleep, startTimer } from './real-time.js';
