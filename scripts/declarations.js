// Bundles a package's type declarations from `.declarations`, where tsc puts those of all the source.
import { rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { build } from 'rolldown';
import { dts } from 'rolldown-plugin-dts';
import { root, run } from './run.js';

const DECLARATIONS = join(root, '.declarations');

/** @type {() => void} */
export function emitDeclarations() {
  rmSync(DECLARATIONS, { recursive: true, force: true });
  run('tsc -p scripts/tsconfig.declarations.json');
}

/** @type {(source: string) => string} */
const declarationOf = (source) => join(DECLARATIONS, relative(root, source)).replace(/\.ts$/, '.d.ts');

/** @type {import('rolldown').Plugin} */
const ourDeclarations = {
  name: 'our declarations',
  resolveId: {
    order: 'pre',
    filter: { id: /^@passwd-keyring\// },
    async handler(specifier) {
      const source = await this.resolve(specifier, join(root, 'scripts/declarations.js'));
      return source?.external ? source : source && declarationOf(source.id);
    },
  },
};

/**
 * The declarations for `import` only point at those for `require()`, so that a class is one type for both.
 * A plain re-export of `default` would name the whole CommonJS module.
 * @type {(entry: import('rolldown').OutputChunk) => string}
 */
function forImport({ name, exports }) {
  const module = `'./${name}.cjs'`;
  const named = `export { ${exports.filter((each) => each !== 'default').join(', ')} } from ${module};\n`;
  if (!exports.includes('default')) return named;
  return `import entry = require(${module});\n${named}export default entry.default;\n`;
}

/** @type {(built: import('./manifests.js').Package) => Promise<void>} */
export async function bundleDeclarations({ folder, entries, isExternal }) {
  const dist = join(folder, 'dist');
  const { output } = await build({
    cwd: root,
    input: Object.fromEntries(entries.map(({ name, source }) => [name, declarationOf(source)])),
    platform: 'node',
    tsconfig: join(root, 'tsconfig.json'),
    external: (specifier) => isExternal(specifier),
    plugins: [ourDeclarations, dts({ dtsInput: true, tsconfig: false })],
    // Otherwise an entry takes in the types that others share with it, and exports those too.
    experimental: { chunkOptimization: false },
    checks: { pluginTimings: false },
    output: {
      dir: dist,
      entryFileNames: '[name].d.cts',
      chunkFileNames: 'types/[hash].d.cts',
      // The plug-in drops this line of the source, which lets an app with an older `lib` read `Symbol.asyncDispose`.
      postBanner: '/// <reference lib="esnext.disposable" />',
    },
  });
  for (const file of output) {
    if (file.type === 'chunk' && file.isEntry) writeFileSync(join(dist, `${file.name}.d.ts`), forImport(file));
  }
}
