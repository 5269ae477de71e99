// For passwd-keyring's own front ends. What is exported here may change in any release.

export { entryKeysOf, envOfRealm } from './address.js';
export { record, recordCall } from './audit.js';
export { LARGEST_BUNDLE } from './bundles.js';
export { copyInto } from './copying.js';
export { matchesGlob } from './glob.js';
export { ago } from './metadata.js';
export { readProjectFile } from './project-file.js';
export { injectFrom } from './secrets.js';
export { isSameStore, isTeamStore } from './store.js';
export { tellTheSameIssuer } from './validation/providers.js';
