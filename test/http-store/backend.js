// A backend for a store that several machines share, as docs/writing-a-backend.md describes one. Our packages know
// nothing of it.
import { defineBackend, KeyringError } from '@passwd-keyring/api';

export default defineBackend({
  id: 'net',
  help: "the team's password server",
  aliases: ['TeamServer'],
  sharedBy: 'network',
  options: {
    address: { type: 'string', locates: true, help: "the server's URL" },
    profile: { type: 'string', help: 'a name for its logs' },
    key: { type: 'string', secret: true, variables: ['NET_KEY'], help: 'the access key' },
  },
  open({ address, key, group }) {
    if (!address) throw new KeyringError('UNAVAILABLE', 'No server is set.', { hint: 'Set net.address.' });

    async function ask(action, details, { signal }) {
      const body = JSON.stringify({ group, ...details });
      const response = await fetch(`${address}/${action}`, { method: 'POST', body, headers: { key }, signal });
      if (!response.ok) throw new KeyringError('STORE_FAILURE', `The server answered ${response.status}.`);
      return (await response.json()).result;
    }

    /** A write names the version that it replaces, so one that arrives late is refused. */
    async function write(name, password, call, isExpected = () => true) {
      for (;;) {
        const old = await ask('get', name, call);
        if (!isExpected(old.password)) return undefined;
        if (await ask('put', { ...name, password, version: old.version }, call)) return old;
      }
    }

    return {
      persistent: true,
      identity: { address },
      get: async (name, call) => (await ask('get', name, call)).password,
      set: write,
      delete: async (name, call) => (await write(name, undefined, call)).password !== undefined,
      list: (call, { realm }) => ask('list', { realm }, call),
      compareAndSet: async (name, { expected, next }, call) =>
        Boolean(await write(name, next, call, (current) => current === expected)),
      async lock({ name }, call) {
        const lease = { name, holder: crypto.randomUUID() };
        if (!(await ask('lease', lease, call))) return undefined;
        return {
          renew: (renewing) => ask('renew', lease, renewing),
          release: (releasing) => ask('release', lease, releasing),
        };
      },
      probe: { revision: async (call) => String(await ask('revision', {}, call)) },
    };
  },
});
