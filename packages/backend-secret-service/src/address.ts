// Finding a collection by its alias or its label, and making one that is missing.
import { type Call, KeyringError } from '@passwd-keyring/api';
import { isBusError, variant } from '@passwd-keyring/dbus';
import { type Client, ROOT } from './client.js';
import { ask } from './prompt.js';

export type Address = { alias: string } | { label: string } | { path: string };

/** `undefined` only for an alias that names no collection yet. */
export async function resolve(client: Client, address: Address, call: Call): Promise<string | undefined> {
  if ('path' in address) return address.path;
  if ('alias' in address) return client.readAlias(call, address.alias);

  const paths = await client.property<string[]>(call, ROOT, 'Service.Collections');
  const labels = await Promise.all(paths.map((path) => client.property<string>(call, path, 'Collection.Label')));
  const matches = paths.filter((_, at) => labels[at] === address.label);
  if (matches.length === 1) return matches[0];
  if (matches.length > 1) {
    throw new KeyringError('CONFIG', `Several collections have the label "${address.label}".`, {
      hint: 'Rename all but one.',
    });
  }
  const offered = labels.filter(Boolean).map((label) => JSON.stringify(label));
  throw new KeyringError('CONFIG', `No collection has the label "${address.label}".`, {
    hint: `Create or open it, or choose among: ${offered.join(', ') || 'none'}.`,
  });
}

export async function create(client: Client, alias: string, call: Call): Promise<string> {
  // Asked for a default collection, kwalletd makes a new wallet, and makes that every KDE program's default.
  if (client.provider === 'kwallet' || client.provider === 'unknown') {
    const cure = client.provider === 'kwallet' ? 'Log in again, or set prefer = kwallet.' : 'Create one there.';
    throw new KeyringError('STORE_FAILURE', `The Secret Service offers no collection as "${alias}". ${cure}`);
  }
  const cure = `Create a keyring from the desktop session (with Seahorse, for one) and make it the ${alias} one.`;
  const label = variant('s', alias === 'default' ? 'Default keyring' : alias);
  const body = [{ 'org.freedesktop.Secret.Collection.Label': label }, alias];
  const request = async (): Promise<string> =>
    (await client.invoke<[string, string]>(call, ROOT, 'Service.CreateCollection', 'a{sv}s', ...body))[1];
  let cause: unknown;
  try {
    await ask(client, { action: `create the ${alias} keyring`, cure }, call, request);
  } catch (error) {
    if (!isBusError(error, 'NotSupported')) throw error;
    cause = error;
  }
  const path = await client.readAlias(call, alias);
  if (path) return path;
  throw new KeyringError('STORE_FAILURE', `There is no keyring with the alias "${alias}". ${cure}`, { cause });
}
