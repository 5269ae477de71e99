// What the build needs to know of each public package. It all comes from the package's manifest.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './run.js';

/**
 * @typedef {object} Manifest
 * @property {Record<string, unknown>} exports
 * @property {string[]} [programs] files that are run as processes of their own, and are not exported
 * @property {Record<string, string>} [dependencies]
 * @property {Record<string, string>} [peerDependencies]
 */

/** Finder leaves files among the packages, and git the `dist` of one from another branch. */
export const PUBLIC_FOLDERS = [
  ...readdirSync(join(root, 'packages')).map((name) => join(root, 'packages', name)),
  join(root, 'conformance'),
].filter((folder) => existsSync(join(folder, 'package.json')));

/** @type {(folder: string) => Manifest} */
export const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

/** @type {(manifest: Manifest) => string[]} */
export const modulesOf = ({ exports }) => Object.keys(exports).filter((subpath) => !subpath.endsWith('.json'));

/** @type {(folder: string) => Record<string, string>} */
export const programsOf = (folder) =>
  Object.fromEntries((manifestOf(folder).programs ?? []).map((name) => [name, join(folder, `src/${name}.ts`)]));

/**
 * Everything else that the source imports is inlined.
 * @type {(manifest: Manifest) => (specifier: string) => boolean}
 */
export const isDependencyOf = (manifest) => (specifier) =>
  Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }).some(
    (name) => specifier === name || specifier.startsWith(`${name}/`),
  );
