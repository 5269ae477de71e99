import { KeyringError, type StoreKeyring } from '@passwd-keyring/api';
import { nextTurn } from '@passwd-keyring/api/internal';
import { type Choice, choose, putToUse, warn } from './select/choose.js';
import type { Explanation, KeyringOptions } from './types.js';

export type {
  Backend,
  CallOptions,
  Entry,
  Finding,
  Key,
  Keyring,
  KeyringErrorCode,
  StoreKeyring,
} from '@passwd-keyring/api';
export { type AskOptions, getOrAsk } from './get-or-ask.js';
export type { Candidate, Explanation, KeyringOptions, Setting } from './types.js';
export { KeyringError };

/** Its code loads only when it is asked for. */
const explain = async (choice: Choice): Promise<Explanation> => (await import('./explain.js')).explain(choice);

const isDebugging = (): boolean => !/^(0|false|no|off|)$/i.test(process.env.PASSWD_KEYRING_DEBUG ?? '');

/** Opens a group of passwords in the best secure store on this machine, or in the one that its owner chose. */
export async function getKeyring(options: KeyringOptions = {}): Promise<StoreKeyring> {
  const choice = await choose(options, 'use');
  if (isDebugging()) {
    process.stderr.write(`${String(await explain(choice)).replace(/^/gm, 'passwd-keyring: ')}\n`);
  }
  const warnings = choice.warnings.filter(({ isForMiss }) => !isForMiss);
  for (const warning of warnings) warn(warning);
  // Node prints them on its next tick, and they must be out before the script acts on this store.
  if (warnings.length > 0) await nextTurn();
  if (choice.result instanceof KeyringError) throw choice.result;
  return putToUse(choice.result, choice);
}

/** Makes the same choice as `getKeyring`, and tells how. It never prompts, changes nothing, and holds no secret. */
export async function explainKeyring(options: KeyringOptions = {}): Promise<Explanation> {
  const choice = await choose(options, 'explain');
  try {
    return await explain(choice);
  } finally {
    if (!(choice.result instanceof KeyringError)) await choice.result.close();
  }
}
