// Has the built code reach Node's own modules through `process.getBuiltinModule`, since neither usual way will do.
// An `import` reads every export of the module, and so loads all that Node would have put off. A `require()` fails
// once an app's bundler has made an ES module of it.
import { isBuiltin } from 'node:module';
import { relative } from 'node:path';
import { root } from './run.js';

const PREFIX = '\0built-in';

/**
 * The bundler drops the names that are not used.
 * @type {(specifier: string) => string}
 */
const esModuleFor = (specifier) =>
  [
    `const builtIn = /* @__PURE__ */ process.getBuiltinModule('${specifier}');`,
    'export default builtIn;',
    ...Object.keys(process.getBuiltinModule(specifier) ?? {}).map(
      (name) => `export const ${name} = /* @__PURE__ */ Reflect.get(builtIn, '${name}');`,
    ),
  ].join('\n');

/** @type {(specifier: string) => string} */
const commonJsFor = (specifier) => `module.exports = process.getBuiltinModule('${specifier}');`;

/** @type {(format: 'esm' | 'cjs') => import('rolldown').Plugin} */
export const builtIns = (format) => ({
  name: 'built-ins',
  resolveId: {
    filter: { id: /^[\w:/]+$/ },
    handler(specifier, importer = '', { kind }) {
      if (!isBuiltin(specifier) || (kind === 'dynamic-import' && format === 'esm')) return null;
      // Each importer has a module of its own, which goes into its chunk. A shared one would be another file to load.
      const id = [PREFIX, relative(root, importer), kind, specifier].join('|');
      return { id, moduleSideEffects: false };
    },
  },
  load: {
    filter: { id: new RegExp(`^${PREFIX}`) },
    handler(id) {
      const [kind, specifier = ''] = id.split('|').slice(-2);
      return { code: kind === 'import-statement' ? esModuleFor(specifier) : commonJsFor(specifier), moduleType: 'js' };
    },
  },
});
