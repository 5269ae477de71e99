import { isUtf8 } from 'node:buffer';
import { type Call, type CallOptions, KeyringError, type Patience, withDeadline } from '@passwd-keyring/api';
import { withSessionBus } from '@passwd-keyring/dbus';
import { type Client, clients } from './client.js';
import type { Attributes } from './collection.js';
import { Collections } from './collections.js';
import { readSecrets } from './items.js';
import { untilSteady } from './retry.js';

type Found = Map<string, string | undefined>;

interface ForeignQuery {
  attributes: Attributes;
  nameAttribute: string;
  /** The names to read. By default, all. */
  users?: readonly string[] | undefined;
}

async function read(client: Client, { attributes, nameAttribute, users }: ForeignQuery, call: Call): Promise<Found> {
  const items = (await new Collections(client, undefined).describe(attributes, call)).flatMap((item) => {
    const name = item.attributes[nameAttribute];
    return name !== undefined && (users?.includes(name) ?? true) ? { ...item, name } : [];
  });
  const secrets = await readSecrets(items, call);
  const byName = new Map<string, Buffer>();
  for (const [at, { name }] of items.entries()) {
    const secret = secrets[at] as Buffer;
    if (byName.get(name)?.equals(secret) === false) {
      const summary = `Several items have the ${nameAttribute} ${JSON.stringify(name)}, and their passwords differ.`;
      throw new KeyringError('AMBIGUOUS', summary, { hint: 'Delete the wrong ones, with Seahorse for one.' });
    }
    byName.set(name, secret);
  }
  return new Map([...byName].map(([name, secret]) => [name, isUtf8(secret) ? secret.toString() : undefined]));
}

/**
 * Reads another program's items from any lasting collection: those that have `attributes`, by the value of their
 * attribute `nameAttribute`. A secret that is not text is `undefined`.
 */
export const readForeign = (query: ForeignQuery, options: Patience & CallOptions = {}): Promise<Found> =>
  withDeadline({ ...options, backend: 'secret-service' }, (call) =>
    withSessionBus(call, (connection) =>
      clients.use(connection, call, (client) => untilSteady(() => read(client, query, call))),
    ),
  );

/** The attributes of every item in a lasting collection. No secret is read. */
export const listForeign = (): Promise<Attributes[]> =>
  withDeadline({ backend: 'secret-service' }, (call) =>
    withSessionBus(call, (connection) =>
      clients.use(connection, call, async (client) => {
        const items = await untilSteady(() => new Collections(client, undefined).describe({}, call));
        return items.map(({ attributes }) => attributes);
      }),
    ),
  );
