// The binding's listing fails whole if one blob is not UTF-16, as keytar's are not. So other programs' credentials are
// listed by calling Windows itself, through Koffi's native part. The package around that has an install script.
import { type Call, KeyringError } from '@passwd-keyring/api';
import { requireNative } from '@passwd-keyring/loader/native';
import { oneAtATime } from './one-at-a-time.js';

const GENERIC = 1;
const NOT_FOUND = 1168;

interface Koffi {
  load(library: string): { func(declaration: string): (...args: unknown[]) => unknown };
  struct(fields: Record<string, string>): unknown;
  decode(pointer: unknown, type: unknown, count?: number): unknown;
}

export interface Listed {
  target: string;
  userName: string;
}

function loadKoffi(): Koffi {
  const name = `@koromix/koffi-win32-${process.arch}`;
  try {
    return requireNative<Koffi>(name);
  } catch (cause) {
    const summary = `The native package ${name}, which lists other programs' credentials, did not load.`;
    throw new KeyringError('STORE_FAILURE', summary, { hint: 'Install it, beside your bundle if you use one.', cause });
  }
}

function connect(): (filter: string) => Listed[] {
  const koffi = loadKoffi();
  const advapi = koffi.load('advapi32.dll');
  const enumerate = advapi.func('int __stdcall CredEnumerateW(str16, uint32, _Out_ uint32 *, _Out_ void **)');
  const free = advapi.func('void __stdcall CredFree(void *)');
  const lastError = koffi.load('kernel32.dll').func('uint32 __stdcall GetLastError()');
  // CREDENTIALW. Its blob is not read.
  const credential = koffi.struct({
    flags: 'uint32',
    type: 'uint32',
    target: 'str16',
    comment: 'void *',
    writtenLow: 'uint32',
    writtenHigh: 'uint32',
    blobSize: 'uint32',
    blob: 'void *',
    persist: 'uint32',
    attributeCount: 'uint32',
    attributes: 'void *',
    alias: 'void *',
    userName: 'str16',
  });

  return (filter) => {
    const count = [0];
    const list = [null];
    if (!enumerate(filter, 0, count, list)) {
      const code = lastError();
      if (code === NOT_FOUND) return [];
      throw new KeyringError('STORE_FAILURE', `Credential Manager did not list its credentials (error ${code}).`, {
        hint: 'Try again.',
      });
    }
    try {
      const pointers = Array.from(koffi.decode(list[0], 'void *', count[0]) as ArrayLike<unknown>);
      const all = pointers.map(
        (pointer) => koffi.decode(pointer, credential) as { type: number; target: string; userName: string | null },
      );
      return all
        .filter(({ type }) => type === GENERIC)
        .map(({ target, userName }) => ({ target, userName: userName ?? '' }));
    } finally {
      free(list[0]);
    }
  };
}

let list: ReturnType<typeof connect> | undefined;

/** The generic credentials whose target starts so, in any letter case. */
export function listByPrefix(prefix: string, call: Call): Promise<Listed[]> {
  return oneAtATime(call.signal, async () => {
    list ??= connect();
    // A filter ends at its first asterisk.
    const found = list(`${prefix.replace(/\*.*/s, '')}*`);
    return found.filter(({ target }) => target.toLowerCase().startsWith(prefix.toLowerCase()));
  });
}
