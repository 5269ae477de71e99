export type { MasterPasswordOptions, VaultOptions } from './about.js';
export { diagnoseVault } from './diagnose.js';
export { agreedPassword, type Entries, type Format, type Source } from './format.js';
export { inSlices } from './slices.js';
export { openVaultStore } from './store.js';
export { type TotpCode, type TotpSettings, totp } from './totp.js';
export { type SaveAsOptions, WholeFile, type WholeFileOptions } from './whole-file.js';
