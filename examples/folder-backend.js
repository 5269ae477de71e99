// A whole backend: one file for each entry. It encrypts nothing, so it is an example and not a place for passwords.
import { createHash, randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rename, unlink, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { defineBackend, KeyringError } from 'passwd-keyring/api';

/** @type {(...names: string[]) => string} */
const digest = (...names) => createHash('sha256').update(JSON.stringify(names)).digest('hex');

/** Only "no such file" means "no such entry". @type {(error: NodeJS.ErrnoException) => undefined} */
const ifMissing = (error) => {
  if (error.code !== 'ENOENT') throw error;
};

export default defineBackend({
  id: 'folder',
  sharedBy: 'user',
  options: { folder: { type: 'path', locates: true, help: 'where the files are' } },
  async open({ group, folder }) {
    if (typeof folder !== 'string') throw new KeyringError('UNAVAILABLE', 'Set the folder option to use this backend.');
    await mkdir(folder, { recursive: true, mode: 0o700 });
    /** @type {(key: import('passwd-keyring/api').Key) => string} */
    const fileOf = ({ realm, user }) => join(folder, `${digest(group)}-${digest(realm, user)}`);
    /** @type {(file: string) => Promise<import('passwd-keyring/api').Entry | undefined>} */
    const read = (file) => readFile(file, 'utf8').then(JSON.parse, ifMissing);
    return {
      persistent: true,
      identity: { folder: resolve(folder) },
      get: async (key) => (await read(fileOf(key)))?.password,
      async set(key, password) {
        const draft = join(folder, randomUUID());
        await writeFile(draft, JSON.stringify({ ...key, password }), { mode: 0o600, flush: true });
        await rename(draft, fileOf(key));
      },
      delete: async (key) => (await unlink(fileOf(key)).then(() => true, ifMissing)) ?? false,
      async list() {
        const names = (await readdir(folder)).filter((name) => name.startsWith(digest(group)));
        return (await Promise.all(names.map((name) => read(join(folder, name))))).flatMap((entry) => entry ?? []);
      },
    };
  },
});
