// The binding can list only by reading each secret, with a prompt for each. Apple's own tool lists attributes alone.
import { execFile } from 'node:child_process';
import { statSync } from 'node:fs';
import { type Call, KeyringError } from '@passwd-keyring/api';
import { noKeychain } from './errors.js';
import type { Item } from './keychain.js';

/** An attribute is `"text"` if it is all printable ASCII with no backslash, and else begins with its bytes in hex. */
function attributeOf(block: string, name: string): string {
  const [, hex, text = ''] = new RegExp(`^ +"${name}"<blob>=(?:0x([\\dA-F]+)|"(.*)"$)`, 'm').exec(block) ?? [];
  return hex ? Buffer.from(hex, 'hex').toString() : text;
}

export function parseDump(dump: string): Item[] {
  const blocks = dump.split(/^keychain: /m).filter((block) => /^class: "genp"/m.test(block));
  return blocks.map((block) => ({ service: attributeOf(block, 'svce'), account: attributeOf(block, 'acct') }));
}

function security(args: string[], { signal }: Call): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile('/usr/bin/security', args, { signal, maxBuffer: 2 ** 28 }, (error, output) =>
      error ? reject(error) : resolve(output),
    );
  });
}

/** The path of the keychain that the binding uses. Asking for it never prompts. */
export async function defaultKeychain(call: Call): Promise<string> {
  const printed = await security(['default-keychain', '-d', 'user'], call).catch((cause: { code?: unknown }) => {
    // A number is the tool's own exit status. Anything else means that it did not run.
    throw typeof cause.code === 'number' ? noKeychain(cause) : cause;
  });
  const path = printed.trim().replace(/^"|"$/g, '');
  // The setting may have the name from before macOS 10.12, which is without "-db".
  if ([path, `${path}-db`].some((file) => statSync(file, { throwIfNoEntry: false }))) return path;
  throw new KeyringError('STORE_FAILURE', `The default keychain, ${path}, is not there.`, {
    hint: 'Restore it, or choose another in Keychain Access.',
  });
}

export async function listItems(call: Call): Promise<Item[]> {
  return parseDump(await security(['dump-keychain', await defaultKeychain(call)], call));
}
