// `getKeyring` makes the choice and keeps to it, with keytar's layout in place of ours on each desktop store.
import {
  type Backend,
  type Call,
  defineBackend,
  type Keyring,
  KeyringError,
  type Settings,
  type Store,
} from '@passwd-keyring/api';
import { LARGEST_PASSWORD as LIMIT, NEEDS_A_STORE, warnOnce } from '@passwd-keyring/api/internal';
import { getKeyring, type KeyringOptions, type StoreKeyring } from '@passwd-keyring/auto';
import { about as aboutKWallet, type KWalletOptions } from '@passwd-keyring/backend-kwallet/about';
import { groupOf, LARGEST_PASSWORD } from './group.js';

type Layout = { open(settings: Settings, call: Call): Promise<Store> };

const LAYOUTS: Record<string, () => Promise<Layout>> = {
  'secret-service': () => import('./secret-service.js'),
  macos: () => import('./macos.js'),
  wincred: () => import('./wincred.js'),
};

/** The stores besides a desktop's that can hold more than the contract asks. What gpg gives back has a limit too. */
const LARGEST_IN: Record<string, number> = {
  pwsafe3: LARGEST_PASSWORD,
  keepass: LARGEST_PASSWORD,
  memory: LARGEST_PASSWORD,
  pass: LARGEST_PASSWORD / 2,
};

const DESKTOP_STORES = Object.entries(LAYOUTS).map(([id, load]) =>
  defineBackend({ id, sharedBy: 'user', options: {}, open: async (...args) => (await load()).open(...args) }),
);

/** With `onYield`, it counts as absent where the Secret Service is to serve, and says so. */
function kwallet(onYield?: () => void): (typeof DESKTOP_STORES)[number] {
  const backend = defineBackend<KWalletOptions>({
    ...aboutKWallet,
    async open(options, call) {
      const { open, shouldYield } = await import('./kwallet.js');
      if (!onYield || !(await shouldYield(options, call))) return open(options, call);
      onYield();
      throw new KeyringError('UNAVAILABLE', "keytar's entries are in the Secret Service, on KDE too.");
    },
  });
  // Otherwise every new service on KDE would warn that it may be in the wallet.
  return Object.assign(backend, { mayHaveBeenUsed: () => false });
}

/** What `getKeyring` or `explainKeyring` needs for a service's group, besides the caller's own options. */
export function serviceOptions(given: KeyringOptions, wallet: Backend = kwallet(() => {})): KeyringOptions {
  const options = { ...given, app: given.app ?? 'keytar', backends: [...DESKTOP_STORES, wallet] };
  return Object.assign(options, { [NEEDS_A_STORE]: true });
}

async function choose(given: KeyringOptions): Promise<StoreKeyring> {
  let hasYielded = false;
  const yielding = kwallet(() => {
    hasYielded = true;
  });
  try {
    return await getKeyring(serviceOptions(given, yielding));
  } catch (error) {
    const { backend, code } = error as KeyringError;
    if (!hasYielded || (backend !== 'kwallet' && code !== 'UNAVAILABLE')) throw error;
    const isForced = backend === 'kwallet' && code === 'UNAVAILABLE';
    // Otherwise the record names the wallet, or the Secret Service is forbidden.
    return getKeyring(serviceOptions(isForced ? { ...given, force: 'secret-service' } : given, kwallet()));
  }
}

async function desktopThatHolds(group: string): Promise<string | undefined> {
  for (const backend of [...DESKTOP_STORES, kwallet()]) {
    const quietly = { group, timeout: 2000, ...(backend.id === 'kwallet' && { dontStartDaemon: true }) };
    const desktop = await backend.open(quietly).catch(() => undefined);
    const holds = await desktop?.store.probe.holdsGroup().catch(() => false);
    await desktop?.close().catch(() => {});
    if (holds) return backend.id;
  }
  return undefined;
}

async function chooseWhereEntriesAre(options: KeyringOptions): Promise<StoreKeyring> {
  const ring = await choose(options);
  const isOnDesktop = ring.backend in LAYOUTS || ring.backend === 'kwallet';
  const isMeant = options.force !== undefined || ring.store.chosenBy === 'group-section';
  if (isOnDesktop || isMeant || ring.store.sharedBy === 'process') return ring;

  // A config that prefers another store must not make a program's passwords vanish. `force` and `forbid` still win.
  const desktop = await desktopThatHolds(ring.group);
  if (!desktop) return ring;
  const hasOwn = (await ring.list()).length > 0;
  const chosen = hasOwn ? ring : await ring.close().then(() => choose({ ...options, prefer: desktop }));
  if (chosen.backend === desktop) return chosen;
  warnOnce(
    'PASSWD_KEYRING_STORE',
    `${ring.group} has entries in ${desktop}, and is looked for in ${chosen.backend}. To use those, put "force = ${desktop}" under [keytar] in the config.`,
  );
  return chosen;
}

export async function getServiceKeyring(options: KeyringOptions): Promise<StoreKeyring> {
  const ring = await chooseWhereEntriesAre(options);
  Object.assign(ring.store, { [LIMIT]: LARGEST_IN[ring.backend] });
  return ring;
}

const rings = new Map<string, Promise<Keyring>>();

/** One that failed to open is tried again by the next call. */
export function keyringFor(service: string): Promise<Keyring> {
  const ring = rings.get(service) ?? getServiceKeyring({ group: groupOf(service), lazySave: false });
  rings.set(service, ring);
  ring.catch(() => rings.delete(service));
  return ring;
}
