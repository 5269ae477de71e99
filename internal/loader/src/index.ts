export { type Binding, loadBinding, type NativeEntry } from './keyring-binding.js';
export { importModule, locatePackage, requireNative, searchFolders } from './packages.js';
export { canRunProgram, programFile } from './programs.js';
