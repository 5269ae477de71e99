// For passwd-keyring's own front ends. What is exported here may change in any release.

export { logEvent, logToolCall } from './audit/log.js';
export { type Cell, type Finding, type Row, type Survey, surveyOf } from './audit/survey.js';
export { entryKeysOf, envOfRealm } from './model/address.js';
export { matchesGlob } from './model/glob.js';
export { ago } from './model/metadata.js';
export { injectFrom, openFor } from './open.js';
export {
  chooseStoreAgain,
  compare,
  type Difference,
  everyValue,
  isEmptyProject,
  manifestOf,
  type Unset,
  unsetIn,
} from './overviews.js';
export { isProtected } from './project/declarations.js';
export { type ProjectFile, readProjectFile } from './project/file.js';
export { needsTrust } from './project/trust.js';
export { removePrivateFiles } from './read/private-files.js';
export { isSameStore, isTeamStore } from './read/store.js';
export type { NamedValue } from './read/variables.js';
export { LARGEST_BUNDLE } from './transfer/bundles.js';
export { copyInto } from './transfer/copy.js';
export { tellTheSameIssuer } from './validation/providers.js';
