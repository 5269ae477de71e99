// What is stored, and how each failure is told, on a real Vault.
import { setTimeout as sleep } from 'node:timers/promises';
import { failureOf } from '@passwd-keyring/testing/fixtures';
import { noVault } from '@passwd-keyring/testing/hashicorp-vault';
import { serve } from '@passwd-keyring/testing/loopback';
import { freePort } from '@passwd-keyring/testing/ports';
import { runNode } from '@passwd-keyring/testing/programs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { answer, openOn, relayTo, serverForSuite } from './set-up.js';

describe.skipIf(noVault)('on a real Vault', () => {
  const server = serverForSuite();
  const open = (options?) => openOn(server, options);
  const stored = async (path) => JSON.parse(await server.command('kv', 'get', '-format=json', path)).data;
  const put = (ring, data) => server.api('POST', `secret/data/${ring.group}/site`, { data });
  const readFailure = async (ring) => failureOf((await ring).getPassword('ann', 'site'));

  describe('beside the vault command', () => {
    test('each reads what the other wrote, and no field is lost or retyped', async () => {
      const ring = await open({ group: 'my-app' });
      await server.command('kv', 'put', 'secret/my-app/production', 'API_KEY=key', 'DATABASE_URL=postgres://db');
      expect(await ring.getPassword('API_KEY', 'production')).toBe('key');
      const theirs = { PORT: 5432, ON: true, NESTED: { list: [1, 'two'] }, NOTHING: null };
      await server.command(
        'kv',
        'patch',
        'secret/my-app/production',
        `@${server.home.write('more.json', JSON.stringify(theirs))}`,
      );
      await ring.setPassword('TOKEN', 'two\nlines', 'production');
      await ring.clearPassword('DATABASE_URL', 'production');

      const { NOTHING, ...kept } = theirs;
      expect((await stored('secret/my-app/production')).data).toEqual({ ...kept, API_KEY: 'key', TOKEN: 'two\nlines' });
      expect(await ring.getPassword('PORT', 'production')).toBe('5432');
    });

    test('a cleared password stays in the history until its versions are destroyed', async () => {
      const ring = await open();
      await ring.setPassword('ann', 'old', 'site');
      await ring.clearPassword('ann', 'site');
      expect(await ring.list()).toEqual([]);
      expect(await server.command('kv', 'get', '-version=1', '-field=ann', `secret/${ring.group}/site`)).toBe('old');
    });

    test.each([['delete'], ['destroy', '-versions=1'], ['metadata', 'delete']])(
      'after "vault kv %s" it is missing, and can be written',
      async (...command) => {
        const ring = await open();
        await ring.setPassword('bob', 'old', 'site');
        await server.command('kv', ...command, `secret/${ring.group}/site`);
        expect(await ring.getPassword('bob', 'site')).toBeUndefined();
        await ring.setPassword('ann', 'new', 'site');
        expect((await stored(`secret/${ring.group}/site`)).data).toEqual({ ann: 'new' });
      },
    );

    test('a mount may have a slash in it, folders below it, and demand check-and-set', async () => {
      await server.command('secrets', 'enable', '-path=teams/kv', 'kv-v2');
      await server.command('write', 'teams/kv/config', 'cas_required=true');
      await (await open({ path: '/teams/kv/apps/', group: 'shop' })).setPassword('ann', 'p', 'site');
      expect((await stored('teams/kv/apps/shop/site')).data).toEqual({ ann: 'p' });
    });

    test('version 1 of the engine is read, and a write says why it is refused', async () => {
      await server.command('secrets', 'enable', '-path=old', '-version=1', 'kv');
      await server.command('kv', 'put', 'old/shop/site', 'ann=p');
      const ring = await open({ path: 'old', group: 'shop' });
      expect(
        await ring.getPasswords([
          { user: 'ann', realm: 'site' },
          { user: 'ann', realm: 'none' },
        ]),
      ).toEqual(['p', undefined]);
      expect(await ring.list()).toEqual([{ user: 'ann', realm: 'site' }]);
      expect(await failureOf(ring.setPassword('ann', 'q', 'site'))).toMatchObject({
        code: 'DENIED',
        hint: expect.stringContaining('enable-versioning'),
      });
    });
  });

  test('a mount that is upgraded under a running script is read, and then written', async () => {
    await server.command('secrets', 'enable', '-path=growing', '-version=1', 'kv');
    await server.command('kv', 'put', 'growing/shop/site', 'ann=p');
    const [reader, writer] = await Promise.all(
      [5001, 5002].map((timeout) => open({ path: 'growing', group: 'shop', timeout })),
    );
    await reader.getPassword('ann', 'site');
    await failureOf(writer.setPassword('ann', 'q', 'site'));
    await server.api('POST', 'sys/mounts/growing/tune', { options: { version: '2' } });
    expect(await reader.getPassword('ann', 'site')).toBe('p');
    await writer.setPassword('ann', 'q', 'site');
    expect((await stored('growing/shop/site')).data).toEqual({ ann: 'q' });
  });

  test('a write to a mount that deletes it later is warned of', async () => {
    await server.command('secrets', 'enable', '-path=fleeting', 'kv-v2');
    await server.command('write', 'fleeting/config', 'delete_version_after=1h');
    const options = JSON.stringify({ address: server.address, token: server.token, path: 'fleeting' });
    const source = `import vault from '@passwd-keyring/backend-hashicorp-vault';
      await (await vault.open(${options})).setPassword('ann', 'p', 'site');`;
    expect((await runNode(source)).stderr).toContain('delete_version_after');
  });

  test('an update is stored though the server is sealed for a moment, as after a restart', async () => {
    const ring = await open();
    await ring.updatePassword('ann', 'site', async () => {
      setTimeout(await server.seal(), 1000);
      return 'refreshed';
    });
    expect(await ring.getPassword('ann', 'site')).toBe('refreshed');
  });

  describe('is never "no such entry"', () => {
    test.each([
      ['a wrong mount', () => ({ path: 'nowhere' }), 'CONFIG', /no key-value engine at nowhere\b.*vault secrets list/],
      ['a mount of another kind', () => ({ path: 'sys' }), 'CONFIG', /no key-value engine at sys/],
      ['a bad token', () => ({ token: 'hvs.wrong' }), 'DENIED', /does not accept the token option.*Log in again/],
      [
        'a refusal',
        async () => ({
          token: await server.tokenFor('path "secret/data/other/*" { capabilities = ["read"] }', {
            no_default_policy: true,
          }),
        }),
        'DENIED',
        /read secret\/data\/group\d+\/site\. Have "read" on that path/,
      ],
      [
        'a server that is down',
        async () => ({ address: `http://127.0.0.1:${await freePort()}` }),
        'UNREACHABLE',
        /ECONNREFUSED.*running/,
      ],
      [
        'a web server',
        async () => ({ address: (await serve((_, response) => response.writeHead(404).end('<html>'))).origin }),
        'STORE_FAILURE',
        /not as Vault does/,
      ],
    ])('%s', async (_, options, code, message) => {
      expect(await readFailure(open(await options()))).toMatchObject({ code, message: expect.stringMatching(message) });
    });

    test('a sealed server', async () => {
      onTestFinished(await server.seal());
      expect(await readFailure(open())).toMatchObject({
        code: 'LOCKED',
        hint: expect.stringMatching(/operator unseal/),
      });
    });

    test('a frozen server', async () => {
      onTestFinished(server.freeze());
      expect((await readFailure(open({ timeout: 1000 }))).code).toBe('UNREACHABLE');
    });

    test('a mount that goes away under a running script', async () => {
      await server.command('secrets', 'enable', '-path=brief', 'kv-v2');
      const ring = await open({ path: 'brief' });
      await ring.setPassword('ann', 'p', 'site');
      await server.api('DELETE', 'sys/mounts/brief');
      expect((await readFailure(ring)).code).toBe('CONFIG');
    });
  });

  test('a realm that is full is TOO_LARGE, and keeps what it had', async () => {
    const ring = await open();
    await ring.setPassword('ann', 'p', 'site');
    const many = Array.from({ length: 12_000 }, (_, at) => ({ user: `user${at}`, realm: 'site', password: 'p' }));
    expect((await failureOf(ring.setPasswords(many))).code).toBe('TOO_LARGE');
    expect(await ring.list()).toEqual([{ user: 'ann', realm: 'site' }]);
  });

  test('a rate limit is waited out within the deadline, and is BUSY past it', async () => {
    await server.command('secrets', 'enable', '-path=limited', 'kv-v2');
    const [patient, hasty] = [
      await open({ path: 'limited', timeout: 30_000 }),
      await open({ path: 'limited', timeout: 500 }),
    ];
    await patient.setPassword('ann', 'p', 'site');
    const limit = (interval) =>
      server.api('POST', 'sys/quotas/rate-limit/limited', { path: 'limited', rate: 1, interval });
    await limit('1s');
    for (let count = 0; count < 3; count++) expect(await patient.getPassword('ann', 'site')).toBe('p');
    await limit('1h');
    await patient.getPassword('ann', 'site');
    expect((await readFailure(hasty)).code).toBe('BUSY');
  });

  test('with several addresses, one that is down is passed over', async () => {
    const ring = await open({ address: [`http://127.0.0.1:${await freePort()}`, server.address] });
    await put(ring, { ann: 'p' });
    expect(await ring.getPassword('ann', 'site')).toBe('p');
  });

  describe('through a relay that meddles', () => {
    async function relayed(options = {}) {
      const relay = await relayTo(server);
      const ring = await openOn(relay, options);
      await ring.setPassword('ann', '1', 'site');
      /** Meddles with the next write of an entry. */
      relay.onWrite = (meddle) => {
        relay.meddle = async (request, ...rest) => {
          if (request.method !== 'POST' || !request.url.endsWith('/site')) return false;
          relay.meddle = () => false;
          await meddle(request, ...rest);
          return true;
        };
      };
      return { relay, ring };
    }

    test('a warm read is one request, on a connection that is kept', async () => {
      const { relay, ring } = await relayed();
      relay.requests.length = 0;
      for (let count = 0; count < 5; count++) await ring.getPassword('ann', 'site');
      expect(relay.requests.filter(({ url }) => !url.includes('renew-self'))).toHaveLength(5);
      expect(relay.sockets.size).toBeLessThanOrEqual(2);
    });

    test("another's write to the same secret, between our read and our write, is kept", async () => {
      const { relay, ring } = await relayed();
      relay.onWrite(async (_, response, forward) => {
        await put(ring, { ann: '1', bob: 'theirs' });
        answer(response, ...(await forward()));
      });
      await ring.setPassword('ann', '2', 'site');
      expect((await stored(`secret/${ring.group}/site`)).data).toEqual({ ann: '2', bob: 'theirs' });
    });

    test('a write whose reply is lost is not made again over a later one', async () => {
      const { relay, ring } = await relayed();
      relay.onWrite(async (_, response, forward) => {
        await forward();
        await put(ring, { ann: 'later' });
        response.destroy();
      });
      await ring.setPassword('ann', '2', 'site');
      expect(await ring.getPassword('ann', 'site')).toBe('later');
    });

    test.each(['request', 'reply'])(
      'an update whose %s is lost counts once, and a clear says that it cleared',
      async (lost) => {
        const { relay, ring } = await relayed();
        const lose = async (_, response, forward) => {
          if (lost === 'reply') await forward();
          response.destroy();
        };
        relay.onWrite(lose);
        expect(await ring.updatePassword('ann', 'site', (count) => String(Number(count) + 1))).toBe('2');
        expect(await ring.getPassword('ann', 'site')).toBe('2');
        relay.onWrite(lose);
        expect(await ring.clearPassword('ann', 'site')).toBe(true);
      },
    );

    test('an update counts once if a standby forwards it, and then redirects since the leader has died', async () => {
      const { relay, ring } = await relayed();
      relay.onWrite(async ({ url }, response, forward) => {
        await forward();
        response.writeHead(307, { Location: relay.address + url }).end();
      });
      expect(await ring.updatePassword('ann', 'site', (count) => String(Number(count) + 1))).toBe('2');
      expect(await ring.getPassword('ann', 'site')).toBe('2');
    });

    test.each(['request', 'reply'])(
      'a write whose %s is lost is settled though others have pushed its version out',
      async (lost) => {
        const { relay, ring } = await relayed();
        relay.onWrite(async (_, response, forward) => {
          if (lost === 'reply') await forward();
          const { data } = (await server.api('GET', `secret/data/${ring.group}/site`)).data;
          for (let count = 0; count < 12; count++) await put(ring, { ...data, bob: String(count) });
          response.destroy();
        });
        await ring.setPassword('ann', '2', 'site');
        expect((await stored(`secret/${ring.group}/site`)).data).toEqual({ ann: '2', bob: '11' });
      },
    );

    test('an active node that has gone back, as after a restore, is believed', async () => {
      const { relay, ring } = await relayed();
      const old = await server.api('GET', `secret/data/${ring.group}/site`);
      await ring.setPassword('ann', '2', 'site');
      relay.meddle = ({ url }, response) => url.endsWith('/site') && answer(response, 200, old);
      expect(await ring.getPassword('ann', 'site')).toBe('1');
    });

    test('a write that was given up on does not arrive after a clear that found nothing', async () => {
      const { relay, ring } = await relayed();
      const controller = new AbortController();
      let deliver = async () => {};
      relay.onWrite((_, __, forward) => {
        deliver = forward;
        controller.abort();
      });
      await failureOf(ring.setPassword('bob', 'late', 'site', { signal: controller.signal }));
      expect(await ring.clearPassword('bob', 'site')).toBe(false);
      await deliver();
      expect(await ring.getPassword('bob', 'site')).toBeUndefined();
    });

    // Only OpenBao's standbys, and those of Vault Enterprise, answer reads themselves.
    test.each(['an older version', 'no secret'])('a standby that still has %s is waited for', async (lag) => {
      const { relay, ring } = await relayed();
      const old = await server.api('GET', `secret/data/${ring.group}/site`);
      await ring.setPassword('ann', '2', 'site');
      let staleAnswers = 3;
      relay.meddle = ({ method }, response) => {
        if (method !== 'GET' || staleAnswers-- <= 0) return false;
        answer(response, ...(lag === 'no secret' ? [404, { errors: [] }] : [200, old]));
        return true;
      };
      expect(await ring.getPassword('ann', 'site')).toBe('2');
    });

    test('a redirect is followed, with the token and the body, only to an address that was given', async () => {
      const active = await relayTo(server);
      const standby = await serve(({ url }, response) =>
        response.writeHead(307, { Location: active.address + url }).end(),
      );
      const refused = await readFailure(open({ address: standby.origin, timeout: 500 }));
      expect(refused).toMatchObject({
        code: 'UNREACHABLE',
        summary: expect.stringContaining(`redirects to ${active.address}`),
      });
      expect(active.requests).toEqual([]);

      const ring = await open({ address: `${standby.origin}, ${active.address}` });
      await ring.setPassword('ann', 'p', 'site');
      expect((await stored(`secret/${ring.group}/site`)).data).toEqual({ ann: 'p' });
    });

    test('a holder that is cut off until another has taken its lease writes nothing over that one', async () => {
      const { relay, ring } = await relayed({ timeout: 30_000 });
      const other = await open({ group: ring.group, timeout: 30_000 });
      const update = ring.updatePassword('ann', 'site', async () => {
        relay.meddle = (_, response) => response.destroy();
        await other.updatePassword('ann', 'site', () => 'theirs');
        relay.meddle = () => false;
        return 'ours';
      });
      expect((await failureOf(update)).code).toBe('BUSY');
      expect(await other.getPassword('ann', 'site')).toBe('theirs');
    });
  });

  test('a holder that is slow, but alive, keeps its lease', async () => {
    const ring = await open();
    const other = await openOn(await relayTo(server), { group: ring.group, timeout: 30_000 });
    let waiting: unknown;
    await ring.updatePassword('ann', 'site', async () => {
      waiting = other.updatePassword('ann', 'site', (current) => `${current}, second`);
      await sleep(10_000);
      return 'first';
    });
    expect(await waiting).toBe('first, second');
  });
});
