// For `--faults`: breaks and stalls the native binding, under which macOS's and Windows's stores cannot be made to fail.
import { createRequire } from 'node:module';

/** @type {(names: string[], before: () => Promise<unknown>) => () => void} */
function intercept(names, before) {
  // Not before now, since the backend's module may put a stand-in in its place.
  const { AsyncEntry } = createRequire(import.meta.url)('@napi-rs/keyring');
  const originals = Object.fromEntries(names.map((name) => [name, AsyncEntry.prototype[name]]));
  for (const name of names) {
    /** @type {(...args: unknown[]) => Promise<unknown>} */
    AsyncEntry.prototype[name] = async function (...args) {
      await before();
      return originals[name].apply(this, args);
    };
  }
  return () => Object.assign(AsyncEntry.prototype, originals);
}

/** @type {() => () => void} */
export const breakStore = () =>
  intercept(['getPassword', 'getSecret', 'deleteCredential'], () => Promise.reject(new Error('Platform failure')));

/** Holds back the next write. @type {() => () => void} */
export function stallStore() {
  let resume = () => {};
  const resumed = new Promise((resolve) => {
    resume = () => resolve(undefined);
  });
  const restore = intercept(['setPassword'], () => {
    restore();
    return resumed;
  });
  return resume;
}
