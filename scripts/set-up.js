// Takes a fresh clone to a built one. It runs before the install, so it can import nothing but Node.

import { statSync } from 'node:fs';
import { join } from 'node:path';
import { undoGlobalLink } from './global-link.js';
import { root, run } from './run.js';

/** @type {(path: string) => number} */
const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json'))
  // Under `npm install --global git+…`, npm would pass that flag on.
  run('npm ci --include=dev --ignore-scripts --global=false');
run('npm run --silent build');
undoGlobalLink();
