// What kwalletrc says, for the moments when the daemon cannot be asked.

import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { readTextUpTo } from '@passwd-keyring/files';
import { parse, safe } from 'ini';

function settingIn(folder: string, section: string, name: string): string | undefined {
  try {
    const text = readTextUpTo(join(folder, 'kwalletrc'), 1) ?? '';
    // In KDE's files a comment has a line to itself, and a key may end in a flag such as [$i].
    const plain = text.replace(
      /^([^=[#\n]+?)(?:\[\$\w+\])?[ \t]*=(.*)$/gm,
      (_, key, value) => `${key}=${safe(value.trim())}`,
    );
    return parse(plain)[section]?.[name]?.toString();
  } catch {
    return undefined;
  }
}

function setting(section: string, name: string): string {
  const { XDG_CONFIG_HOME, XDG_CONFIG_DIRS } = process.env;
  const folders = [XDG_CONFIG_HOME || join(homedir(), '.config'), ...(XDG_CONFIG_DIRS || '/etc/xdg').split(':')];
  return folders.map((folder) => settingIn(folder, section, name)).find(Boolean) ?? '';
}

/** A disabled daemon exits as it starts, and the bus goes on waiting for it. So its settings are read first. */
export const isDisabledInSettings = (): boolean => /^(false|no|off|0)$/i.test(setting('Wallet', 'Enabled'));

export const defaultWalletInSettings = (): string => setting('Wallet', 'Default Wallet') || 'kdewallet';

/** Whether the user is asked about this app even while the wallet is open. */
export const asksAbout = (app: string, wallet: string): boolean =>
  /^(true|yes|on|1)$/i.test(setting('Wallet', 'Prompt on Open')) &&
  !setting('Auto Allow', wallet).split(',').includes(app);

export const hasWallets = (): boolean =>
  existsSync(join(process.env.XDG_DATA_HOME || join(homedir(), '.local/share'), 'kwalletd'));
