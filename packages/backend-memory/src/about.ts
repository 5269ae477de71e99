import type { BuiltInDescription } from '@passwd-keyring/api/internal';

export const about: BuiltInDescription = {
  id: 'memory',
  help: "the script's own memory, which is lost when it ends",
  onlyWhenNamed: false,
  sharedBy: 'process',
  options: {},
};
