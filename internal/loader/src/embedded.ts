// The native files that an author has built into a single executable. The system loads native code only from a real
// file, so each is unpacked first.
import { existsSync, lstatSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, toNamespacedPath } from 'node:path';
import {
  isPrivateFolder,
  makeFolder,
  orUndefined,
  replaceFile,
  temporaryFolder,
  usualStateFolder,
} from '@passwd-keyring/files';

const WRITABLE_BY_OTHERS = 0o022;
const STICKY = 0o1000;

interface Bun {
  main: string;
  embeddedFiles: { name: string }[];
}

/** Node's asset is called `keyring.node`. Bun keeps each file's own name, such as `keyring.darwin-arm64-1a2b.node`. */
function embeddedAs(stem: string): Buffer[] {
  const bun: Bun | undefined = Reflect.get(globalThis, 'Bun');
  if (bun) {
    return bun.embeddedFiles
      .filter(({ name }) => new RegExp(`^${stem}\\b.*\\.node$`).test(name))
      .map(({ name }) => readFileSync(`${dirname(bun.main)}/${name}`));
  }
  const sea = process.getBuiltinModule('node:sea');
  const asset = sea?.isSea() ? orUndefined(() => sea.getAsset(`${stem}.node`)) : undefined;
  return asset ? [Buffer.from(asset)] : [];
}

/** Whoever may write to a folder above could swap ours for another, between the check of a file and its loading. */
function isBeyondOthers(folder: string): boolean {
  if (process.platform === 'win32') return true;
  const stats = statSync(folder, { throwIfNoEntry: false });
  if (stats) {
    const { uid, mode } = stats;
    const isOpen = (mode & WRITABLE_BY_OTHERS) !== 0 && (mode & STICKY) === 0;
    if (isOpen || (uid !== 0 && uid !== process.getuid?.())) return false;
  }
  const real = stats ? realpathSync(folder) : folder;
  return dirname(real) === real || isBeyondOthers(dirname(real));
}

/** Gives the path of a file with just these bytes, in a folder that only this user can write to. */
export function unpack(stem: string, bytes: Buffer, folder: string): string {
  if (isBeyondOthers(dirname(folder))) makeFolder(folder);
  if (!existsSync(folder) || !isPrivateFolder(folder) || !isBeyondOthers(folder))
    throw new Error(`${folder} is not private, so ${stem}.node was not unpacked there.`);

  // Tools with other releases of it share the folder, and Windows cannot replace a file that is loaded.
  const digest = process.getBuiltinModule('node:crypto').createHash('sha256').update(bytes).digest('hex');
  const file = join(realpathSync(folder), `${stem}-${digest.slice(0, 16)}.node`);
  const isIntact = (): boolean =>
    lstatSync(file, { throwIfNoEntry: false })?.isFile() === true && readFileSync(file).equals(bytes);
  try {
    if (!isIntact()) replaceFile(file, bytes, { mode: 0o700 });
  } catch (error) {
    // Another run may have got in first.
    if (!isIntact()) throw error;
  }
  if (!isIntact()) throw new Error(`${file} is not what was unpacked.`);
  return file;
}

/** A home may be read-only, or allow no code to run. On Windows, nothing tells whether the temporary folder is private. */
function unpackingFolders(): string[] {
  const inHome = orUndefined(() => join(usualStateFolder(), 'native'));
  return [inHome ?? [], process.platform === 'win32' ? [] : temporaryFolder()].flat();
}

function loadFirstOf(stem: string, files: Buffer[]): unknown {
  const failures: unknown[] = [];
  for (const folder of unpackingFolders()) {
    for (const bytes of files) {
      try {
        const module = { exports: {} };
        process.dlopen(module, toNamespacedPath(unpack(stem, bytes, folder)));
        return module.exports;
      } catch (error) {
        failures.push(error);
      }
    }
  }
  throw new AggregateError(failures, `The ${stem}.node in this executable did not load.`);
}

const loaded = new Map<string, unknown>();

/** Takes a package's name. `undefined` unless this is a single executable with that package's native file in it. */
export function loadEmbedded(name: string): unknown {
  const [, stem = name] = /\/([a-z\d]+)/.exec(name) ?? [];
  if (!loaded.has(stem)) {
    const files = embeddedAs(stem);
    loaded.set(stem, files.length > 0 ? loadFirstOf(stem, files) : undefined);
  }
  return loaded.get(stem);
}
