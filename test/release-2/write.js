// Made the files in home/ and interface.json, when run in a build of commit 5cb6af5, beside GNOME Keyring and a store
// that "pass init" had made. It is not run again: it is here to show what they hold. Its argument is the folder for
// interface.json. The records' host name and machine id were then replaced.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { getKeyring } from '@passwd-keyring/auto';
import { openConnections } from '@passwd-keyring/connections';
import { openKeys } from '@passwd-keyring/keys';
import keytar from '@passwd-keyring/keytar';
import { openSecrets } from '@passwd-keyring/secrets';
import { SERVICES } from '../release-1/contents.js';
import { DOCKER, ENTRIES, GIT, GIT_TOKENS, KEYTAR, LONG_NAME, VAULT } from './contents.js';

const command = (input, ...args) =>
  String(execFileSync(process.execPath, ['bin/passwd-keyring.js', ...args], { input }));

await (await getKeyring({ group: 'Desktop' })).setPasswords(ENTRIES);
await (await getKeyring({ group: 'Pass', prefer: 'pass' })).setPasswords([...ENTRIES, LONG_NAME]);
await (await getKeyring({ group: 'Own', file: '~/own.psafe3', forbid: 'Gnome', ...VAULT })).setPasswords(ENTRIES);
await keytar.setPassword(...KEYTAR);
command(GIT + GIT_TOKENS, 'git-credential', 'store');
command(JSON.stringify(DOCKER), 'docker-credential', 'store');

// The names of the lock files that it holds while it writes.
const locks = new Set();
async function watched(group) {
  const ring = await getKeyring({ group, forbid: 'Gnome', ...VAULT });
  function save() {
    for (const folder of ['', '.local/state/passwd-keyring/']) {
      for (const name of readdirSync(join(process.env.HOME, folder)))
        if (name.endsWith('.lock')) locks.add(folder + name);
    }
    return ring.save();
  }
  return { ...ring, save };
}

const secrets = await openSecrets({ keyring: watched, project: 'shop', env: 'production' });
await secrets.set('API_KEY', 'key 1', { ttl: '5000w', tags: ['billing'] });
await secrets.set('REPLACED', 'sealed for this', { ttl: '5000w' });
await secrets.set('SESSION', 'before the rotation', { rotation: { format: 'hex', length: 16 } });
await secrets.rotate('SESSION');
await secrets.link('API_KEY', { project: 'blog' });
await (await watched('shop')).setPassword('REPLACED', 'by another program', 'production');
const ring = await watched('Services');
await (await openConnections(ring, { services: SERVICES })).connect('typed', { answer: { token: 'typed token' } });
await (await openKeys(ring)).recover('release', `${'abandon '.repeat(11)}about`);

const modules = {};
for (const path of [...readdirSync('packages').map((name) => `packages/${name}`), 'conformance']) {
  const { name, exports } = JSON.parse(readFileSync(`${path}/package.json`, 'utf8'));
  for (const subpath of Object.keys(exports).filter((each) => !/json|register|vitest|front-end|internal/.test(each))) {
    modules[name + subpath.slice(1)] = Object.keys(await import(name + subpath.slice(1)));
  }
}
const commands = {};
function walk(words) {
  const help = command('', ...words, '--help');
  const own = help.split(/^Global Options:/m)[0];
  commands[words.join(' ')] = [...own.matchAll(/^ {2}((?:-\w, )?--[\w-]+)/gm)].flatMap(([, flags]) =>
    flags.split(', '),
  );
  const listed = help
    .split(/^(?=\S)/m)
    .filter((part) => !/^(Usage|Arguments|Options|Global Options|Examples):/.test(part));
  for (const [, word] of listed.join('').matchAll(/^ {2}([a-z][\w-]*)/gm)) if (word !== 'help') walk([...words, word]);
}
walk([]);
writeFileSync(join(process.argv[2], 'interface.json'), JSON.stringify({ modules, commands, locks: [...locks] }));
