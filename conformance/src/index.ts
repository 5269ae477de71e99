import { basics } from './cases/basics.js';
import { batches } from './cases/batches.js';
import { concurrency } from './cases/concurrency.js';
import { errors } from './cases/errors.js';
import { faults } from './cases/faults.js';
import { identity } from './cases/identity.js';
import { model } from './cases/model.js';
import { passwords } from './cases/passwords.js';
import { processes } from './cases/processes.js';
import { updates } from './cases/updates.js';
import { loadBackend, locate, type Target } from './target.js';
import { Exemption, type Rule, randomName, Trial } from './trial.js';

export type { Target } from './target.js';

/** One rule of the contract, ready to run. Run the cases of one list one after another: they share their groups. */
export interface Case {
  name: string;
  /** Rejects with an error that names the rule and the input. `skipped` says why it does not apply to this backend. */
  run(): Promise<{ skipped?: string }>;
}

const TOPICS: Record<string, Rule[]> = {
  basics,
  identity,
  passwords,
  batches,
  concurrency,
  processes,
  updates,
  errors,
  model,
  // Last, since a store that is killed may bring back what earlier cases had cleared.
  faults,
};

/** The contract as cases that need no test runner. Nothing is loaded or opened until one is run. */
export function conformanceCases(target: Target): Case[] {
  // Cases share a name where they can, because some stores keep a group's folder once it is empty.
  let group = randomName();
  return Object.entries(TOPICS).flatMap(([topic, rules]) =>
    rules.map((rule) => ({
      name: `${topic}: ${rule.name}`,
      run: () =>
        runRule(rule, target, group).catch((error: unknown) => {
          // What a failed case left behind must not fail the next one.
          group = randomName();
          throw error;
        }),
    })),
  );
}

async function runRule(rule: Rule, target: Target, group: string): Promise<{ skipped?: string }> {
  const url = locate(target.backend);
  const options = (typeof target.options === 'function' ? await target.options() : target.options) ?? {};
  const trial = new Trial({ target, url, backend: await loadBackend(url), options, group });

  const attempt = async (work: () => Promise<void>): Promise<Error | undefined> => {
    try {
      await unlessHung(work(), target.caseTimeout ?? 120_000);
      return undefined;
    } catch (cause) {
      if (cause instanceof Exemption) return cause;
      const { code, message = String(cause) } = Object(cause);
      const problem = code ? `${trial.activity}: ${code}: ${message}` : `${message}\n  last call: ${trial.activity}`;
      return new Error(`Broken rule: ${rule.name}\n  ${problem}`, { cause });
    }
  };
  const outcome = await attempt(() => rule.check(trial));
  const cleaning = await attempt(() => trial.cleanUp());
  if (outcome instanceof Exemption) return { skipped: outcome.message };
  if (outcome ?? cleaning) throw outcome ?? cleaning;
  return {};
}

function unlessHung(work: Promise<void>, limit: number): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`it hung: nothing came within ${limit} ms`)), limit);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
