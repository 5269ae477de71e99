import { type Call, KeyringError } from '@passwd-keyring/api';
import { awaitSignal, ownerOf } from '@passwd-keyring/dbus';
import { type Client, NONE, ROOT } from './client.js';

const GNOME_PROMPTER = 'org.gnome.keyring.SystemPrompter';

interface Purpose {
  /** Completes "a prompt to". */
  action: string;
  /** How to manage without the prompt. */
  cure: string;
  isUnlock?: boolean;
}

const UNLOCK: Purpose = {
  action: 'unlock the keyring',
  cure: 'Unlock it from the desktop session (with Seahorse, for one), or choose a vault file with force = pwsafe3 in the section of the config for this group.',
  isUnlock: true,
};

const isPrompterRunning = async ({ connection }: Client, { signal }: Call): Promise<boolean> =>
  (await ownerOf(connection, GNOME_PROMPTER, signal)) !== undefined;

/** The other providers are desktop programs, and so have a screen whenever they run. */
export async function canShowPrompt(client: Client, call: Call): Promise<boolean> {
  if (client.provider !== 'gnome-keyring' || process.env.DISPLAY || process.env.WAYLAND_DISPLAY) return true;
  return isPrompterRunning(client, call);
}

/** Shows a prompt and waits for its end. One that we give up on is taken off the screen, where that is safe. */
async function show(client: Client, prompt: string, purpose: Purpose, call: Call): Promise<void> {
  const { action, cure } = purpose;
  const isGnome = client.provider === 'gnome-keyring';
  // GNOME Keyring aborts when its unlock prompt is dismissed, and the whole session's secrets go with it.
  const mustStay = purpose.isUnlock && (isGnome || client.provider === 'unknown');
  const dismiss = (): void => (mustStay ? undefined : client.tell(prompt, 'Prompt.Dismiss'));
  call.signal.addEventListener('abort', dismiss);
  const trigger = (): Promise<unknown> => client.invoke(call, prompt, 'Prompt.Prompt', 's', '');
  const completed = { sender: client.owner, path: prompt, member: 'Completed', trigger };
  const [dismissed] = await awaitSignal(client.connection, completed, call.signal).finally(() =>
    call.signal.removeEventListener('abort', dismiss),
  );
  if (!dismissed) return;

  // GNOME Keyring reports a prompt that it could not show as dismissed.
  if (isGnome && !(await isPrompterRunning(client, call))) {
    throw new KeyringError('LOCKED', `It takes a prompt to ${action}, and there is no screen to show one on. ${cure}`);
  }
  throw new KeyringError('DENIED', `The prompt to ${action} was dismissed.`, { hint: 'Try again, and accept it.' });
}

/** Runs the prompt, if any, that `request` is answered with. */
export async function ask(client: Client, purpose: Purpose, call: Call, request: () => Promise<string>): Promise<void> {
  const prompt = await request();
  if (prompt === NONE) return;
  if (!call.interactive) {
    throw new KeyringError(
      'LOCKED',
      `It takes a prompt to ${purpose.action}, and interactive is false. ${purpose.cure}`,
    );
  }
  await call.prompt(() => show(client, prompt, purpose, call));
}

async function requestUnlock(client: Client, paths: string[], call: Call): Promise<string> {
  const [, prompt] = await client.invoke<[string[], string]>(call, ROOT, 'Service.Unlock', 'ao', paths);
  return prompt;
}

/** `label` is given for a collection that is not the keyring's own, since its prompt may come as a surprise. */
export function unlock(client: Client, paths: string[], call: Call, label?: string): Promise<void> {
  const other = {
    action: `unlock "${label}", where the entry may be`,
    cure: 'Unlock it, or set the collection option to the one that you use.',
  };
  const purpose = label === undefined ? UNLOCK : { ...UNLOCK, ...other };
  return ask(client, purpose, call, () => requestUnlock(client, paths, call));
}

/** For a collection that is open already, and whose prompt shows nothing. */
export async function unlockQuietly(client: Client, paths: string[], call: Call): Promise<void> {
  await confirm(client, await requestUnlock(client, paths, call), UNLOCK.action, call);
}

/**
 * Finishes a write or a delete. KeePassXC answers each with a prompt object, though it mostly shows nothing, so
 * where nobody may be asked it still runs, under the store's own deadline.
 */
export async function confirm(client: Client, prompt: string, action: string, call: Call): Promise<void> {
  if (prompt === NONE) return;
  const run = (): Promise<void> => show(client, prompt, { action, cure: UNLOCK.cure }, call);
  await (call.interactive ? call.prompt(run) : run());
}
