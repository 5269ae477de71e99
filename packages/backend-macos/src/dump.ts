// The binding can list only by reading each secret, with a prompt for each. Apple's own tool lists attributes alone.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { type Call, KeyringError } from '@passwd-keyring/api';

/** A generic password. */
export interface Item {
  service: string;
  account: string;
}

interface Outcome {
  /** Mostly the low byte of one of Apple's statuses. */
  status: number;
  stdout: string;
  stderr: string;
}

/** A keychain's header, as in Apple's AppleDatabase.h. Its schema begins with its own size. */
const HEADER = { magic: 'kych', size: 16, schemaOffsetAt: 12 };

/** An attribute is `"text"` if it is all printable ASCII with no backslash, and else begins with its bytes in hex. */
export function bytesAfter(label: string, printed: string): Buffer {
  const [, hex, text = ''] = new RegExp(`^${label}(?:0x([\\dA-F]+)|"(.*)"$)`, 'm').exec(printed) ?? [];
  return hex ? Buffer.from(hex, 'hex') : Buffer.from(text);
}

const attributeOf = (block: string, name: string): string => bytesAfter(` +"${name}"<blob>=`, block).toString();

export function parseDump(dump: string): Item[] {
  const blocks = dump.split(/^keychain: /m).filter((block) => /^class: "genp"/m.test(block));
  return blocks.map((block) => ({ service: attributeOf(block, 'svce'), account: attributeOf(block, 'acct') }));
}

/** Rejects only if the tool did not run to its end. */
export function security(args: string[], { signal }: Call): Promise<Outcome> {
  return new Promise((resolve, reject) => {
    execFile('/usr/bin/security', args, { signal, maxBuffer: 2 ** 28 }, (error, stdout, stderr) => {
      const status = error ? error.code : 0;
      if (typeof status === 'number') resolve({ status, stdout, stderr });
      // Its message has what the tool printed, which may be a password.
      else reject(new Error(`security ${args[0]} did not finish (${status ?? error?.signal})`));
    });
  });
}

function outputOf({ status, stdout, stderr }: Outcome): string {
  if (status !== 0) throw new Error(stderr.trim() || `security ended with ${status}`);
  return stdout;
}

/** The files that exist, of the keychains that it printed. A setting from before macOS 10.12 lacks the "-db". */
function filesIn(printed: string): string[] {
  const paths = printed.match(/(?<=^ *").*(?="$)/gm) ?? [];
  return paths.flatMap((path) => [`${path}-db`, path].find((file) => existsSync(file)) ?? []);
}

/** The file of the keychain that the binding uses. Asking for it never prompts. */
export async function defaultKeychain(call: Call): Promise<string> {
  const outcome = await security(['default-keychain', '-d', 'user'], call);
  const hasLogin = (): boolean => existsSync(join(homedir(), 'Library/Keychains/login.keychain-db'));
  // -25307
  if (/default keychain could not be found/i.test(outcome.stderr) && !hasLogin()) {
    throw new KeyringError('UNAVAILABLE', 'This user has no keychain.', {
      hint: 'Log in at the screen once, or use a vault file.',
    });
  }
  const [file] = filesIn(outputOf(outcome));
  if (file) return file;
  throw new KeyringError(
    'STORE_FAILURE',
    `The default keychain, ${outcome.stdout.trim().slice(1, -1)}, is not there.`,
    {
      hint: 'Restore it, or choose another in Keychain Access.',
    },
  );
}

/** The files of the keychains in which a program looks if it names none. */
export const searchList = async (call: Call): Promise<string[]> =>
  filesIn(outputOf(await security(['list-keychains'], call)));

async function looksWhole(file: string): Promise<boolean> {
  const handle = await open(file);
  try {
    const read = async (size: number, at: number): Promise<Buffer> =>
      (await handle.read(Buffer.alloc(size), 0, size, at)).buffer;
    const header = await read(HEADER.size, 0);
    const schemaAt = header.readUInt32BE(HEADER.schemaOffsetAt);
    const end = schemaAt + (await read(4, schemaAt)).readUInt32BE();
    return header.toString('latin1').startsWith(HEADER.magic) && end < (await handle.stat()).size;
  } finally {
    await handle.close();
  }
}

/**
 * macOS passes over a keychain that it cannot open, and says "not found". So the file is looked at. One in which the
 * tool does find something is of a format that we do not know.
 */
export async function checkOpens(file: string, call: Call): Promise<void> {
  const verdict = await looksWhole(file).catch((error: NodeJS.ErrnoException) => error);
  if (verdict === true || (await security(['dump-keychain', file], call)).stdout !== '') return;
  if (verdict === false)
    throw new KeyringError('CORRUPT', `The keychain ${file} is damaged.`, { hint: 'Restore it from a backup.' });
  throw new KeyringError('STORE_FAILURE', `The keychain ${file} cannot be read (${verdict.code}).`, {
    hint: 'Check it in Keychain Access.',
    cause: verdict,
  });
}

export async function listItems(file: string, call: Call): Promise<Item[]> {
  await checkOpens(file, call);
  return parseDump(outputOf(await security(['dump-keychain', file], call)));
}
