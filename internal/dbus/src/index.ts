export { BusError, type Connection, isBusError, isGone, isMissingObject, type Method } from './connection.js';
export {
  awaitSignal,
  failedToStart,
  isLeftOver,
  ownerOf,
  pidOf,
  programOf,
  runningNames,
  startableNames,
} from './directory.js';
export { type Lease, leaseSessionBus, withSessionBus } from './lease.js';
export { Clients, Service } from './service.js';
export { variant } from './signature.js';
export { isWalletOpen, saveWallet, type WalletKeeper } from './wallet-keeper.js';
