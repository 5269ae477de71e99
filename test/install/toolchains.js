// Installs the servers, runtimes, package managers and bundlers that the tests try the product with.
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from '../../scripts/run.js';
import { TEST_CACHE } from './cache.js';

const FROM_CONDA_FORGE = {
  vault: 'vault=2.0.1',
  compose: 'docker-compose',
  actionlint: 'actionlint',
  'node-22': 'nodejs=22',
  'node-24': 'nodejs=24',
  'node-windows': '--platform win-64 --no-deps nodejs=20.20.0',
};

const DOCKER = ['docker.io', 'docker-registry'];

/**
 * The mark is written last, so that an install that was cut short is done again.
 * @type {(name: string, recipe: string, install: (folder: string) => void) => void}
 */
function installOnce(name, recipe, install) {
  const folder = join(TEST_CACHE, name);
  const mark = join(folder, 'installed');
  if (existsSync(mark) && readFileSync(mark, 'utf8') === recipe) return;
  console.log(`Installing ${name} into ${TEST_CACHE} (once).`);
  rmSync(folder, { recursive: true, force: true });
  install(folder);
  writeFileSync(mark, recipe);
}

/** @type {() => void} */
export function installToolchains() {
  if (process.platform !== 'linux') return;
  const source = join(root, 'test/toolchains');
  installOnce('toolchains', readFileSync(join(source, 'package-lock.json'), 'utf8'), (folder) => {
    mkdirSync(folder, { recursive: true });
    for (const name of ['package.json', 'package-lock.json']) copyFileSync(join(source, name), join(folder, name));
    run('npm ci --ignore-scripts --no-audit --no-fund', { cwd: folder });
  });

  // Unpacked and not installed, since installing them would start their daemons.
  if (spawnSync('apt-cache', ['show', ...DOCKER]).status === 0) {
    installOnce('docker', DOCKER.join(' '), (folder) => {
      mkdirSync(folder, { recursive: true });
      run(`apt-get download -qq -o APT::Sandbox::User=root ${DOCKER.join(' ')}`, { cwd: folder });
      run('for archive in *.deb; do dpkg-deb -x "$archive" . && rm "$archive"; done', { cwd: folder });
    });
  }

  if (spawnSync('micromamba', ['--version']).error) {
    console.error(
      `Suites that need ${Object.keys(FROM_CONDA_FORGE).join(', ')} will be skipped: micromamba, which installs them, is missing.`,
    );
    return;
  }
  for (const [name, recipe] of Object.entries(FROM_CONDA_FORGE)) {
    installOnce(name, recipe, (folder) =>
      run(`micromamba create --quiet --yes --prefix "${folder}" --override-channels -c conda-forge ${recipe}`),
    );
  }
}
