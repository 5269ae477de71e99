// For passwd-keyring's own packages. What is exported here may change in any release.
export { Catalog } from './config/catalog.js';
export { ConfigFile, sectionOf } from './config/editing.js';
export { COMMON_OPTIONS } from './config/keys.js';
export { groupFlag, personalError } from './select/messages.js';
