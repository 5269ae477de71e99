// The binding sorts failures by `code`, and within a code gives only Apple's text for the status, in the user's
// language. The numbers here are those of Apple's SecBase.h.
import { KeyringError, type KeyringErrorCode } from '@passwd-keyring/api';

type Meaning = [text: RegExp, code: KeyringErrorCode, summary: string, hint: string];

const ANY_TEXT = /(?:)/;
/** -25299 */
const DUPLICATE = /already exists/i;

/** -25244. Releases of the binding differ in its code. */
const NOT_THE_OWNER: Meaning = [
  /change the owner/i,
  'DENIED',
  'Another program made this item, and macOS does not let this one delete it.',
  'Delete it in Keychain Access, or with "security delete-generic-password".',
];

const MEANINGS: Record<string, Meaning[]> = {
  BadEncoding: [
    [ANY_TEXT, 'CORRUPT', 'Another program stored this item, and not as text.', 'Set it again to replace it.'],
  ],
  NoStorageAccess: [
    // -25291, -25294
    [
      /no keychain is available|could not be found/i,
      'STORE_FAILURE',
      'The keychain has gone.',
      'Check it in Keychain Access.',
    ],
    // -25295
    [/not a valid keychain/i, 'CORRUPT', 'The keychain is damaged.', 'Restore it from a backup.'],
    NOT_THE_OWNER,
    // -25292, -61
    [ANY_TEXT, 'DENIED', 'The keychain is read-only, or closed to this program.', 'Check it in Keychain Access.'],
  ],
  PlatformFailure: [
    // -25308, -25315
    [
      /interaction is (not allowed|required)/i,
      'LOCKED',
      'The keychain is locked, and cannot prompt here, as over SSH.',
      'Run "security unlock-keychain" first.',
    ],
    // -25320
    [/dark wake/i, 'LOCKED', 'The keychain cannot prompt while the Mac is asleep.', 'Try again once it is awake.'],
    // -128
    [/user cancell?ed/i, 'DENIED', "The keychain's prompt was cancelled.", 'Try again, and allow it.'],
    NOT_THE_OWNER,
    // -25293
    [
      /passphrase you entered is not correct/i,
      'DENIED',
      'The keychain refused this program.',
      'Try again and allow it, or check the item in Keychain Access.',
    ],
    [DUPLICATE, 'DENIED', 'The keychain does not let this program change the item.', 'Allow it in Keychain Access.'],
  ],
};

export const isDuplicate = (error: unknown): boolean => DUPLICATE.test(String(error));

/** What is not known here becomes `STORE_FAILURE`, with Apple's text. */
export function explain(cause: unknown): unknown {
  const { code = '', message = '' } = Object(cause);
  const meaning = MEANINGS[code]?.find(([text]) => text.test(message));
  return meaning ? new KeyringError(meaning[1], meaning[2], { hint: meaning[3], cause }) : cause;
}
