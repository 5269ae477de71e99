import { KeyringError, type KeyringErrorCode } from '@passwd-keyring/api';

export const failure = (code: KeyringErrorCode, summary: string, hint?: string): KeyringError =>
  new KeyringError(code, summary, { hint, backend: 'mcp' });
