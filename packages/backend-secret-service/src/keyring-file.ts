// GNOME Keyring's files, for what the daemon does not tell. A sandbox hides them, and then nothing is known.

import { readdirSync, readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, join } from 'node:path';
import { type Call, KeyringError } from '@passwd-keyring/api';
import { orUndefined } from '@passwd-keyring/files';
import type { Client } from './client.js';
import { nodeCrypto } from './crypto.js';

const LARGEST_FILE = 64 * 1024 * 1024;

const folder = (): string => join(process.env.XDG_DATA_HOME || join(homedir(), '.local/share'), 'keyrings');

function fileNameOf(collection: string): string {
  const bytes = basename(collection).replace(/_([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  return `${Buffer.from(bytes, 'latin1')}.keyring`;
}

function contentOf(name: string): Buffer | undefined {
  return orUndefined(() => {
    const stats = statSync(join(folder(), name));
    return stats.isFile() && stats.size <= LARGEST_FILE ? readFileSync(join(folder(), name)) : undefined;
  });
}

const keyringFileNames = (): string[] =>
  (orUndefined(() => readdirSync(folder())) ?? []).filter((name) => name.endsWith('.keyring'));

/** How GNOME Keyring keeps a collection on disk. One with no password is a plain-text file. */
export function keyringFileKind(collection: string): 'encrypted' | 'plain text' | 'unknown' {
  const start = contentOf(fileNameOf(collection))?.subarray(0, 12);
  if (start?.includes('[keyring]')) return 'plain text';
  return start?.includes('GnomeKeyring') ? 'encrypted' : 'unknown';
}

/** A plain-text file has each attribute's value as it is, but for its escapes. An encrypted one has its MD5. */
function mentions(content: Buffer, value: string): boolean {
  const inPlainText = value.replaceAll('\\', '\\\\').replace(/^ +/, (spaces) => '\\s'.repeat(spaces.length));
  return (
    content.includes(`value=${inPlainText}\n`) ||
    content.includes(nodeCrypto().createHash('md5').update(value).digest('hex'))
  );
}

/**
 * The daemon passes over a file that it cannot read, and says so only in its log. That matters if the file was the
 * default keyring, or has an item with these attribute values.
 */
export async function checkKeyringFiles(client: Client, values: string[], call: Call): Promise<void> {
  // In this order, so that a keyring that is being made is not taken for one that is left out.
  const names = keyringFileNames();
  if (names.length === 0) return;
  const offered = (await client.lastingCollections(call)).map(fileNameOf);

  for (const name of names.filter((each) => !offered.includes(each))) {
    const content = contentOf(name);
    const wasDefault = name === `${contentOf('default')?.toString().trim() || 'login'}.keyring`;
    const mayHoldIt = content === undefined || values.every((value) => mentions(content, value));
    if (!mayHoldIt && !(wasDefault && !(await client.readAlias(call, 'default')))) continue;
    throw new KeyringError(
      'CORRUPT',
      `GNOME Keyring has not loaded ${join(folder(), name)}, so the passwords in it are out of reach.`,
      { hint: 'If that lasts after logging in again, the file is damaged: mend or restore it, or move it away.' },
    );
  }
}
