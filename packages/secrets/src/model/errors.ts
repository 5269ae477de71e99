import { KeyringError, type KeyringErrorCode } from '@passwd-keyring/api';
import { brand, emitWarning } from '@passwd-keyring/api/internal';
import type { Address } from './types.js';

export const failure = (code: KeyringErrorCode, summary: string, hint?: string): KeyringError =>
  new KeyringError(code, summary, { hint, backend: 'secrets' });

export const placeOf = ({ project, env, name }: Address): string => `${name} (${project}, ${env})`;

/** Something cannot go on without these secrets. Its code is `CONFIG`. */
export class MissingSecretError extends KeyringError {
  readonly missing: string[];

  constructor(missing: string[], where: string) {
    super('CONFIG', `Not set in ${where}: ${missing.join(', ')}.`, {
      hint: 'Set each with "passwd-keyring secret set NAME".',
      backend: 'secrets',
    });
    this.missing = missing;
  }
}

brand(MissingSecretError, 'MissingSecretError');

export function warn(message: string): void {
  emitWarning('PASSWD_KEYRING_SECRET', message);
}

export function warnOfKeptFormat(secret: Address): void {
  warn(
    `${placeOf(secret)} keeps its rotation format, so this value may be regenerated. "secret update --rotation-format none" ends that.`,
  );
}
