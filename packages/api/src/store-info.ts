// `ring.store`: what a store says of itself, with defaults for what it does not say.
import { endCache } from '@passwd-keyring/files';
import type { Extras, Probe, Replica, StoreInfo, Watcher } from './contract.js';
import { withDeadline } from './deadline.js';
import { changesEntries, type Watchers } from './dispatcher.js';
import type { Call, OpenedStore, Store } from './store.js';
import { checkTimeouts } from './validate.js';

type Described = Pick<
  Store,
  'identity' | 'atomicBatches' | 'lock' | 'probe' | 'replica' | 'extras' | 'groups' | 'list'
>;

function probeOf({ backend, settings, store, sharedBy }: OpenedStore<Described>): Probe {
  const { probe = {}, identity = {} } = store;
  const ask = <T>(question: (call: Call) => T | Promise<T>): Promise<T> =>
    withDeadline({ ...settings, backend, interactive: false }, question);
  const locate = async (call: Call): ReturnType<Probe['locate']> => (probe.locate ? probe.locate(call) : identity);
  return {
    locate: () => ask(locate),
    differsFrom: (recorded) =>
      ask(async (call) => {
        if (probe.differsFrom) return probe.differsFrom(recorded, call);
        return (await locate(call)) ? undefined : 'It is gone.';
      }),
    holdsGroup: (mayRunCommand = false) =>
      ask(async (call) => probe.holdsGroup?.(call, mayRunCommand) ?? (await store.list(call, {})).length > 0),
    check: () =>
      ask(async (call) => {
        if (probe.check) await probe.check(call);
        // Opening need not have asked the server anything.
        else if (sharedBy === 'network') await store.list(call, { realm: '' });
      }),
    revision: () => ask((call) => probe.revision?.(call)),
  };
}

function replicaOf({ backend, settings, store: { replica } }: OpenedStore<Described>): Replica | undefined {
  if (!replica) return undefined;
  const options = { ...settings, backend };
  return {
    sync: ({ signal, ...request } = {}) =>
      withDeadline({ ...options, signal }, (call) => replica.sync(request, call)).finally(endCache),
    status: () => withDeadline({ ...options, interactive: false }, (call) => replica.status(call)),
    exposed: (keys) => withDeadline(options, (call) => replica.exposed?.(keys, call) ?? []),
  };
}

function extrasOf({ backend, settings, store: { extras } }: OpenedStore<Described>): Extras | undefined {
  if (!extras) return undefined;
  const options = { ...settings, backend };
  return {
    of: (keys) => withDeadline(options, (call) => extras.of(keys, call)),
    unlisted: () => withDeadline(options, (call) => extras.unlisted(call)),
  };
}

function groupsOf({ backend, settings, store }: OpenedStore<Described>): StoreInfo['groups'] {
  if (typeof store.groups !== 'function') return undefined;
  return () => withDeadline({ ...settings, backend }, async (call) => [...new Set(await store.groups?.(call))].sort());
}

/** Before a write, so that a writer that dies leaves nothing stale. After it, for a cache that was warmed meanwhile. */
function endingTheCache(): Watcher {
  let hasWritten = false;
  return (call, proceed) => {
    hasWritten ||= changesEntries(call);
    if (!hasWritten || call.action === 'read') return proceed();
    endCache();
    return proceed().finally(endCache);
  };
}

export function createStoreInfo(opened: OpenedStore<Described>, { watch }: Watchers): StoreInfo {
  const { settings, store, sharedBy } = opened;
  if (sharedBy !== 'process') watch(endingTheCache());
  return {
    // It is read only from a store that says who shares it: an earlier backend may have any field of this name.
    identity: sharedBy && store.identity && { ...store.identity },
    sharedBy,
    atomicBatches: store.atomicBatches === true,
    chosenBy: undefined,
    timeouts: checkTimeouts(settings),
    probe: probeOf(sharedBy ? opened : { ...opened, store: { list: (...args) => store.list(...args) } }),
    replica: sharedBy && replicaOf(opened),
    extras: sharedBy && extrasOf(opened),
    groups: sharedBy && groupsOf(opened),
    withLock: async (...args) => (await import('./locks.js')).withStoreLock(opened, ...args),
    watch,
  };
}
