import { createHash } from 'node:crypto';
import { createReadStream, statSync } from 'node:fs';
import { type Call, KeyringError } from '@passwd-keyring/api';
import { expandHome } from '@passwd-keyring/files';
import { decodeText } from '@passwd-keyring/input';
import { inSlices } from '@passwd-keyring/vault-file';
import { hash } from '../codec/bytes.js';
import { parseXml } from '../codec/xml.js';
import { childOf, textAt } from '../tree.js';

/** Any file can be a key file. A longer one than this can only be hashed. */
/** Any file may be a key, a film too. It is hashed as it is read. */
const LARGEST_KEY_FILE = 4 * 2 ** 30;
const LONGEST_WITH_FORM = 64 * 1024;

/** `undefined` for any XML that is not a key file's, which is then hashed like any other file. */
async function keyInXml(bytes: Buffer, path: string, call: Call): Promise<Buffer | undefined> {
  const text = decodeText(bytes);
  const root = text.includes('<KeyFile') ? await inSlices(parseXml(text), call).catch(() => undefined) : undefined;
  const data = root?.name === 'KeyFile' ? childOf(childOf(root, 'Key'), 'Data') : undefined;
  if (!root || !data) return undefined;
  const version = textAt(childOf(root, 'Meta'), 'Version');
  if (version.startsWith('1.')) return Buffer.from(data.text, 'base64');
  const key = Buffer.from(data.text.replace(/\s/g, ''), 'hex');
  const check = data.attributes?.Hash?.replace(/\s/g, '').toLowerCase() ?? '';
  if (version.startsWith('2.') && key.length > 0 && hash('sha256', key).toString('hex').startsWith(check)) return key;
  throw new KeyringError('CORRUPT', `The key file ${path} is damaged, or of an unknown version.`, {
    hint: 'Restore it from a backup.',
  });
}

/** KeePass 1 knows no XML key files, and hashes them. */
export async function readKeyFile(path: string, { xml }: { xml: boolean }, call: Call): Promise<Buffer> {
  const digest = createHash('sha256');
  const start = [] as Buffer[];
  let size = 0;
  try {
    const stats = statSync(expandHome(path));
    if (!stats.isFile()) throw new Error('it is not a regular file');
    if (stats.size > LARGEST_KEY_FILE) throw new Error('it is over 4 GiB');
    for await (const chunk of createReadStream(expandHome(path), { signal: call.signal })) {
      digest.update(chunk);
      size += chunk.length;
      if (size <= LONGEST_WITH_FORM) start.push(chunk);
      call.progress();
    }
    if (size === 0) throw new Error('it is empty');
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    throw new KeyringError('CONFIG', `Could not read the key file ${path} (${code ?? message}).`, {
      hint: 'Correct keyFile.',
      cause,
    });
  }
  if (size > LONGEST_WITH_FORM) return digest.digest();
  const bytes = Buffer.concat(start);
  if (size === 32) return bytes;
  if (/^[\da-f]{64}$/i.test(bytes.toString('latin1'))) return Buffer.from(bytes.toString(), 'hex');
  return (xml ? await keyInXml(bytes, path, call) : undefined) ?? digest.digest();
}
