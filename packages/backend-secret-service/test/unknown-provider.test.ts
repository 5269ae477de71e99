// A stand-in for a provider that we do not know. It has the quirks of several that we do.
import { createDiffieHellman, getDiffieHellman } from 'node:crypto';
import { Message, Variant } from '@jellybrick/dbus-next';
import secretService from '@passwd-keyring/backend-secret-service';
import { Bus } from '@passwd-keyring/testing/bus';
import { connectDbusNext } from '@passwd-keyring/testing/dbus-next';
import { closing, failureOf, forThisTest } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { describe, expect, test } from 'vitest';

const COLLECTION = '/org/freedesktop/secrets/collection/main';
const ITEM = `${COLLECTION}/1`;
const open = (options?) => closing(secretService.open({ group: 'g', ...options }));

/** `answers` go by method or property. Returns the calls that it gets. */
async function serve(answers = {}) {
  const bus = await forThisTest(new Bus().start());
  const service = connectDbusNext(bus.address);
  const all = {
    Ping: [''],
    Introspect: ['s', '<node/>'],
    OpenSession: ['vo', new Variant('ay', Buffer.of(2)), '/session'],
    ReadAlias: ['o', COLLECTION],
    Collections: ['ao', [COLLECTION]],
    Locked: ['b', false],
    Label: ['s', 'Their label'],
    Attributes: ['a{ss}', { group: 'g', realm: 'site', user: 'ann', extra: '1' }],
    SearchItems: ['ao', [ITEM]],
    CreateItem: ['oo', ITEM, '/'],
    ...answers,
  };
  const heard = [];
  service.addMethodHandler((message) => {
    heard.push(message);
    const answer = all[message.member === 'Get' ? message.body[1] : message.member] ?? [''];
    const [signature, ...body] = typeof answer === 'function' ? answer(message) : answer;
    const reply = message.member === 'Get' ? ['v', [new Variant(signature, body[0])]] : [signature, body];
    service.send(Message.newMethodReturn(message, ...reply));
    return true;
  });
  await service.requestName('org.freedesktop.secrets', 0);
  return { heard, members: () => heard.map(({ member }) => member) };
}

describe.skipIf(noGnomeKeyring)('on a provider that is not known', () => {
  test('our first message is not OpenSession, which can crash GNOME Keyring', async () => {
    const { members } = await serve();
    await open();
    expect(members()[0]).toBe('Ping');
  });

  test('an update replaces the item, with its label and attributes, since SetSecret may not be saved', async () => {
    const { heard, members } = await serve();
    await (await open()).setPassword('ann', 'new', 'site');
    const [properties, , replace] = heard.find(({ member }) => member === 'CreateItem').body;
    expect([Object.values(properties).map(({ value }) => value), replace]).toEqual([
      ['Their label', expect.objectContaining({ extra: '1' })],
      true,
    ]);
    expect(members()).not.toEqual(expect.arrayContaining([expect.stringMatching(/SetSecret|Delete/)]));
  });

  test('an old item that it did not replace is deleted', async () => {
    const { heard } = await serve({ CreateItem: ['oo', `${COLLECTION}/2`, '/'], Delete: ['o', '/'] });
    await (await open()).setPassword('ann', 'new', 'site');
    expect(heard.filter(({ member }) => member === 'Delete').map(({ path }) => path)).toEqual([ITEM]);
  });

  test('a session whose shared secret begins with a zero byte is not used, since it may not be padded', async () => {
    const theirs = createDiffieHellman(getDiffieHellman('modp2').getPrime(), 2);
    let sessions = 0;
    function openSession({ body: [, ours] }) {
      const wantsZero = ++sessions === 1;
      for (let key = 2; ; key++) {
        theirs.setPrivateKey(Buffer.of(key >> 8, key & 0xff));
        if ((theirs.computeSecret(ours.value)[0] === 0) !== wantsZero) continue;
        return ['vo', new Variant('ay', theirs.computeSecret(Buffer.of(2))), `/session${sessions}`];
      }
    }
    const { heard } = await serve({ OpenSession: openSession });
    await (await open()).setPassword('ann', 'new', 'site');
    expect(heard.find(({ member }) => member === 'CreateItem').body[1][0]).toBe('/session2');
  });

  test('an unlock prompt that times out is not dismissed', async () => {
    const { members } = await serve({ SearchItems: ['ao', []], Locked: ['b', true], Unlock: ['aoo', [], '/prompt'] });
    expect((await failureOf((await open({ promptTimeout: 300 })).list())).code).toBe('TIMEOUT');
    await open();
    expect([members().includes('Prompt'), members().includes('Dismiss')]).toEqual([true, false]);
  });

  test('no collection is LOCKED, and none is made', async () => {
    const { members } = await serve({ ReadAlias: ['o', '/'], Collections: ['ao', []], SearchItems: ['ao', []] });
    const ring = await open();
    expect((await failureOf(ring.getPassword('ann', 'site'))).code).toBe('LOCKED');
    expect((await failureOf(ring.setPassword('ann', 'new', 'site'))).code).toBe('LOCKED');
    expect(members()).not.toContain('CreateCollection');
  });
});
