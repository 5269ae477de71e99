// Builds every package's `dist`. `import` gets ES modules, since Node takes longer to import CommonJS.
import { copyFileSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { build } from 'rolldown';
import { statusPage } from '../packages/dashboard/bundle.js';
import { builtIns } from './built-ins.js';
import { CHUNKS } from './chunks.js';
import { bundleDeclarations, emitDeclarations } from './declarations.js';
import { allPackages } from './manifests.js';
import { programText } from './program-text.js';
import { root } from './run.js';

/** @import { Entry, Package } from './manifests.js' */

/** These import a package that is only an ES module. `require()` gets that module. */
const ONLY_ESM = /(^|-)vitest$/;

/**
 * An entry that awaits at its top level has a twin for `require()`, such as `register-sync.ts`.
 * @type {(entry: Entry) => Entry}
 */
function forRequire(entry) {
  const twin = entry.source.replace(/\.ts$/, '-sync.ts');
  return existsSync(twin) ? { ...entry, source: twin } : entry;
}

/** The bundler's own stand-in throws once an app's bundler has made an ES module of our CommonJS. */
const OWN_URL = `typeof __filename === 'string' ? process.getBuiltinModule('node:url').pathToFileURL(__filename).href : undefined`;

/** @type {(entries: Entry[]) => Record<string, string>} */
const inputOf = (entries) => Object.fromEntries(entries.map(({ name, source }) => [name, source]));

/**
 * @param {Package} built
 * @param {'esm' | 'cjs'} format
 * @param {Record<string, string>} input
 * @returns {Promise<string[]>} the files that went in
 */
async function bundleAs({ folder, isExternal }, format, input) {
  const extension = format === 'esm' ? 'js' : 'cjs';
  /** @type {string[]} */
  const inText = [];
  const { output } = await build({
    cwd: root,
    input,
    platform: 'node',
    tsconfig: join(root, 'tsconfig.json'),
    external: (specifier) => isExternal(specifier),
    plugins: [statusPage, programText(OWN_URL, inText), builtIns(format)],
    transform: { target: 'node20.19', define: format === 'cjs' ? { 'import.meta.url': OWN_URL } : {} },
    treeshake: { moduleSideEffects: 'no-external' },
    preserveEntrySignatures: 'allow-extension',
    // Otherwise an entry takes in the code that others share with it, and exports that too.
    experimental: { chunkOptimization: { mergeCommonChunks: false } },
    checks: { pluginTimings: false, ineffectiveDynamicImport: false },
    onLog(level, log) {
      if (level === 'warn') throw new Error(log.message);
    },
    output: {
      dir: join(folder, 'dist'),
      format,
      entryFileNames: `[name].${extension}`,
      chunkFileNames: ({ name }) => `${name.split('~')[0]}-[hash].${extension}`,
      codeSplitting: { groups: CHUNKS, includeDependenciesRecursively: false },
      exports: 'named',
      esModule: true,
      // Jest runs no `import()` without a flag.
      dynamicImportInCjs: false,
      comments: false,
      charset: 'ascii',
      // Short variable names parse sooner. Functions keep their names and lines stay short, for a stack trace's sake.
      minify: { mangle: { keepNames: true }, compress: false, codegen: { removeWhitespace: false } },
    },
  });
  return [...inText, ...output.flatMap((file) => (file.type === 'chunk' ? file.moduleIds : []))];
}

/** @type {(folder: string) => string} */
function noticeOf(folder) {
  const { name, version, license, author } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
  const text = file ? readFileSync(join(folder, file), 'utf8') : `${license} licence, by ${author?.name ?? author}`;
  return `${name} ${version}\n\n${text}`;
}

/** @type {(dist: string, files: string[]) => void} */
function writeNotices(dist, files) {
  const inlined = files
    .filter((file) => isAbsolute(file))
    .flatMap((file) => file.replaceAll('\\', '/').match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []);
  if (inlined.length === 0) return;
  writeFileSync(join(dist, 'THIRD-PARTY.txt'), [...new Set(inlined)].sort().map(noticeOf).join('\n\n'));
}

/** @type {(built: Package) => Promise<void>} */
async function buildPackage(built) {
  const { folder, entries, programs } = built;
  const dist = join(folder, 'dist');
  rmSync(dist, { recursive: true, force: true });
  const files = await bundleAs(built, 'esm', { ...inputOf(entries), ...programs });
  files.push(
    ...(await bundleAs(built, 'cjs', inputOf(entries.filter(({ name }) => !ONLY_ESM.test(name)).map(forRequire)))),
  );
  for (const { name } of entries.filter(({ name }) => ONLY_ESM.test(name))) {
    writeFileSync(join(dist, `${name}.cjs`), `module.exports = require('./${name}.js');\n`);
  }
  await bundleDeclarations(built);
  writeNotices(dist, files);
  if (folder !== root) copyFileSync(join(root, 'LICENSE'), join(dist, 'LICENSE'));
}

emitDeclarations();
await Promise.all(allPackages().map(buildPackage));
copyFileSync(join(root, 'packages/secrets/schema.json'), join(root, 'dist/schema.json'));
