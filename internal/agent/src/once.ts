import { randomBytes } from 'node:crypto';
import { KeyringError } from '@passwd-keyring/api';
import { askAgent } from './index.js';

/** Has the running agent hold a one-time value. Resolves to the id by which it is read. */
export async function holdOnce(value: string, limits: { ttl: number; reads: number; id?: string }): Promise<string> {
  const { ttl, reads, id = randomBytes(16).toString('hex') } = limits;
  if (await askAgent('put', { space: 'once', id, value, ttl, reads })) return id;
  throw new KeyringError('UNAVAILABLE', 'The agent has stopped, and holds nothing.', {
    hint: 'Try again.',
    backend: 'agent',
  });
}
