import { readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import type { Backend, KeyringError } from '@passwd-keyring/api';
import { type Case, conformanceCases } from './index.js';
import { loadBackend, loadModule, locate, type Options, type Target } from './target.js';
import { randomName } from './trial.js';

const USAGE = `Usage: passwd-keyring-conformance <module> [options]

Checks a backend against the passwd-keyring contract. <module> is a file or a package whose default export
is the backend. The cases use random groups, and clear what they write.

  --options JSON       options for the backend's open(); @FILE reads them from a file
  --faults MODULE      a file that exports any of breakStore, stallStore and restart
  --only TEXT          run only the cases whose name has TEXT in it
  --seed N             the seed of the model-based case (default 1)
  --case-timeout MS    when a case counts as hung (default 120000)
  --outlives-process   the store is not persistent, but does outlive a process
  -h, --help           show this

Exit status: 0 if no case failed, 1 if one did, 2 for wrong usage.

Example: passwd-keyring-conformance ./my-store.mjs --options '{"folder":"/tmp/my-store"}'`;

function readOptions(argument: string): Options {
  const text = argument.startsWith('@') ? readFileSync(argument.slice(1), 'utf8').replace(/^\ufeff/, '') : argument;
  try {
    const options: unknown = JSON.parse(text);
    if (options?.constructor === Object) return options as Options;
  } catch {
    // The parser's message would quote the text, which may hold a master password.
  }
  throw new Error('--options must be a JSON object, such as \'{"file":"/tmp/vault"}\'.');
}

function readCount(flag: string, text: string | undefined): number | undefined {
  if (text !== undefined && !/^\d{1,9}$/.test(text)) throw new Error(`${flag} must be a whole number.`);
  return text === undefined ? undefined : Number(text);
}

async function loadFaults(module: string): Promise<Pick<Target, 'breakStore' | 'stallStore' | 'restart'>> {
  const { breakStore, stallStore, restart } = (await loadModule(locate(module))) as Partial<Target>;
  if (breakStore ?? stallStore ?? restart) return { breakStore, stallStore, restart };
  throw new Error(`${module} exports none of breakStore, stallStore and restart.`);
}

/** A wrong option would fail every case alike, so it is told once. */
async function checkOpens(backend: Backend<Options>, options: Options): Promise<void> {
  try {
    const ring = await backend.open({ ...options, group: randomName() });
    await ring.close?.();
  } catch (error) {
    const { code, message } = error as KeyringError;
    console.log(
      `FAIL  the backend opens with these options\n      ${code ? `${code}: ` : ''}${message}\n\n0 passed, 1 failed, 0 skipped`,
    );
    process.exit(1);
  }
}

async function chooseCases(): Promise<Case[]> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      options: { type: 'string', default: '{}' },
      faults: { type: 'string' },
      only: { type: 'string', default: '' },
      seed: { type: 'string' },
      'case-timeout': { type: 'string' },
      'outlives-process': { type: 'boolean' },
      help: { type: 'boolean', short: 'h' },
    },
  });
  if (values.help) {
    console.log(USAGE);
    process.exit(0);
  }
  const [backend, ...rest] = positionals;
  if (backend === undefined || rest.length > 0) throw new Error('Name one module to check.');
  const loaded = await loadBackend(locate(backend));
  const options = readOptions(values.options);
  const faults = values.faults === undefined ? {} : await loadFaults(values.faults);

  const cases = conformanceCases({
    ...faults,
    backend,
    options,
    seed: readCount('--seed', values.seed),
    caseTimeout: readCount('--case-timeout', values['case-timeout']),
    outlivesProcess: values['outlives-process'],
  }).filter(({ name }) => name.includes(values.only));
  if (cases.length === 0) throw new Error(`No case has "${values.only}" in its name.`);
  await checkOpens(loaded, options);
  return cases;
}

const cases = await chooseCases().catch((error: Error) => {
  console.error(`${error.message}\nSee passwd-keyring-conformance --help.`);
  process.exit(2);
});

let interrupted = false;
process.once('SIGINT', () => {
  interrupted = true;
  console.error('Stopping once this case has cleaned up.');
});

const counts = { passed: 0, failed: 0, skipped: 0 };
for (const { name, run } of cases) {
  if (interrupted) break;
  try {
    const { skipped } = await run();
    counts[skipped ? 'skipped' : 'passed']++;
    console.log(skipped ? `skip  ${name} (${skipped})` : `ok    ${name}`);
  } catch (error) {
    counts.failed++;
    console.log(`FAIL  ${name}\n${(error as Error).message.replace(/^/gm, '      ')}`);
  }
}
// A backend that holds the event loop open has failed its case, and must not hold this command too.
process.stdout.write(`\n${counts.passed} passed, ${counts.failed} failed, ${counts.skipped} skipped\n`, () =>
  process.exit(interrupted ? 130 : Number(counts.failed > 0)),
);
