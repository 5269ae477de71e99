import { KeyringError } from '@passwd-keyring/api';
import { isBusError, isMissingObject } from '@passwd-keyring/dbus';

const ATTEMPTS = 5;

/** An item was locked or deleted between two of our calls. */
export class Changed extends Error {}

/** GNOME Keyring finds what a second daemon wrote to its files, but has no object on the bus for it. */
export const outOfStepError = (cause: unknown): KeyringError =>
  new KeyringError(
    'STORE_FAILURE',
    'The Secret Service names a keyring or an entry that it does not serve, as when a second gnome-keyring-daemon wrote it.',
    { hint: 'Log in again, or restart it with "gnome-keyring-daemon --replace --unlock".', cause },
  );

/** Runs `work` again when another program got in between its calls. */
export async function untilSteady<T>(work: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (cause) {
      const changed = cause instanceof Changed || isMissingObject(cause) || isBusError(cause, 'IsLocked');
      if (!changed) throw cause;
      if (attempt < ATTEMPTS) continue;
      if (isMissingObject(cause)) throw outOfStepError(cause);
      throw new KeyringError('LOCKED', 'The entry stayed locked.', {
        hint: 'Unlock it in the store, and try again.',
        cause,
      });
    }
  }
}
