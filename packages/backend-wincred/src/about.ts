import type { BuiltInDescription } from '@passwd-keyring/api/internal';

export const about: BuiltInDescription = {
  id: 'wincred',
  help: 'Windows Credential Manager',
  onlyWhenNamed: false,
  sharedBy: 'user',
  options: {},
};
