// Our native packages, from a single executable or from node_modules, and the part of the keyring binding that we use.
import { KeyringError } from '@passwd-keyring/api';
import { loadEmbedded } from './embedded.js';
import { locatePackage, requireFrom } from './packages.js';

const PACKAGE = '@napi-rs/keyring';

/** Each call fails unless the store answered. `null` and `false` mean that it has no such entry. */
export interface NativeEntry {
  getPassword(): Promise<string | null | undefined>;
  getSecret(): Promise<ArrayLike<number> | null | undefined>;
  setPassword(password: string): Promise<unknown>;
  setSecret(secret: Uint8Array): Promise<unknown>;
  deleteCredential(): Promise<boolean>;
}

/** The part of the binding that we use. */
export interface Binding {
  AsyncEntry: {
    new (service: string, user: string): NativeEntry;
    withTarget(target: string, service: string, user: string): NativeEntry;
  };
  findCredentialsAsync(service: string, target: string): Promise<{ account: string; password: string }[]>;
}

export function requireNative<Module>(name: string): Module {
  const embedded = loadEmbedded(name);
  if (embedded) return embedded as Module;
  const file = locatePackage(name);
  if (!file) throw new Error(`Cannot find the package ${name}.`);
  return requireFrom(file)(file);
}

/** On another system the binding would reach another store, so there it is `UNAVAILABLE` too. */
export function loadBinding(platform: 'darwin' | 'win32'): Binding {
  if (process.platform !== platform) {
    const system = platform === 'darwin' ? 'macOS' : 'Windows';
    throw new KeyringError('UNAVAILABLE', `This store exists only on ${system}.`, {
      hint: 'Use another backend here.',
    });
  }
  try {
    return requireNative<Binding>(PACKAGE);
  } catch (cause) {
    const error = new KeyringError('UNAVAILABLE', `The native package ${PACKAGE} did not load.`, {
      // An executable has the package in it, and could not unpack or load it.
      hint:
        cause instanceof AggregateError
          ? cause.errors[0]?.message
          : 'Install it with its optional dependencies, beside your bundle if you use one.',
      cause,
    });
    // The mark keeps `getKeyring` from taking this for a machine with no store.
    throw Object.assign(error, { isBrokenInstall: true });
  }
}
