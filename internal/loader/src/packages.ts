// Loads packages by a name that a bundler must not follow: it can inline neither a native module nor one that is
// named only at run time. So Node's loader is reached in ways that no bundler or test runner rewrites.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

import { exports as exportsOf } from 'resolve.exports';

export const requireFrom = (file: string): NodeJS.Require =>
  process.getBuiltinModule('node:module').createRequire(file);

/** Beside our own code, then beside the main script, then beside a compiled app. Never in the working directory. */
function searchStarts(): string[] {
  const starts = [import.meta.url, process.argv[1], process.execPath];
  return starts.filter((start) => start !== undefined);
}

/** Where `locatePackage` starts, for a message. */
export const searchFolders = (): string[] => [
  ...new Set(searchStarts().map((start) => dirname(start.startsWith('file:') ? fileURLToPath(start) : start))),
];

/** `require.resolve` does not find a package that is for `import` alone. */
function locateForImport(name: string, start: string): string | undefined {
  const packageName = /^(@[^/]+\/)?[^/]+/.exec(name)?.[0] ?? name;
  const folders = (requireFrom(start).resolve.paths(name) ?? []).map((path) => join(path, packageName));
  const folder = folders.find((each) => existsSync(join(each, 'package.json')));
  if (!folder) return name;
  try {
    const [file] = exportsOf(JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')), name) ?? [];
    return file && join(folder, file);
  } catch {
    return undefined;
  }
}

/** What to give `importModule` for an installed package, or `undefined` if there is none. It loads no code. */
export function locatePackage(name: string, starts: string[] = searchStarts()): string | undefined {
  for (const start of starts) {
    try {
      return requireFrom(start).resolve(name);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ERR_PACKAGE_PATH_NOT_EXPORTED')
        return locateForImport(name, start);
    }
  }
  return undefined;
}

/** Takes a file's path or URL, or a package's name. */
export async function importModule(module: string): Promise<{ default?: unknown }> {
  const specifier = isAbsolute(module) ? pathToFileURL(module).href : module;
  try {
    return await new Function('specifier', 'return import(specifier)')(specifier);
  } catch (error) {
    // Jest has no `import()` without a flag.
    const hasNoImport = error instanceof EvalError || /^ERR_VM_DYNAMIC_IMPORT/.test(Object(error).code);
    if (!hasNoImport || !specifier.startsWith('file:')) throw error;
    return { default: requireFrom(specifier)(fileURLToPath(specifier)) };
  }
}
