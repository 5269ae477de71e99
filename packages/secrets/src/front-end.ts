// For passwd-keyring's own front ends. What is exported here may change in any release.

export { entryKeysOf, envOfRealm } from './model/address.js';
export { record, recordCall } from './audit/log.js';
export { LARGEST_BUNDLE } from './transfer/bundles.js';
export { copyInto } from './transfer/copy.js';
export { matchesGlob } from './model/glob.js';
export { ago } from './model/metadata.js';
export { readProjectFile } from './project/file.js';
export { injectFrom } from './secrets.js';
export { isSameStore, isTeamStore } from './read/store.js';
export { tellTheSameIssuer } from './validation/providers.js';
