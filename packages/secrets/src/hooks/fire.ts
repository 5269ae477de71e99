import { canRunProgram, programFile } from '@passwd-keyring/loader';
import { logEvent } from '../audit/log.js';
import { warn } from '../model/errors.js';
import type { Job } from './deliver.js';
import { CHAIN, type HookEvent, harmlessVariables, isFor, proxyVariables } from './hook.js';
import { listHooks } from './manage.js';

function reportUnrun(jobs: Job[], { code }: NodeJS.ErrnoException): void {
  for (const { hook, events } of jobs) logEvent('hook', events, 'failed', `${hook.id}: could not be run (${code})`);
}

/** In a process of their own, so that the writer need not even wait for them before it exits. */
function start(jobs: Job[]): void {
  if (!canRunProgram('hook-runner')) return void import('./deliver.js').then(({ deliverAll }) => deliverAll(jobs));
  const child = process.getBuiltinModule('node:child_process').spawn(process.execPath, [programFile('hook-runner')], {
    env: { ...harmlessVariables(), ...proxyVariables() },
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
    windowsHide: true,
  });
  child.on('error', (error) => reportUnrun(jobs, error)).unref();
  child.stdin?.on('error', () => {}).end(JSON.stringify(jobs));
}

/** Tells the hooks of changes that have been made. It neither waits nor throws. */
export function fireHooks(action: 'write' | 'clear', changed: Omit<HookEvent, 'action' | 'time'>[]): void {
  if (changed.length === 0) return;
  const time = new Date().toISOString();
  const events = changed.map(({ project, env, name, tags }) => ({ action, project, env, name, tags, time }));
  // A hook that writes a secret must not set itself off for ever.
  const causes = process.env[CHAIN]?.split(',') ?? [];
  try {
    const jobs = listHooks()
      .map((hook) => ({ hook, events: events.filter((event) => isFor(hook, event)) }))
      .filter((job) => job.events.length > 0 && !causes.includes(job.hook.id));
    if (jobs.length > 0) start(jobs);
  } catch (error) {
    warn(`The change was made, but its hooks could not be started (${(error as NodeJS.ErrnoException).code}).`);
  }
}
