// Where `npm test` has installed each tool.
import { join } from 'node:path';
import { lacks } from '@passwd-keyring/testing/programs';
import { TEST_CACHE } from '../install/cache.js';

export const installed = (path) => join(TEST_CACHE, 'toolchains/node_modules', path);

// Their install scripts were not run, so the native programs are named directly.
export const BUN = installed(`@oven/bun-linux-${process.arch === 'arm64' ? 'aarch64' : 'x64'}/bin/bun`);
export const DENO = installed(`@deno/linux-${process.arch}-glibc/deno`);
export const PNPM = installed(`@pnpm/exe.linux-${process.arch}/pnpm`);
export const YARN = installed('@yarnpkg/cli-dist/bin/yarn.js');
export const YARN_1 = installed('yarn-classic/bin/yarn.js');
export const JEST = installed('jest/bin/jest.js');
export const NCC = installed('@vercel/ncc/dist/ncc/cli.js');
export const WEBPACK = installed('webpack');
export const nodeOf = (major) => join(TEST_CACHE, `node-${major}/bin/node`);

export const noToolchains = process.platform !== 'linux' || lacks(join(TEST_CACHE, 'toolchains/installed'));
