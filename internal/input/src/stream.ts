import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { KeyringError } from '@passwd-keyring/api';
import { sleep } from '@passwd-keyring/api/internal';
import { attempt, codeOf } from '@passwd-keyring/files';

const CHUNK = 64 * 1024;
const POLL_MS = 5;
/** A pipe that a shell has handed down, as `<(…)` is. It has no name to be filled again by. */
export const HANDED_DOWN: RegExp = /^\/(dev\/stdin|dev\/fd\/\d+|proc\/self\/fd\/\d+)$/;

/**
 * A stream's bytes, to its end, or until they are past `largest` or a chunk is the last that is wanted.
 * The stream is then given up, so it may be endless.
 */
export async function readUntil(
  stream: AsyncIterable<Uint8Array> | null,
  largest: number,
  isWhole?: (bytes: Buffer) => boolean,
): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of stream ?? []) {
    chunks.push(chunk);
    length += chunk.length;
    if (length > largest || isWhole?.(Buffer.concat(chunks))) break;
  }
  return Buffer.concat(chunks);
}

/**
 * Reads a descriptor that was opened not to block. It polls, since a thread that waited on a pipe or a terminal
 * could never be called back. A named pipe reads as empty until its writer comes, and `awaitsWriter` waits for that.
 */
export async function* chunksOf(
  descriptor: number,
  { signal, awaitsWriter = false }: { signal?: AbortSignal | undefined; awaitsWriter?: boolean },
): AsyncGenerator<Buffer> {
  const buffer = Buffer.alloc(CHUNK);
  let hasWriter = !awaitsWriter;
  for (;;) {
    signal?.throwIfAborted();
    const length = attempt(() => readSync(descriptor, buffer), 'EAGAIN');
    if (length === 0 && hasWriter) return;
    hasWriter ||= length !== 0;
    if (length) yield Buffer.from(buffer.subarray(0, length));
    else await sleep(POLL_MS);
  }
}

const sizeText = (bytes: number): string => (bytes < 2 ** 20 ? `${bytes / 2 ** 10} KiB` : `${bytes / 2 ** 20} MiB`);

/** A file, a pipe or a device that a user named. It is `TOO_LARGE` past `largest` bytes, and any other failure is `CONFIG`. */
export async function readLimited(path: string, largest: number, signal?: AbortSignal): Promise<Buffer> {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));
    const stats = fstatSync(descriptor);
    const awaitsWriter = stats.isFIFO() && !HANDED_DOWN.test(path);
    const bytes =
      stats.size > largest ? undefined : await readUntil(chunksOf(descriptor, { signal, awaitsWriter }), largest);
    if (bytes && bytes.length <= largest) return bytes;
  } catch (cause) {
    signal?.throwIfAborted();
    throw new KeyringError('CONFIG', `Could not read ${path} (${codeOf(cause)}).`, { hint: 'Check the path.', cause });
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  throw new KeyringError('TOO_LARGE', `${path} is past the ${sizeText(largest)} that it may have.`, {
    hint: 'Check the path.',
  });
}
