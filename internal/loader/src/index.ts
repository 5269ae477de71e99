export { importModule, locatePackage, searchFolders } from './packages.js';
export { canRunProgram, programFile } from './programs.js';
