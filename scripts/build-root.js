// Builds the root package, `passwd-keyring`, from the source of all the others.
// Its subpath `./backend-keepass/vault` is `dist/backend-keepass-vault.js`, from that package's `src/vault.ts`.
// One pattern exports every backend, from `dist/backends`, so that a new one needs no line in the manifest.
import { copyFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { bundle } from './bundle.js';
import { isDependencyOf, manifestOf, modulesOf, PUBLIC_FOLDERS, programsOf } from './manifests.js';
import { root } from './run.js';

/** @type {(subpath: string) => [name: string, source: string]} */
function entryOf(subpath) {
  const [, name, file = 'index'] = subpath.split('/');
  const folder = PUBLIC_FOLDERS.find((each) => basename(each) === name);
  return [subpath.slice(2).replace('/', '-'), `${folder}/src/${file}.ts`];
}

const manifest = manifestOf(root);
const subpaths = modulesOf(manifest).filter((subpath) => subpath !== '.' && subpath !== './backend-*');
const backends = PUBLIC_FOLDERS.filter((folder) => basename(folder).startsWith('backend-')).map((folder) => [
  basename(folder).replace('backend-', 'backends/'),
  `${folder}/src/index.ts`,
]);

await bundle({
  folder: root,
  modules: Object.fromEntries([...subpaths.map(entryOf), ...backends]),
  programs: Object.assign({}, ...PUBLIC_FOLDERS.map(programsOf)),
  isExternal: isDependencyOf(manifest),
});
copyFileSync(join(root, 'packages/secrets/schema.json'), join(root, 'dist/schema.json'));
