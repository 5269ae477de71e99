// Other programs find an item in any keychain of the search list. The binding reaches only the default one, so Apple's
// tool is used for the rest. It cannot write, since it takes a password only on its command line.
import { type Call, KeyringError } from '@passwd-keyring/api';
import { bytesAfter, type Item, listItems, searchList, security } from './dump.js';
import type { Keychain } from './keychain.js';

/** The low bytes of -25300 and -25308. */
const STATUS = { notFound: 44, cannotPrompt: 36 };

export interface ItemElsewhere extends Item {
  file: string;
}

/** A service's items outside the default keychain, in the order of the search. */
export async function listElsewhere(keychain: Keychain, service: string, call: Call): Promise<ItemElsewhere[]> {
  const found: ItemElsewhere[] = [];
  for (const file of await searchList(call)) {
    const items = file === keychain.file ? [] : await listItems(file, call);
    found.push(...items.filter((item) => item.service === service).map((item) => ({ ...item, file })));
  }
  return found;
}

/** Resolves to the tool's standard error, or to `undefined` if the item is gone. */
async function useItem(command: string[], item: ItemElsewhere, call: Call): Promise<string | undefined> {
  const { service, account, file } = item;
  const run = (): ReturnType<typeof security> => security([...command, '-s', service, '-a', account, file], call);
  const { status, stderr } = await (call.interactive ? call.prompt(run) : run());
  if (status === 0) return stderr;
  if (status === STATUS.notFound) return undefined;
  if (status === STATUS.cannotPrompt) {
    throw new KeyringError('LOCKED', `The keychain ${file} is locked, and cannot prompt here.`, {
      hint: 'Run "security unlock-keychain" on it first.',
    });
  }
  throw new KeyringError('DENIED', `The keychain ${file} refused (status ${status}).`, {
    hint: 'Try again and allow it, or check the item in Keychain Access.',
  });
}

/** With -w in place of -g, a password that looks like hex could not be told from one that is shown in hex. */
export async function readElsewhere(item: ItemElsewhere, call: Call): Promise<Buffer | undefined> {
  const printed = await useItem(['find-generic-password', '-g'], item, call);
  if (printed === undefined) return undefined;
  if (!/^password: /m.test(printed)) throw new Error('security gave no password');
  return bytesAfter('password: ', printed);
}

export const removeElsewhere = async (item: ItemElsewhere, call: Call): Promise<boolean> =>
  (await useItem(['delete-generic-password'], item, call)) !== undefined;
