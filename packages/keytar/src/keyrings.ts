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
import { NEEDS_A_STORE, warnOnce } from '@passwd-keyring/api/internal';
import { getKeyring } from '@passwd-keyring/auto';
import { groupOf } from './group.js';

type Layout = { open(settings: Settings, call: Call): Promise<Store> };

const LAYOUTS: Record<string, () => Promise<Layout>> = {
  'secret-service': () => import('./secret-service.js'),
  macos: () => import('./macos.js'),
  wincred: () => import('./wincred.js'),
};

const DESKTOP_STORES = Object.entries(LAYOUTS).map(([id, load]) =>
  defineBackend({ id, sharedBy: 'user', options: {}, open: async (...args) => (await load()).open(...args) }),
);

const KWALLET: Backend = defineBackend({
  id: 'kwallet',
  open() {
    throw new KeyringError('UNAVAILABLE', "keytar's entries are in the Secret Service, on KDE too.");
  },
});

async function desktopThatHolds(group: string): Promise<string | undefined> {
  for (const backend of DESKTOP_STORES) {
    const desktop = await backend.open({ group, timeout: 2000 }).catch(() => undefined);
    const holds = await desktop?.store.probe.holdsGroup().catch(() => false);
    await desktop?.close().catch(() => {});
    if (holds) return backend.id;
  }
  return undefined;
}

async function open(service: string): Promise<Keyring> {
  const options = {
    app: 'keytar',
    group: groupOf(service),
    backends: [...DESKTOP_STORES, KWALLET],
    lazySave: false,
    [NEEDS_A_STORE]: true,
  };
  const ring = await getKeyring(options).catch((error: KeyringError) => {
    const isForcedKWallet = error.backend === 'kwallet' && error.code === 'UNAVAILABLE';
    return isForcedKWallet ? getKeyring({ ...options, force: 'secret-service' }) : Promise.reject(error);
  });
  if (ring.backend in LAYOUTS || ring.store.sharedBy === 'process' || ring.store.chosenBy === 'group-section')
    return ring;

  // A config that prefers another store must not make a program's passwords vanish. `force` and `forbid` still win.
  const desktop = await desktopThatHolds(ring.group);
  if (!desktop) return ring;
  const hasOwn = (await ring.list()).length > 0;
  const chosen = hasOwn ? ring : await ring.close().then(() => getKeyring({ ...options, prefer: desktop }));
  if (chosen.backend === desktop) return chosen;
  warnOnce(
    'PASSWD_KEYRING_STORE',
    `${ring.group} has entries in ${desktop}, and is looked for in ${chosen.backend}. To use those, put "force = ${desktop}" under [keytar] in the config.`,
  );
  return chosen;
}

const rings = new Map<string, Promise<Keyring>>();

/** One that failed to open is tried again by the next call. */
export function keyringFor(service: string): Promise<Keyring> {
  const ring = rings.get(service) ?? open(service);
  rings.set(service, ring);
  ring.catch(() => rings.delete(service));
  return ring;
}
