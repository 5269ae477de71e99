// Does what a hook says, within its time, and logs how that went.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { homedir } from 'node:os';
import { startOf, systemShell, windowsProgram } from '@passwd-keyring/files';
import { whyNoAnswer } from '@passwd-keyring/input';
import { fetchOnce } from '@passwd-keyring/input/fetch';
import { logEvent } from '../audit/log.js';
import { CHAIN, type Hook, type HookEvent, harmlessVariables } from './hook.js';

export interface Job {
  hook: Hook;
  events: HookEvent[];
}

interface Outcome {
  ok: boolean;
  detail: string;
}

const WINDOWS = process.platform === 'win32';

/** With all that it started. */
function stop({ pid }: ChildProcess): void {
  if (pid === undefined) return;
  if (WINDOWS)
    spawn(windowsProgram('taskkill'), ['/pid', `${pid}`, '/t', '/f'], { stdio: 'ignore' }).on('error', () => {});
  else process.kill(-pid, 'SIGKILL');
}

async function runCommand(hook: Hook, event: HookEvent, signal: AbortSignal): Promise<Outcome> {
  const env = {
    ...harmlessVariables(),
    [CHAIN]: [process.env[CHAIN] || [], hook.id].flat().join(),
    [`${CHAIN}_ACTION`]: event.action,
    [`${CHAIN}_PROJECT`]: event.project,
    [`${CHAIN}_ENV`]: event.env,
    [`${CHAIN}_NAME`]: event.name,
  };
  // What it prints is never logged, since it may have read a secret by itself.
  const output = event.action === 'test' ? 2 : 'ignore';
  const child = spawn(hook.command ?? '', {
    shell: systemShell() ?? true,
    cwd: hook.cwd ?? homedir(),
    env,
    stdio: ['pipe', output, output],
    detached: !WINDOWS,
    windowsHide: true,
  });
  child.stdin?.on('error', () => {}).end(`${JSON.stringify(event)}\n`);
  try {
    const [status, killedBy] = await once(child, 'exit', { signal });
    return { ok: status === 0, detail: killedBy ? `ended by ${killedBy}` : `exit status ${status}` };
  } catch (error) {
    if (!signal.aborted) throw error;
    stop(child);
    return { ok: false, detail: 'stopped, as its time ran out' };
  }
}

async function post(url: string, event: HookEvent, signal: AbortSignal): Promise<Outcome> {
  const headers = { 'content-type': 'application/json', 'user-agent': 'passwd-keyring' };
  try {
    const response = await fetchOnce(url, { method: 'POST', headers, body: JSON.stringify(event), signal });
    await response.body?.cancel();
    return { ok: response.ok, detail: `HTTP ${response.status}` };
  } catch (error) {
    return { ok: false, detail: whyNoAnswer(error) };
  }
}

function sendSignal(pid: number, { signal = 'SIGHUP', started }: Hook): Outcome {
  const now = startOf(pid);
  if (now === undefined || (started ?? now) !== now) return { ok: false, detail: `process ${pid} has ended` };
  process.kill(pid, signal);
  return { ok: true, detail: `${signal} sent` };
}

async function perform(hook: Hook, event: HookEvent): Promise<Outcome> {
  const signal = AbortSignal.timeout(hook.timeout ?? 30_000);
  if (hook.pid !== undefined) return sendSignal(hook.pid, hook);
  return hook.url === undefined ? runCommand(hook, event, signal) : post(hook.url, event, signal);
}

export async function deliver(hook: Hook, event: HookEvent): Promise<Outcome> {
  const outcome = await perform(hook, event).catch(({ code }: NodeJS.ErrnoException) => ({
    ok: false,
    detail: `could not be run (${code === 'ENOENT' ? 'its folder is gone' : code})`,
  }));
  logEvent('hook', [event], outcome.ok ? 'done' : 'failed', `${hook.id} on ${event.action}: ${outcome.detail}`);
  return outcome;
}

/** Each hook gets its events in turn, and waits for no other hook. */
export async function deliverAll(jobs: Job[]): Promise<void> {
  await Promise.all(
    jobs.map(async ({ hook, events }) => {
      for (const event of events) await deliver(hook, event);
    }),
  );
}
