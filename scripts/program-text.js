// `import text from './worker.js?text'` gives that module, with all that it imports, as the text of one script.
// A worker thread can be started from it whatever an app's bundler does with our files, and in a single executable.
import { join } from 'node:path';
import { build } from 'rolldown';
import { builtIns } from './built-ins.js';
import { root } from './run.js';

const SUFFIX = '?text';

/** @type {Map<string, Promise<{ code: string, moduleIds: string[] }>>} */
const scripts = new Map();

/** @type {(input: string, ownUrl: string) => Promise<{ code: string, moduleIds: string[] }>} */
async function scriptOf(input, ownUrl) {
  const { output } = await build({
    cwd: root,
    input,
    write: false,
    platform: 'node',
    tsconfig: join(root, 'tsconfig.json'),
    plugins: [builtIns('cjs')],
    transform: { target: 'node20.19', define: { 'import.meta.url': ownUrl } },
    checks: { pluginTimings: false, ineffectiveDynamicImport: false },
    onLog(level, log) {
      if (level === 'warn') throw new Error(log.message);
    },
    output: {
      format: 'cjs',
      strict: true,
      codeSplitting: false,
      dynamicImportInCjs: false,
      comments: false,
      // Lines stay short, since Node prints the whole line of an uncaught error.
      minify: { mangle: { keepNames: true }, compress: false, codegen: { removeWhitespace: false } },
    },
  });
  return output[0];
}

/**
 * `ownUrl` is the expression that stands for `import.meta.url`. The files that went in are added to `inlined`.
 * @type {(ownUrl: string, inlined: string[]) => import('rolldown').Plugin}
 */
export const programText = (ownUrl, inlined) => ({
  name: 'program text',
  resolveId: {
    order: 'pre',
    filter: { id: /\?text$/ },
    async handler(specifier, importer) {
      const source = await this.resolve(specifier.slice(0, -SUFFIX.length), importer);
      return source && source.id + SUFFIX;
    },
  },
  load: {
    filter: { id: /\?text$/ },
    async handler(id) {
      const script = scripts.get(id) ?? scriptOf(id.slice(0, -SUFFIX.length), ownUrl);
      scripts.set(id, script);
      const { code, moduleIds } = await script;
      inlined.push(...moduleIds);
      return { code: `export default ${JSON.stringify(code)};`, moduleType: 'js' };
    },
  },
});
