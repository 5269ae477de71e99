// Uses the interface of commit 5cb6af5, which printed script.out. Neither file is ever changed.
import { execFileSync } from 'node:child_process';
import { homedir } from 'node:os';
import { defineBackend, KeyringError } from '@passwd-keyring/api';
import { explainKeyring, getKeyring, getOrAsk } from '@passwd-keyring/auto';
import pass from '@passwd-keyring/backend-pass';
import { openKeys } from '@passwd-keyring/keys';
import keytar from '@passwd-keyring/keytar';
import { openSecrets } from '@passwd-keyring/secrets';

const show = (...values) => console.log(JSON.stringify(values).replaceAll(homedir(), '~'));
process.env.PASSWD_KEYRING_MASTER_PASSWORD = 'master';

const own = await getKeyring({ group: 'Own', file: '~/own.psafe3' });
show(own.backend, await getOrAsk(own, 'ann', 'example.com', { verify: (password) => password.length > 3 }));
const { backend, otherStores, problem } = await explainKeyring({ group: 'Own', file: '~/own.psafe3' });
show(backend, otherStores, problem, pass.id, pass.options);
const error = new KeyringError('BUSY', 'It is held. Wait.', { backend: 'mine', cause: 'why' });
show(error.message, error.code, error.backend, error.cause);

/** A keyring written by hand, with a private field and a `store` of its own. */
class MapKeyring {
  #entries = new Map();
  store = 'its own';
  backend = 'by-hand';
  app = 'Script';
  group = 'shop';
  isPersistent = () => true;
  async getPassword(user, realm) {
    return this.#entries.get(`${realm}/${user}`)?.password;
  }
  async hasPassword(user, realm) {
    return this.#entries.has(`${realm}/${user}`);
  }
  async setPassword(user, password, realm) {
    this.#entries.set(`${realm}/${user}`, { user, realm, password });
  }
  async getPasswords(keys) {
    return Promise.all(keys.map(({ user, realm }) => this.getPassword(user, realm)));
  }
  async setPasswords(entries) {
    for (const { user, password, realm } of entries) await this.setPassword(user, password, realm);
  }
  async list() {
    return [...this.#entries.values()].map(({ user, realm }) => ({ user, realm }));
  }
  async save() {}
  async close() {}
  count() {
    return this.#entries.size;
  }
}
const byHand = await getKeyring({
  backends: [{ id: 'by-hand', open: async () => new MapKeyring() }],
  force: 'by-hand',
});
await byHand.setPassword('ann', 'p', 'site');
show(byHand instanceof MapKeyring, byHand.count(), await byHand.getPassword('ann', 'site'));
const plain = new MapKeyring();
const secrets = await openSecrets({ project: 'shop', keyring: async () => plain });
await secrets.set('A', '1');
await secrets.link('A', { name: 'B' });
await (await openKeys(plain)).generate('k');
show(await secrets.get('B'), await (await openKeys(plain)).list());

// Its options and its store's members may have any names, and a wrapper is a copy.
const entries = new Map();
const mine = defineBackend({
  id: 'mine',
  open: ({ options }) => ({
    persistent: false,
    identity: 7,
    lock: 'a mutex',
    probe: { locate: () => Promise.reject(new Error('Not for passwd-keyring.')) },
    get: ({ user }) => entries.get(user),
    set: ({ user }, password) => entries.set(user, options.prefix + password),
    delete: ({ user }) => entries.delete(user),
    list: () => [],
  }),
});
const ring = await getKeyring({ backends: [mine], prefer: 'absent-here mine', options: { prefix: '>' } });
const wrapper = { ...ring, getPassword: async (...args) => (await ring.getPassword(...args))?.toUpperCase() };
await wrapper.setPassword('ann', 'p', '');
show(await wrapper.getPassword('ann', ''), (await (await openKeys(ring)).generate('k')).publicKey.length);

await keytar.setPassword('service', 'ann', 'p');
show(await keytar.findCredentials('service'), await keytar.deletePassword('service', 'ann'));

const command = (...args) =>
  String(execFileSync(process.execPath, ['bin/passwd-keyring.js', ...args], { stdio: 'pipe' }));
command('config', 'set', 'timeout', '20000', '--app', 'job');
show(
  command('config', 'get', 'timeout', '--app', 'job'),
  command('secret', 'get', 'API_KEY', '--project', 'blog', '--env', 'production'),
);
