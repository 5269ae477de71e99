export { KeyringError, type KeyringErrorCode } from '@passwd-keyring/base';
export type {
  Backend,
  CallOptions,
  Entry,
  Finding,
  Identity,
  Key,
  Keyring,
  LockOptions,
  OpenOptions,
  OptionInfo,
  OptionType,
  PasswordChange,
  Patience,
  SharedBy,
  StoreInfo,
  StoreKeyring,
} from './contract.js';
export { withDeadline } from './deadline.js';
export { defineBackend } from './define-backend.js';
export { escapeText, joinNames, splitNames, unescapeText } from './escape.js';
export { singleFlight } from './single-flight.js';
export type { BackendDefinition, Call, LockRequest, Replacement, Settings, Store, StoreLock } from './store.js';
