import { defineBackend, type Finding, type Settings } from '@passwd-keyring/api';
import { about, type HashiCorpVaultOptions } from './about.js';
import { Client } from './client.js';
import { Engine, type Mount } from './engine.js';
import { parseAddresses } from './http.js';
import { environmentToken } from './login.js';
import { openStore } from './store.js';

export { type Keyring, KeyringError, type KeyringErrorCode, type StoreKeyring } from '@passwd-keyring/api';

export type { HashiCorpVaultOptions };

interface Connection {
  client: Client;
  engine: Engine;
  users: number;
}

/** Keyrings with the same options share one login and its sockets. */
const connections = new Map<string, Connection>();

const trimSlashes = (path: string): string => path.replace(/^\/+|\/+$/g, '');

function connect(options: Settings & HashiCorpVaultOptions): Omit<Connection, 'users'> & { leave(): void } {
  const own = Object.keys(about.options ?? {}).map((name) => Reflect.get(options, name));
  const id = JSON.stringify([own, options.timeout, environmentToken(), process.env.HOME]);
  const path = trimSlashes(options.path ?? 'secret');
  const client = connections.get(id)?.client ?? new Client(parseAddresses(options), { ...options, path });
  const connection = connections.get(id) ?? { client, engine: new Engine(client, path), users: 0 };
  connections.set(id, connection);
  connection.users++;
  function leave(): void {
    if (--connection.users > 0) return;
    connections.delete(id);
    client.close();
  }
  return { ...connection, leave };
}

function cureFor(mount: Mount, path: string): { cure?: string } {
  if (mount.version === 1) return { cure: 'It is read-only. Upgrade it with "vault kv enable-versioning".' };
  const hasApiPart = `${path}/`.startsWith(`${mount.path}data/`);
  return hasApiPart ? { cure: 'Write path as for "vault kv get", without the "data" of a policy.' } : {};
}

export default defineBackend<HashiCorpVaultOptions>({
  ...about,
  // It asks the server nothing, so a group that is never read costs no request.
  open(options) {
    const { client, engine, leave } = connect(options);
    const namespace = trimSlashes(options.namespace ?? '');
    const identity = {
      address: client.addresses.toSorted().join(' '),
      path: engine.path,
      ...(namespace && { namespace }),
    };
    return { ...openStore(engine, options), identity, close: leave };
  },
  async diagnose(options, call) {
    const { client, engine, leave } = connect(options);
    const findings: Finding[] = [{ label: 'login', value: client.login.description }];
    const mount = await engine.mount(call).catch(() => undefined);
    leave();
    if (!mount) return findings;
    return [
      ...findings,
      { label: 'engine', value: `version ${mount.version}, at ${mount.path}`, ...cureFor(mount, engine.path) },
    ];
  },
});
