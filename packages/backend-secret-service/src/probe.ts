import { basename } from 'node:path';
import { type Call, KeyringError } from '@passwd-keyring/api';
import type { StoreProbe } from '@passwd-keyring/api/internal';
import type { Attributes } from './collection.js';
import type { Collections } from './collections.js';
import { canShowPrompt } from './prompt.js';

export type UseCollections = <T>(call: Call, work: (collections: Collections) => Promise<T>) => Promise<T>;

/** The path of the first collection that has an item of the group. */
async function holderOf(collections: Collections, group: Attributes, call: Call): Promise<string | undefined> {
  for (const collection of [collections.home, ...(await collections.others(call))]) {
    const [items = []] = await collection.searchQuietly([group], call);
    if (items.length > 0) return collection.path(call);
  }
  await collections.checkNothingIsHidden(group, call);
  return undefined;
}

const isLocked = (error: unknown): boolean => error instanceof KeyringError && error.code === 'LOCKED';

function ifLocked(error: unknown): undefined {
  if (!isLocked(error)) throw error;
}

interface Caller {
  group: Attributes;
  interactive: boolean;
  isStandalone: boolean;
}

async function check(collections: Collections, caller: Caller, call: Call): Promise<void> {
  const { group, interactive, isStandalone } = caller;
  const { client, home } = collections;
  const exists = (await home.path(call)) !== undefined;
  await collections.checkNothingIsHidden(group, call);
  const isOpen = (await collections.describe(group, call).catch(ifLocked)) !== undefined;
  if (exists && isOpen) return;
  if (!exists && client.provider !== 'gnome-keyring') {
    // It is not asked to make one, so this fails as a write would.
    await home.writablePath(call);
    return;
  }
  if (interactive && (await canShowPrompt(client, call))) return;
  const why = interactive ? 'there is no screen to prompt on' : 'interactive is false';
  if (exists)
    throw new KeyringError('LOCKED', `The keyring is locked, and ${why}.`, {
      hint: 'Unlock it from the desktop session.',
    });
  const error = new KeyringError('LOCKED', `GNOME Keyring has no default keyring, and ${why}.`, {
    hint: `Create one from the desktop session${isStandalone ? '' : ', or make a vault file with "passwd-keyring vault create"'}.`,
  });
  const mayHoldGroup = !isOpen || (await holderOf(collections, group, call)) !== undefined;
  // The mark tells this from a store that has the group in another keyring.
  throw mayHoldGroup ? error : Object.assign(error, { hasNoKeyring: true });
}

/** `homePath` is where the keyring's own collection was when it was opened. */
export function probeOver(use: UseCollections, keyring: Caller & { homePath: string | undefined }): StoreProbe {
  const { group, homePath } = keyring;
  return {
    holdsGroup: (call) => use(call, async (collections) => (await holderOf(collections, group, call)) !== undefined),
    check: (call) => use(call, (collections) => check(collections, keyring, call)),

    locate: (call) =>
      use(call, async (collections) => {
        const path = (await holderOf(collections, group, call).catch(ifLocked)) ?? (await collections.home.path(call));
        return path ? { provider: collections.client.provider, collection: basename(path) } : undefined;
      }),

    differsFrom: ({ provider, collection }, call) =>
      use(call, async (collections) => {
        const { client } = collections;
        if (client.provider !== provider)
          return `The Secret Service is now ${client.program}, which has other entries.`;
        if (homePath && basename(homePath) === collection) return undefined;
        if ((await client.lastingCollections(call)).some((path) => basename(path) === collection)) return undefined;
        // The entries may have been moved before their collection was deleted.
        if (await holderOf(collections, group, call).catch(ifLocked)) return undefined;
        return `The Secret Service does not offer the collection "${collection}".`;
      }),
  };
}
