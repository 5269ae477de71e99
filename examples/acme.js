// A command-line tool that keeps its user's token: `acme login NAME`, `acme whoami` and `acme logout`.
// docs/tool-authors.md tells how to build it as one executable.
import { text } from 'node:stream/consumers';
import { getKeyring, getOrAsk, KeyringError } from 'passwd-keyring';

/** @import { Keyring } from 'passwd-keyring' */

const TOOL = 'acme';
const SERVER = 'api.example.com';

/**
 * A real tool would ask its server.
 * @type {(token: string) => boolean}
 */
const isAccepted = (token) => token.startsWith('tok_');

/** @type {(message: string) => void} */
function fail(message) {
  console.error(`${TOOL}: ${message}`);
  process.exitCode = 1;
}

/** @type {(ring: Keyring, user: string) => Promise<void>} */
async function login(ring, user) {
  if (process.stdin.isTTY) await getOrAsk(ring, user, SERVER, { prompt: 'Token: ', verify: isAccepted });
  else {
    const token = (await text(process.stdin)).trim();
    if (!isAccepted(token)) return fail('That token was not accepted.');
    await ring.setPassword(user, token, SERVER);
  }
  // The former login goes only once the new one is stored.
  await ring.clearPasswords((await ring.list({ realm: SERVER })).filter((key) => key.user !== user));
  console.log(`Logged in as ${user}.`);
}

/** @type {(ring: Keyring) => Promise<void>} */
async function whoami(ring) {
  const [key] = await ring.list({ realm: SERVER });
  const token = key && (await ring.getPassword(key.user, SERVER));
  if (key && token && isAccepted(token)) console.log(key.user);
  else fail(`Not logged in. Run "${TOOL} login NAME".`);
}

/** @type {(ring: Keyring) => Promise<void>} */
async function logout(ring) {
  await ring.clearPasswords(await ring.list({ realm: SERVER }));
  console.log('Logged out.');
}

/** @type {(args: string[]) => Promise<void>} */
async function main([command, user]) {
  const open = () => getKeyring({ app: TOOL, group: TOOL, standalone: true });
  if (command === 'login' && user) return login(await open(), user);
  if (command === 'whoami') return whoami(await open());
  if (command === 'logout') return logout(await open());
  fail('The commands are: login NAME, whoami, logout.');
}

// Node's single executables are CommonJS, which has no await at the top level.
main(process.argv.slice(2)).catch((error) => {
  if (!(error instanceof KeyringError)) throw error;
  fail(error.message);
});
