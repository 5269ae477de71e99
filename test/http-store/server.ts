// The server of backend.js, on loopback.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const LEASE_MS = 4000;

export async function startServer() {
  const entries = new Map();
  const leases = new Map();
  const revisions = new Map();
  const idOf = ({ group, realm, user }) => JSON.stringify([group, realm, user]);
  const extend = ({ name, holder }) => Boolean(leases.set(name, { holder, until: Date.now() + LEASE_MS }));
  const state = { address: '', requests: [], mostAtOnce: 0, delay: 0, nextPut: undefined };
  let atOnce = 0;

  const actions = {
    get: (name) => entries.get(idOf(name)) ?? { version: 0 },
    async put(entry) {
      const held = state.nextPut;
      state.nextPut = undefined;
      await held;
      const { version } = actions.get(entry);
      if (entry.version !== version && entry.version !== 'any') return false;
      entries.set(idOf(entry), { ...entry, version: version + 1 });
      revisions.set(entry.group, actions.revision(entry) + 1);
      return true;
    },
    list: ({ group, realm }) =>
      [...entries.values()]
        .filter((each) => each.group === group && each.password !== undefined && each.realm === (realm ?? each.realm))
        .map((each) => ({ user: each.user, realm: each.realm })),
    revision: ({ group }) => revisions.get(group) ?? 0,
    lease: (lease) => !(leases.get(lease.name)?.until > Date.now()) && extend(lease),
    renew: (lease) => leases.get(lease.name)?.holder === lease.holder && extend(lease),
    release: (lease) => actions.renew(lease) && leases.delete(lease.name),
  };

  const server = createServer(async (request, response) => {
    const action = request.url.slice(1);
    const details = await json(request).catch(() => undefined);
    if (!details) return;
    state.requests.push({ action, group: details.group, key: request.headers.key });
    state.mostAtOnce = Math.max(state.mostAtOnce, ++atOnce);
    if (state.delay) await sleep(state.delay);
    const result = await actions[action](details);
    atOnce--;
    response.end(JSON.stringify({ result }));
  });
  const listen = (port) => once(server.listen(port, '127.0.0.1'), 'listening');
  const stop = () => server.close().closeAllConnections();
  await listen(0);
  const { port } = server.address();

  return Object.assign(state, {
    address: `http://127.0.0.1:${port}`,
    stop,
    breakStore() {
      stop();
      return () => listen(port);
    },
    stallStore() {
      let resume: () => void;
      state.nextPut = new Promise((resolve) => {
        resume = resolve;
      });
      return resume;
    },
  });
}
