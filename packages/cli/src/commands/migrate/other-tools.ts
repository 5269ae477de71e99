// Where other tools keep their entries, as their own sources have it.

import { type Key, KeyringError } from '@passwd-keyring/api';
import { idOf } from '@passwd-keyring/api/internal';
import type { ForeignQuery } from '@passwd-keyring/backend-wincred/foreign';
import { Failure } from '../../failure.js';
import { quoted, warn } from '../../output.js';
import type { Source } from './copy.js';

/** Each user's password, or `undefined` for one that is not text. */
type Found = Map<string, string | undefined>;

interface Layout {
  /** The attributes for the service and for the user. */
  secretService: [service: string, user: string];
  macosPrefix?: string;
  windows?(service: string): ForeignQuery;
  /** Whether it has a KWallet backend, with the service as the folder. */
  kwallet?: boolean;
}

const LAYOUTS = new Map<string, Layout>([
  [
    'keytar',
    {
      secretService: ['service', 'account'],
      windows: (service) => ({ prefix: `${service}/`, suffix: '', encoding: 'utf8' }),
    },
  ],
  [
    'python-keyring',
    {
      secretService: ['service', 'username'],
      windows: (service) => ({ prefix: '', suffix: `@${service}`, sharedTarget: service, encoding: 'utf16le' }),
      kwallet: true,
    },
  ],
  [
    'napi-keyring',
    {
      secretService: ['service', 'username'],
      windows: (service) => ({ prefix: '', suffix: `.${service}`, encoding: 'utf16le' }),
    },
  ],
  ['envchain', { secretService: ['name', 'key'], macosPrefix: 'envchain-' }],
]);

export const TOOLS: string[] = [...LAYOUTS.keys()];

async function readFromBus(
  { secretService, kwallet }: Layout,
  service: string,
  users: string[] | undefined,
): Promise<Found> {
  const ifAbsent = (error: unknown): undefined => {
    if (!(error instanceof KeyringError && error.code === 'UNAVAILABLE')) throw error;
  };
  const query = { attributes: { [secretService[0]]: service }, nameAttribute: secretService[1], users };
  const items = (await import('@passwd-keyring/backend-secret-service/foreign')).readForeign(query);
  if (!kwallet || (await items.catch(ifAbsent))?.size) return items;
  return (
    (await (
      await import('@passwd-keyring/backend-kwallet/foreign')
    )
      .readForeign({ folder: service })
      .catch(ifAbsent)) ?? items
  );
}

/** With `users`, what is wrong with the entries of others does not matter. They may still be among the result. */
async function readTool(tool: string, service: string, users: string[] | undefined): Promise<Found> {
  const layout = LAYOUTS.get(tool) as Layout;
  if (process.platform === 'darwin') {
    return (await import('@passwd-keyring/backend-macos/foreign')).readForeign({
      service: `${layout.macosPrefix ?? ''}${service}`,
      users,
    });
  }
  if (process.platform !== 'win32') return readFromBus(layout, service, users);
  if (!layout.windows) throw new Failure('usage', `${tool} does not run on Windows.`);
  return (await import('@passwd-keyring/backend-wincred/foreign')).readForeign({ ...layout.windows(service), users });
}

/** Each service is a realm, unless one `realm` is to take them all. */
export async function readServices(
  tool: string,
  services: string[],
  { users, realm }: { users: string[] | undefined; realm: string | undefined },
): Promise<Source & { name: string }> {
  const entries = new Map<string, { key: Key; password: string | undefined; service: string }>();
  for (const service of services) {
    const found = await readTool(tool, service, users);
    if (found.size === 0 && services.length > 1) warn(`There are no entries in ${tool}'s service ${quoted(service)}.`);
    for (const user of [...found.keys()].filter((each) => users?.includes(each) ?? true).sort()) {
      const entry = { key: { user, realm: realm ?? service }, password: found.get(user), service };
      const other = entries.get(idOf(entry.key));
      if (other && other.password !== entry.password) {
        throw new Failure(
          'usage',
          `${quoted(user)} has one value in ${quoted(other.service)} and another in ${quoted(service)}, so nothing was copied. Migrate them one at a time.`,
        );
      }
      entries.set(idOf(entry.key), entry);
    }
  }
  return {
    name: `${tool}'s service ${services.map(quoted).join(' or ')}`,
    keys: [...entries.values()].map(({ key }) => key),
    read: async (keys) => keys.map((key) => entries.get(idOf(key))?.password),
  };
}

/** The services that have an entry with the tool's attributes. */
export async function listServices(tool: string): Promise<string[]> {
  if (process.platform === 'darwin' || process.platform === 'win32') {
    const viewer = process.platform === 'darwin' ? 'Keychain Access' : 'Credential Manager';
    throw new Failure('usage', `Entries here do not say which tool made them. Look for the service in ${viewer}.`);
  }
  const [service, user] = (LAYOUTS.get(tool) as Layout).secretService;
  const items = await (await import('@passwd-keyring/backend-secret-service/foreign')).listForeign();
  return [...new Set(items.flatMap((attributes) => (user in attributes ? (attributes[service] ?? []) : [])))].sort();
}
