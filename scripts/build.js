// Brings the manifests up to date, and then has Turbo run `bundle.js`, unless no source has changed.
import { join } from 'node:path';
import { allPackages, writeExports } from './manifests.js';
import { root, run } from './run.js';

for (const each of allPackages()) writeExports(each);
run('turbo run bundle', {
  // Turbo would otherwise report usage, and keep a settings file in the user's home.
  env: { TURBO_TELEMETRY_DISABLED: '1', TURBO_CONFIG_DIR_PATH: join(root, '.turbo') },
});
