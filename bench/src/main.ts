import { cpus } from 'node:os';
import { benchKWallet, benchSecretService } from './desktop.js';
import { benchHashiCorpVault } from './hashicorp-vault.js';
import { benchKeePass } from './keepass.js';
import { installRoot } from './measure.js';
import { benchPass } from './pass.js';
import { benchUnlock, benchVaultSizes } from './pwsafe3.js';
import { benchRun } from './run.js';
import { benchSync } from './sync.js';
import { benchWrites } from './writes.js';

const PARTS = {
  'secret-service': benchSecretService,
  kwallet: benchKWallet,
  unlock: benchUnlock,
  sizes: benchVaultSizes,
  keepass: benchKeePass,
  pass: benchPass,
  'hashicorp-vault': benchHashiCorpVault,
  run: benchRun,
  sync: benchSync,
  writes: benchWrites,
};

// Loading these takes Node some 50 ms, which would flatter every ratio of whole processes.
delete process.env.NODE_EXTRA_CA_CERTS;

const asked = process.argv.slice(2);
const unknown = asked.filter((name) => !(name in PARTS));
if (unknown.length > 0)
  throw new Error(`There is no part "${unknown[0]}". The parts are: ${Object.keys(PARTS).join(', ')}`);

installRoot();
console.log(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0]?.model}. Medians of interleaved runs.`);
for (const [name, run] of Object.entries(PARTS)) if (asked.length === 0 || asked.includes(name)) await run();
