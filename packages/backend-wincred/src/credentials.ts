import { type Call, KeyringError } from '@passwd-keyring/api';
import { loadBinding, type NativeEntry } from '@passwd-keyring/loader/native';
import { oneAtATime } from './one-at-a-time.js';

const SERVICE = 'passwd-keyring';
/**
 * The binding writes a new credential with no user name, and then names it. A kill in between would leave a password
 * that no listing shows. So a new one begins as this, which counts as no credential. No password is stored like it.
 */
const PLACEHOLDER = 'passwd-keyring:parts:none';

/** Windows's generic credentials, by target. It ignores a target's letter case. */
export interface Credentials {
  read(target: string, call: Call): Promise<string | undefined>;
  readBytes(target: string, call: Call): Promise<Buffer | undefined>;
  write(target: string, userName: string, content: string | Buffer, call: Call): Promise<unknown>;
  remove(target: string, call: Call): Promise<boolean>;
  /** Those that a filter such as `prefix*` matches. The binding tells their user names, and not their targets. */
  find(filter: string, call: Call): Promise<{ account: string; password: string }[]>;
  /** The same, with the placeholders that a killed writer left. */
  findAll(filter: string, call: Call): Promise<{ account: string; password: string }[]>;
}

function explain(cause: Error & { code?: string }): Error {
  // 0x80070520 is 1312 as an HRESULT, which is how a listing reports it.
  if (/NO_SUCH_LOGON_SESSION|\b1312\b|0x80070520/i.test(cause.message)) {
    return new KeyringError('UNAVAILABLE', 'This logon has no credential set (error 1312), as after SSH with a key.', {
      hint: 'Log on with a password, or use a vault file.',
      cause,
    });
  }
  if (/error code 8\b/i.test(cause.message)) {
    return new KeyringError('STORE_FAILURE', 'Credential Manager is full (error 8).', {
      hint: 'Remove credentials that you no longer need, or use a vault file.',
      cause,
    });
  }
  if (cause.code !== 'BadEncoding' && !/utf-?16/i.test(cause.message)) return cause;
  return new KeyringError('CORRUPT', 'Another program stored a credential here, and not as UTF-16 text.', {
    hint: 'Set it again, or delete it.',
    cause,
  });
}

export async function openCredentials(opening: Call): Promise<Credentials> {
  const { AsyncEntry, findCredentialsAsync } = loadBinding('win32');
  const entry = (target: string, userName = SERVICE): NativeEntry => AsyncEntry.withTarget(target, SERVICE, userName);
  async function step<T>(call: Call, work: () => Promise<T>): Promise<T> {
    try {
      return await oneAtATime(call.signal, work);
    } catch (error) {
      throw explain(error as Error);
    } finally {
      call.progress();
    }
  }

  async function storedBytes(target: string): Promise<Buffer | undefined> {
    const stored = await entry(target).getSecret();
    const bytes = stored && Buffer.from(Uint8Array.from(stored));
    return bytes && bytes.toString('utf16le') !== PLACEHOLDER ? bytes : undefined;
  }

  const credentials: Credentials = {
    async read(target, call) {
      const text = await step(call, () => entry(target).getPassword());
      return text === PLACEHOLDER ? undefined : (text ?? undefined);
    },
    readBytes: (target, call) => step(call, () => storedBytes(target)),
    write: (target, userName, content, call) =>
      step(call, async () => {
        if (!(await storedBytes(target))) await entry(target, userName).setPassword(PLACEHOLDER);
        const named = entry(target, userName);
        await (typeof content === 'string' ? named.setPassword(content) : named.setSecret(content));
      }),
    remove: (target, call) =>
      step(call, async () => {
        const existed = (await storedBytes(target)) !== undefined;
        return (await entry(target).deleteCredential()) && existed;
      }),
    findAll: (filter, call) => step(call, () => findCredentialsAsync(SERVICE, filter)),
    async find(filter, call) {
      const found = await credentials.findAll(filter, call);
      return found.filter(({ password }) => password !== PLACEHOLDER);
    },
  };
  // Shows whether this logon has a credential set at all.
  await credentials.read(`${SERVICE}-probe`, opening);
  return credentials;
}
