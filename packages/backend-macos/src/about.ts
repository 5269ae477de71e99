import type { BuiltInDescription } from '@passwd-keyring/api/internal';

export const about: BuiltInDescription = {
  id: 'macos',
  help: 'the macOS Keychain',
  aliases: ['OSXKeychain'],
  onlyWhenNamed: false,
  sharedBy: 'user',
  options: {},
};
