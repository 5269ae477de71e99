import { testConformance } from '@passwd-keyring/conformance/vitest';
import { faultsOfDaemon } from '@passwd-keyring/testing/faults';
import { forThisSuite } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { describe } from 'vitest';

const backend = '@passwd-keyring/backend-secret-service';

describe.skipIf(noGnomeKeyring).each(['login', 'passwordless'])('GNOME Keyring, %s collection', (collection) => {
  const daemon = forThisSuite(() => startGnomeKeyring(collection));
  testConformance({ backend, ...faultsOfDaemon(daemon) });
});

describe.skipIf(noGnomeKeyring)('GNOME Keyring, session collection', () => {
  const daemon = forThisSuite(startGnomeKeyring);
  testConformance({ backend, options: { alias: 'session' }, outlivesProcess: true, ...faultsOfDaemon(daemon) });
});
