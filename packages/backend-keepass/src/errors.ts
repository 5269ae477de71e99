import { KeyringError } from '@passwd-keyring/api';

/** The codec does not know its file's name. `naming` puts it where a message has this. */
const FILE = '<file>';

export const damaged = (what: string): KeyringError =>
  new KeyringError('CORRUPT', `${FILE} is damaged: ${what}.`, { hint: 'Restore it from a backup.' });
export const unsupported = (what: string): KeyringError =>
  new KeyringError('CORRUPT', `${FILE} ${what}, which is not supported.`, {
    hint: 'Change that in KeePassXC, or check the path.',
  });
export const pastLimit = (what: string): KeyringError =>
  new KeyringError('TOO_LARGE', `${FILE} ${what}.`, { hint: 'It may be damaged: try it in KeePassXC.' });
export const invalid = (message: string): KeyringError => new KeyringError('INVALID_ARGUMENT', message);

/** Nothing in a file says that it needs a hardware key, so that looks like any other wrong key. */
export const wrongKey = (): KeyringError =>
  new KeyringError('BAD_MASTER_PASSWORD', `Wrong master password or key file for ${FILE}.`, {
    hint: "If it also needs a hardware key, such as a YubiKey, that is not supported: use it through KeePassXC's Secret Service.",
  });

export function naming(file: string, error: unknown): unknown {
  if (!(error instanceof KeyringError && error.summary.includes(FILE))) return error;
  const summary = error.summary.replace(FILE, () => file);
  return new KeyringError(error.code, summary, { hint: error.hint });
}
