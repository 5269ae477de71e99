import type { BuiltInDescription } from '@passwd-keyring/api/internal';
import { type FileOptions, fileOptions } from '@passwd-keyring/vault-file/about';

/** `file` is required. */
export interface EnvFileOptions extends FileOptions {
  /** env-file: the group of the lines before the first section. Their realm is `default`. Default `global`. */
  project?: string | undefined;
}

/** Text has no control characters but these, though in UTF-16 it has zeros. */
const isText = (bytes: Buffer): boolean => !/[\x01-\x08\x0e-\x1f]/.test(bytes.toString('latin1'));

export const about: BuiltInDescription<EnvFileOptions> = {
  id: 'env-file',
  help: 'a .env file, in plain text',
  sharedBy: 'machine',
  options: {
    ...fileOptions('the file', { starts: isText, name: /(^|[./\\])env(\.[\w-]+)?$/i }),
    project: { type: 'string', help: 'the group of the lines before the first section (default: global)' },
  },
};
