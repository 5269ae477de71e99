// Which source goes into which built file. Each file costs about a millisecond to load, so all that `getKeyring`
// imports statically is one file, and so is what each other package's `index.ts` imports from its own folder.
// The bundler splits the rest, at each `import()` of the source.
import { join } from 'node:path';
import { root } from './run.js';

/** @import { ChunkingContext, CodeSplittingGroup, CodeSplittingNameFunction } from 'rolldown' */

const CORE = join(root, 'packages/auto/src/index.ts');
const OUR_SOURCE = /^(?!.*node_modules)(.*[\\/]([\w-]+)[\\/]src)[\\/]/;

/**
 * The modules whose loading loads this one, itself included.
 * @type {(id: string, graph: ChunkingContext) => Set<string>}
 */
function loadersOf(id, graph) {
  const found = new Set([id]);
  // The set grows as it is gone through.
  for (const each of found) for (const importer of graph.getModuleInfo(each)?.importers ?? []) found.add(importer);
  return found;
}

/** @type {CodeSplittingNameFunction} */
function packageChunkOf(id, graph) {
  const loaders = loadersOf(id, graph);
  if (loaders.has(CORE)) return 'core';
  // A module that a plug-in made stays with its importer.
  const [importer = id] = id.startsWith('\0') ? (graph.getModuleInfo(id)?.importers ?? []) : [];
  const [, source, name] = OUR_SOURCE.exec(importer.slice(root.length - 1)) ?? [];
  return source && loaders.has(join(root, source, 'index.ts')) ? name : undefined;
}

/**
 * What else those files import. The bundler might put it in an entry, which would import them in turn and so run late.
 * @type {CodeSplittingNameFunction}
 */
const libraryChunkOf = (id, graph) =>
  [...loadersOf(id, graph)].some((loader) => /src.index\.ts$/.test(loader)) ? 'library' : undefined;

/** @type {CodeSplittingGroup[]} */
export const CHUNKS = [{ name: packageChunkOf }, { name: libraryChunkOf, entriesAware: true }];
