// Which source goes into which built file. Each file costs about a millisecond to load, so a package is one file, and
// what `getKeyring` always needs is another. The command is split where its source has an `import()`.
import { relative } from 'node:path';
import { root } from './run.js';

/** The first that matches a module's path names its file. With no name, the bundler decides. */
const RULES = /** @type {const} */ ([
  [/^(internal\/files\/src\/lock\/|packages\/api\/src\/(locks|update)\.ts)/, 'lock'],
  [/^node_modules\/resolve\.exports\//, 'core'],
  [/^internal\/input\/src\/(dotenv|env-syntax)/, 'dotenv'],
  [/^internal\/agent\/src\/(server|start|once)/, 'agent-server'],
  [/^packages\/cli\/src\/(index|failure|output|input|keyring|plain-get)\.ts/, 'cli-core'],
  [/^packages\/keytar\/src\/group|\/src\/about\.ts$/, 'core'],
  [/^packages\/(cli|keytar)\//, undefined],
  // Entries that nothing else imports.
  [/\/src\/(agent|child|command|hook-runner|register|vitest|node-test|foreign|vault|proxy)\.ts$/, undefined],
  [/^packages\/backend-pass\/src\/sync\//, 'pass-sync'],
  [/^packages\/auto\/src\/explain\.ts/, 'explain'],
  [/^packages\/auto\/src\/(internal|config\/(editing|ini-editor))\.ts/, 'config-editing'],
  [/^\w+\/(api|base|files|input|loader|auto|dbus|backend-secret-service)\//, 'core'],
]);

/** @type {(file: string) => string | undefined} */
function chunkOf(file) {
  const path = relative(root, file).replaceAll('\\', '/');
  const rule = RULES.find(([pattern]) => pattern.test(path));
  return rule ? rule[1] : /([\w-]+)\/src\//.exec(path)?.[1];
}

/** @type {import('rolldown').CodeSplittingGroup[]} */
export const CHUNKS = [
  { name: 'library', test: /node_modules.(?!resolve\.exports)/, entriesAware: true },
  { name: chunkOf },
];
