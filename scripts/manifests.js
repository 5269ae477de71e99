// What the build needs to know of each public package. It all comes from the package's manifest.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { root } from './run.js';

/**
 * @typedef {object} Manifest
 * @property {Record<string, unknown>} exports
 * @property {string[]} [programs] files that are run as processes of their own, and are not exported
 * @property {Record<string, string>} [dependencies]
 * @property {Record<string, string>} [peerDependencies]
 *
 * @typedef {object} Entry
 * @property {string} subpath
 * @property {string} name its files are `dist/<name>.cjs`, and so on
 * @property {string} source
 *
 * @typedef {object} Package
 * @property {string} folder
 * @property {Entry[]} entries
 * @property {Record<string, string>} programs the source of each, by its name
 * @property {(specifier: string) => boolean} isExternal all else that the source imports is inlined
 */

/** Finder leaves files among the packages, and git the `dist` of one from another branch. */
export const PUBLIC_FOLDERS = [
  ...readdirSync(join(root, 'packages')).map((name) => join(root, 'packages', name)),
  join(root, 'conformance'),
].filter((folder) => existsSync(join(folder, 'package.json')));

/** These serve our other packages. The root package has those built in, so it does not export them. */
const BETWEEN_PACKAGES = ['./internal', './front-end'];

/** @type {(folder: string) => Manifest} */
export const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

/** @type {(subpath: string) => boolean} */
const isJson = (subpath) => subpath.endsWith('.json');

/** @type {(manifest: Manifest) => Package['isExternal']} */
function isDependencyOf({ dependencies, peerDependencies }) {
  const names = Object.keys({ ...dependencies, ...peerDependencies });
  return (specifier) => names.some((name) => specifier === name || specifier.startsWith(`${name}/`));
}

/**
 * The subpath `./vault` is built from `src/vault.ts`.
 * @type {(folder: string) => Package}
 */
function packageIn(folder) {
  const manifest = manifestOf(folder);
  /** @type {(name: string) => string} */
  const sourceOf = (name) => join(folder, `src/${name}.ts`);
  const subpaths = Object.keys(manifest.exports).filter((subpath) => !isJson(subpath));
  return {
    folder,
    entries: subpaths.map((subpath) => {
      const name = subpath.slice(2) || 'index';
      return { subpath, name, source: sourceOf(name) };
    }),
    programs: Object.fromEntries((manifest.programs ?? []).map((name) => [name, sourceOf(name)])),
    isExternal: isDependencyOf(manifest),
  };
}

/**
 * `passwd-keyring` is built from the source of all the others. `@passwd-keyring/auto/config` is its `./auto/config`.
 * @type {(packages: Package[]) => Package}
 */
function rootPackageOf(packages) {
  const entries = packages.flatMap(({ folder, entries }) =>
    entries
      .filter(({ subpath }) => !BETWEEN_PACKAGES.includes(subpath))
      .map(({ subpath, source }) => {
        const path = basename(folder) + subpath.slice(1);
        return { subpath: `./${path}`, name: path.replaceAll('/', '-'), source };
      }),
  );
  const main = entries.filter(({ name }) => name === 'auto').map((entry) => ({ ...entry, subpath: '.' }));
  return {
    folder: root,
    entries: [...main, ...entries],
    programs: Object.assign({}, ...packages.map(({ programs }) => programs)),
    isExternal: isDependencyOf(manifestOf(root)),
  };
}

/** @type {() => Package[]} */
export function allPackages() {
  const packages = PUBLIC_FOLDERS.map(packageIn);
  return [rootPackageOf(packages), ...packages];
}

/**
 * Points the manifest at the built files. `typesVersions` is for TypeScript's `node10`, which reads no `exports`.
 * @type {(built: Package) => void}
 */
export function writeExports({ folder, entries }) {
  const manifest = manifestOf(folder);
  const json = Object.entries(manifest.exports).filter(([subpath]) => isJson(subpath));
  const code = entries.map(({ subpath, name }) => [
    subpath,
    { import: `./dist/${name}.js`, require: `./dist/${name}.cjs` },
  ]);
  const types = [
    ...entries.filter(({ subpath }) => subpath !== '.').map(({ subpath, name }) => [subpath, `./dist/${name}.d.cts`]),
    ...json.filter(([subpath, file]) => file !== subpath),
  ].map(([subpath, file]) => [String(subpath).slice(2), [file]]);
  const updated = {
    ...manifest,
    exports: Object.fromEntries([...code, ...json]),
    typesVersions: types.length > 0 ? { '*': Object.fromEntries(types) } : undefined,
  };
  if (JSON.stringify(updated) === JSON.stringify(manifest)) return;
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(updated, null, 2)}\n`);
}
