import { testConformance } from '@passwd-keyring/conformance/vitest';
import { faultsOfDaemon } from '@passwd-keyring/testing/faults';
import { forThisSuite, forThisTest } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring, startGnomeKeyring51 } from '@passwd-keyring/testing/gnome-keyring';
import { startKWallet6 } from '@passwd-keyring/testing/kwallet6';
import { run } from '@passwd-keyring/testing/programs';
import { noNewerDebian, noSandbox, Sandbox } from '@passwd-keyring/testing/sandbox';
import { describe, expect, onTestFinished, test } from 'vitest';

const backend = '@passwd-keyring/backend-secret-service';

describe.skipIf(noNewerDebian).each([
  ['gnome-keyring 51', startGnomeKeyring51],
  ['ksecretd 6.30', startKWallet6],
])('%s', (_, start) => {
  const daemon = forThisSuite(start);
  testConformance({ backend, ...faultsOfDaemon(daemon) });
});

test.skipIf(noGnomeKeyring || noSandbox)('the suite passes from a sandbox', { timeout: 600_000 }, async () => {
  const sandbox = await Sandbox.start((await forThisTest(startGnomeKeyring())).bus);
  onTestFinished(sandbox.stop);
  const command = [process.execPath, 'conformance/bin/passwd-keyring-conformance.js', backend];
  const { stdout } = await run('bwrap', sandbox.arguments(...command));
  expect(stdout.replace(/^(ok .*|skip .*(two homes|given no).*)\n/gm, '')).toMatch(
    /^\n\d+ passed, 0 failed, 3 skipped\n$/,
  );
});
