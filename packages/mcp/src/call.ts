// What every call goes through: permission, arguments, the store, and the audit log.
import { type CallToolResult, ProtocolError, ProtocolErrorCode } from '@modelcontextprotocol/server';
import type { KeyringError, StoreKeyring } from '@passwd-keyring/api';
import { getKeyring } from '@passwd-keyring/auto';
import { MissingSecretError, openSecrets } from '@passwd-keyring/secrets';
import { logEvent, logToolCall } from '@passwd-keyring/secrets/front-end';
import { z } from 'zod';
import { Disclosure } from './disclosure.js';
import { failure } from './errors.js';
import type { Settings } from './settings.js';
import type { Tool } from './tool.js';
import { ONE_TIME_TOOLS } from './tools/one-time.js';
import { READING_TOOLS } from './tools/reading.js';
import { WRITING_TOOLS } from './tools/writing.js';

export const TOOLS: Tool[] = [...READING_TOOLS, ...WRITING_TOOLS, ...ONE_TIME_TOOLS];

/** It never prompts, since the terminal is the client's. */
async function openRing({ app, config, backend }: Settings, group: string): Promise<StoreKeyring> {
  const ring = await getKeyring({ app, config, group, force: backend, lazySave: false, interactive: false });
  if (ring.store.sharedBy !== 'process') return ring;
  throw failure('UNAVAILABLE', 'This server reaches no persistent store.', 'The user can run "passwd-keyring doctor".');
}

/** Once a call's first write has begun, it is finished: a change is better whole than cut short. */
function cancellable(signal: AbortSignal): (ring: StoreKeyring) => StoreKeyring {
  let hasWritten = false;
  return (ring) => {
    ring.store.watch(async ({ action }, proceed) => {
      if (hasWritten || action === 'read' || action === 'save') return proceed();
      checkNotCancelled(signal);
      // A batch that is stored whole or not at all may still be given up while it waits for its lock.
      const result = await proceed(ring.store.atomicBatches ? { signal } : {});
      hasWritten = true;
      return result;
    });
    return ring;
  };
}

function checkNotCancelled(signal: AbortSignal): void {
  if (signal.aborted) throw failure('ABORTED', 'The client cancelled the call.');
}

/** What is not a plain word may be a value in the wrong place, and stays out of the log. */
const loggable = (text: unknown): string | undefined =>
  typeof text === 'string' && /^[^=\0-\x1f]{1,128}$/.test(text) ? text : undefined;

async function run(settings: Settings, name: string, args: unknown, signal: AbortSignal): Promise<object> {
  checkNotCancelled(signal);
  const tool = TOOLS.find((each) => each.name === name);
  if (!tool) throw new ProtocolError(ProtocolErrorCode.InvalidParams, 'There is no such tool.');
  if (tool.effect === 'writes' && !settings.allowWrite)
    throw failure(
      'DENIED',
      'This server is read-only.',
      'Only the user can change that, with its --allow-write option.',
    );
  const { data, error } = tool.input.safeParse(args);
  if (error) throw failure('INVALID_ARGUMENT', z.prettifyError(error));
  const { project, cwd, env = data.env } = settings;
  if ((data.env ?? env) !== env) throw failure('DENIED', `This server keeps to the environment ${env}.`);

  const untilCancelled = cancellable(signal);
  // Afresh for each call, so that locking a vault takes effect.
  const secrets = await openSecrets({
    project,
    env,
    cwd,
    app: settings.app,
    config: settings.config,
    keyring: (group) => openRing(settings, group).then(untilCancelled),
  });
  const context = { secrets, settings, disclosure: new Disclosure(settings.reveal) };
  return tool.run(data as never, context).finally(() => secrets.close());
}

/** It rejects only for a tool that does not exist, which the protocol makes an error of its own. */
export async function call(
  settings: Settings,
  name: string,
  args: Record<string, unknown>,
  signal: AbortSignal,
): Promise<CallToolResult> {
  const subject = {
    project: settings.project,
    env: loggable(args.env) ?? settings.env ?? '',
    name: loggable(args.name) ?? '',
  };
  const tool = loggable(name) ?? '?';
  try {
    logToolCall(subject, tool);
    const result = await run(settings, name, args, signal);
    const text = JSON.stringify(result);
    return { content: [{ type: 'text', text }], structuredContent: JSON.parse(text) };
  } catch (error) {
    const { code = 'STORE_FAILURE', message } = error as KeyringError;
    const missing = error instanceof MissingSecretError ? error.missing.join(', ') : undefined;
    logEvent('mcp', [subject], missing ? 'missing' : code === 'DENIED' ? 'refused' : 'failed', tool);
    if (error instanceof ProtocolError) throw error;
    const text = missing ? `NOT_FOUND: ${missing} is not set in this environment.` : `${code}: ${message}`;
    return { isError: true, content: [{ type: 'text', text }] };
  }
}
