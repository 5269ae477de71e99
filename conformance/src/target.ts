import { existsSync } from 'node:fs';
import { isAbsolute, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Backend } from '@passwd-keyring/api';
import { importModule, locatePackage } from '@passwd-keyring/loader';

export type Options = Record<string, unknown>;

/** Begins a fault, and gives what ends it. */
export type Fault = (options: Options) => (() => unknown) | Promise<() => unknown>;

/** The backend under test. */
export interface Target {
  /**
   * The module whose default export is the backend: a URL, a path or a package name, the last two from the working
   * directory. It is a module and not an object because other processes load it too.
   */
  backend: string | URL;
  /** Passed to `open`, and as JSON to the other processes. A function is called at the start of each case. */
  options?: Options | (() => Options | Promise<Options>);
  /** Set for a store that is not persistent but outlives a process, such as a login session's cache. */
  outlivesProcess?: boolean;
  /** Kills the store and starts it again, so that `isPersistent()` can be checked against that too. */
  restart?: (() => void | Promise<void>) | undefined;
  /** Makes the store fail, as by stopping its server or damaging its file. It gets the case's options. */
  breakStore?: Fault | undefined;
  /** Makes the store slow: what is sent to it now takes effect only once the fault is ended. */
  stallStore?: Fault | undefined;
  /** Chooses the model-based case's calls. Default 1. */
  seed?: number;
  /** Milliseconds after which a case counts as hung. Default 120,000. */
  caseTimeout?: number;
}

export function locate(backend: string | URL): string {
  if (backend instanceof URL) return backend.href;
  if (typeof backend !== 'string') {
    throw new TypeError('backend must be the URL, path or name of a module: other processes have to load it too.');
  }
  if (backend.startsWith('file:')) return backend;
  const path = /\.[cm]?[jt]s$/.test(backend) && existsSync(backend) ? resolve(backend) : backend;
  const found = locatePackage(path, [resolve('_')]);
  if (found && isAbsolute(found)) return pathToFileURL(found).href;
  throw new Error(`Cannot find the module ${backend} from ${process.cwd()}. Give the path of its entry file.`);
}

export async function loadModule(url: string): Promise<Record<string, unknown>> {
  try {
    return await importModule(url);
  } catch (cause) {
    if (!/\.[cm]?ts$/.test(url) || Object(cause).code !== 'ERR_UNKNOWN_FILE_EXTENSION') throw cause;
    throw new Error(
      `This Node cannot load TypeScript, as ${url} is. Name the compiled file, use Node 22.18 or later, or install tsx and set NODE_OPTIONS="--import tsx".`,
      { cause },
    );
  }
}

export async function loadBackend(url: string): Promise<Backend<Options>> {
  const { default: exported } = Object(await loadModule(url));
  // CommonJS that was compiled from an ES module has the default export one level down.
  const backend = exported?.open ? exported : exported?.default;
  if (typeof backend?.open !== 'function') {
    throw new TypeError(`${url} has no backend as its default export. Write: export default defineBackend({ … })`);
  }
  return backend;
}
