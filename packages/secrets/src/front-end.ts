// For passwd-keyring's own front ends. What is exported here may change in any release.

export { logEvent, logToolCall } from './audit/log.js';
export { entryKeysOf, envOfRealm } from './model/address.js';
export { matchesGlob } from './model/glob.js';
export { ago } from './model/metadata.js';
export { readProjectFile } from './project/file.js';
export { isSameStore, isTeamStore } from './read/store.js';
export { injectFrom } from './secrets.js';
export { LARGEST_BUNDLE } from './transfer/bundles.js';
export { copyInto } from './transfer/copy.js';
export { tellTheSameIssuer } from './validation/providers.js';
