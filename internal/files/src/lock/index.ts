export { acquire, lockName, stillBusy, userLockFile } from './acquire.js';
export { PlaceInLine } from './line.js';
export { inspectLock, type Lock } from './lock-file.js';
