import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryHome } from '@passwd-keyring/testing/fixtures';
import { lacks, ROOT, run, runNode } from '@passwd-keyring/testing/programs';
import { expect, test } from 'vitest';
import { TEST_CACHE } from './install/cache.js';

const ACTIONLINT = join(TEST_CACHE, 'actionlint/bin/actionlint');
const WORKFLOW = join(ROOT, '.github/workflows/ci.yml');

test("Finder's file, and the folder that another branch's package left, are not packages", async () => {
  const clone = temporaryHome();
  cpSync(join(ROOT, 'scripts'), clone.file('scripts'), { recursive: true });
  clone.write('package.json', '{ "type": "module" }');
  for (const file of ['.DS_Store', 'gone/dist/index.js', 'api/package.json']) clone.write(`packages/${file}`, '{}');
  const list = `console.log((await import('./scripts/manifests.js')).PUBLIC_FOLDERS.join())`;
  const { stdout } = await runNode(list, { cwd: clone.path });
  expect(stdout).toBe(`${clone.file('packages/api')}\n`);
});

test.skipIf(lacks(ACTIONLINT))('actionlint finds nothing in the hosted workflow', async () => {
  expect(await run(ACTIONLINT, [WORKFLOW])).toMatchObject({ status: 0, stdout: '' });
});

test("the hosted Linux job's container lets bubblewrap make namespaces and mounts", () => {
  expect(readFileSync(WORKFLOW, 'utf8')).toMatch(/^ +options: .*--privileged/m);
});
