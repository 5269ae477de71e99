// What can be learnt of an encrypted file: whom it is for, and what it holds.
import { KeyringError } from '@passwd-keyring/api';
import type { Gpg } from '../gpg.js';
import type { Repository, TreeFile } from './repository.js';

/** In place of a key's id, under gpg's `throw-keyids`. */
export const HIDDEN_KEY: string = '0'.repeat(16);
const SESSION_KEY_PACKET = 1;

function dearmored(content: Buffer): Buffer {
  const body = /^-----BEGIN PGP MESSAGE-----.*?\n\r?\n([^=-]*)/s.exec(content.toString('latin1'))?.[1];
  return body === undefined ? content : Buffer.from(body, 'base64');
}

/** The header of the OpenPGP packet at `at`, if that holds a session key. Such a packet is never 8 KiB long. */
function sessionKeyPacketAt(bytes: Buffer, at: number): { start: number; length: number } | undefined {
  const [first = 0, second = 0, third = 0] = bytes.subarray(at, at + 3);
  if (first === (0xc0 | SESSION_KEY_PACKET)) {
    return second < 192
      ? { start: at + 2, length: second }
      : { start: at + 3, length: (second - 192) * 256 + third + 192 };
  }
  if (first === (0x80 | (SESSION_KEY_PACKET << 2))) return { start: at + 2, length: second };
  if (first === (0x81 | (SESSION_KEY_PACKET << 2))) return { start: at + 3, length: second * 256 + third };
  return undefined;
}

/** The ids of the keys that a file is encrypted to, sorted. Asking gpg would take a process for each file. */
export function keyIdsIn(content: Buffer): string[] {
  const bytes = dearmored(content);
  const ids: string[] = [];
  for (
    let packet = sessionKeyPacketAt(bytes, 0);
    packet;
    packet = sessionKeyPacketAt(bytes, packet.start + packet.length)
  ) {
    const { start } = packet;
    // Only version 3 has the id here.
    ids.push(bytes[start] === 3 ? bytes.toString('hex', start + 1, start + 9).toUpperCase() : HIDDEN_KEY);
  }
  return ids.sort();
}

/** For `catch`: lets a file pass that is damaged or is for other keys. A locked key is still an error. */
export function ignoreUnreadable(error: unknown): undefined {
  if (error instanceof KeyringError && (error.code === 'CONFIG' || error.code === 'CORRUPT')) return undefined;
  throw error;
}

/** Decrypts files of any commit, each once. What they hold stays in memory. */
export class Plaintexts {
  readonly #repository: Repository;
  readonly #gpg: Gpg;
  readonly #known = new Map<string, Promise<Buffer>>();

  constructor(repository: Repository, gpg: Gpg) {
    this.#repository = repository;
    this.#gpg = gpg;
  }

  of(path: string, file: Pick<TreeFile, 'id'>): Promise<Buffer> {
    const { layout, call } = this.#repository;
    const plaintext =
      this.#known.get(file.id) ??
      this.#repository.read(file).then((content) => this.#gpg.decrypt(layout.nameOf(path), call, content));
    this.#known.set(file.id, plaintext);
    return plaintext;
  }
}
