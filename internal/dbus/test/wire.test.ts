// Our codec, beside another implementation and through a real bus.
import { PassThrough } from 'node:stream';
import { Message, Variant } from '@jellybrick/dbus-next';
import { Bus } from '@passwd-keyring/testing/bus';
import { connectDbusNext } from '@passwd-keyring/testing/dbus-next';
import { forThisTest, setVariables } from '@passwd-keyring/testing/fixtures';
import { freePort } from '@passwd-keyring/testing/ports';
import { lacks } from '@passwd-keyring/testing/programs';
import { anyText, SEEDED } from '@passwd-keyring/testing/seeded';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BUS, Connection } from '../src/connection.js';
import { decodeMessage, encodeMessage, readMessages } from '../src/wire.js';

const text = anyText.filter((each) => !each.includes('\0') && each !== '__proto__');
const SIMPLE = {
  y: fc.nat(255),
  b: fc.boolean(),
  n: fc.integer({ min: -(2 ** 15), max: 2 ** 15 - 1 }),
  q: fc.nat(2 ** 16 - 1),
  i: fc.integer(),
  u: fc.nat(2 ** 32 - 1),
  x: fc.bigInt(-(2n ** 63n) + 1n, 2n ** 63n - 1n),
  t: fc.bigInt(0n, 2n ** 64n - 1n),
  d: fc.double({ noNaN: true, noDefaultInfinity: true }),
  s: text,
  o: fc.constantFrom('/', '/a/b_1'),
  g: fc.constantFrom('', 'a{sv}'),
  ay: fc.uint8Array({ maxLength: 700 }).map((bytes) => Buffer.from(bytes)),
};
const variantsOf = ([signature, values]) => values.map((value) => new Variant(signature, value));

/** A signature, and the values of that type. */
function typeOf(depth) {
  const simple = fc.constantFrom(...Object.entries(SIMPLE));
  if (depth === 0) return simple;
  const inner = typeOf(depth - 1);
  const few = { maxLength: 3, maxKeys: 3, noNullPrototype: true };
  return fc.oneof(
    simple,
    inner.filter(([code]) => code !== 'y').map(([code, values]) => [`a${code}`, fc.array(values, few)]),
    inner.map(([code, values]) => [`a{s${code}}`, fc.dictionary(text, values, few)]),
    fc.tuple(inner, inner).map(([[first, one], [second, other]]) => [`(${first}${second})`, fc.tuple(one, other)]),
    inner.map((type) => ['v', variantsOf(type)]),
  );
}

const content = fc.array(typeOf(3).chain(variantsOf), { maxLength: 4 }).map((all) => ({
  signature: all.map(({ signature }) => signature).join(''),
  body: all.map(({ value }) => value),
}));
const bytesOf = (each) => encodeMessage({ type: 1, flags: 0, serial: 1, member: 'M', ...each });

test('messages read back, however the stream is cut up', () => {
  const readsBack = (contents, size) => {
    const [socket, received] = [new PassThrough(), []];
    readMessages(socket, ({ body }) => received.push(body));
    const bytes = Buffer.concat(contents.map(bytesOf));
    for (let at = 0; at < bytes.length; at += size) socket.emit('data', bytes.subarray(at, at + size));
    expect(received).toEqual(contents.map(({ body }) => body));
  };
  fc.assert(fc.property(fc.array(content, { maxLength: 3 }), fc.integer({ min: 1, max: 300 }), readsBack), SEEDED);
});

test.each([
  ['u', undefined],
  ['u', '1'],
  ['u', -1],
  ['u', 1.5],
  ['y', 256],
  ['x', 1],
  ['t', -1n],
  ['d', '1'],
  ['b', 'false'],
  ['s', ['a']],
  ['s', Buffer.from('a')],
  ['g', 'y'.repeat(256)],
  ['ay', 'text'],
  ['as', 'text'],
  ['a{ss}', new Map([['a', 'b']])],
  ['a{ss}', ['a']],
  ['(ss)', 'ab'],
  ['v', 'text'],
])('a value that does not fit %s is not sent (%#)', (signature, value) => {
  expect(() => bytesOf({ signature, body: [value] })).toThrow(TypeError);
});

test.each([
  ["an element that runs past its array's length", 'au', [[1]], -8, 2],
  ['text that does not end in NUL', 's', ['a'], -1, 0x61],
  ['a NUL in text', 's', ['a'], -2, 0],
  ['a boolean of 2', 'b', [true], -4, 2],
  ['bytes after the last value', 'ay', [Buffer.from('ab')], -6, 1],
  ['a variant of two values', 'v', [new Variant('ay', Buffer.alloc(0))], -7, 0x75],
])('%s is refused', (_, signature, body, place, byte) => {
  const bytes = bytesOf({ signature, body });
  bytes[bytes.length + place] = byte;
  expect(() => decodeMessage(bytes)).toThrow(/D-Bus/);
});

test('a message that is cut short is refused', () => {
  const isRefused = (each, place) => {
    const bytes = bytesOf(each);
    expect(() => decodeMessage(bytes.subarray(0, place % bytes.length))).toThrow();
  };
  fc.assert(fc.property(content, fc.nat(), isRefused), SEEDED);
});

test('a damaged body ends the connection, or is read as values that fit its signature', () => {
  const outcomes = new Set();
  const endsOrFits = (each, place, byte) => {
    const bytes = bytesOf(each);
    const bodyLength = bytes.readUInt32LE(4);
    fc.pre(bodyLength > 0);
    bytes[bytes.length - 1 - (place % bodyLength)] = byte;
    const [socket, received] = [new PassThrough().on('error', () => {}), []];
    readMessages(socket, (message) => received.push(message));
    socket.emit('data', bytes);
    outcomes.add(socket.destroyed);
    expect(received).toHaveLength(socket.destroyed ? 0 : 1);
    for (const message of received) expect(() => encodeMessage(message)).not.toThrow();
  };
  fc.assert(fc.property(content, fc.nat(), fc.oneof(fc.nat(2), fc.nat(255)), endsOrFits), SEEDED);
  expect(outcomes).toEqual(new Set([true, false]));
});

test('a big-endian message is read', () => {
  const header = '42020001' + '00000004' + '00000007' + '0000000f';
  const fields = '05017500' + '00000003' + '08016700' + '01750000';
  expect(decodeMessage(Buffer.from(`${header}${fields}00000102`, 'hex'))).toMatchObject({
    serial: 7,
    replySerial: 3,
    body: [258],
  });
});

describe.skipIf(lacks('dbus-daemon'))('on a real bus', () => {
  const { signal } = new AbortController();

  async function connect(address) {
    const connection = await Connection.open(address, signal);
    onTestFinished(() => connection.close());
    return connection;
  }

  test('dbus-next reads what we write, and we read what it writes', async () => {
    const { address } = await forThisTest(new Bus().start());
    const [ours, theirs] = [await connect(address), connectDbusNext(address)];
    await theirs.requestName('test.Echo');
    const seen = [];
    theirs.addMethodHandler((message) => {
      seen.push(message.body);
      theirs.send(Message.newMethodReturn(message, message.signature, message.body));
      return true;
    });
    for (const { signature, body } of fc.sample(content, SEEDED)) {
      const echo = { destination: 'test.Echo', path: '/', interface: 'test.Echo', member: 'Echo', signature, body };
      expect([(await ours.call(echo, signal)).body, seen.pop()]).toEqual([body, body]);
    }
  });

  test("over TCP it shows the cookie in the user's home, and is refused without that", async () => {
    const address = `tcp:host=127.0.0.1,port=${await freePort()}`;
    const { home } = await forThisTest(new Bus({ address: () => address }).start());
    const { body } = await (await connect(address)).call({ ...BUS, member: 'GetId' }, signal);
    expect(body).toEqual([expect.stringMatching(/^[\da-f]{32}$/)]);
    setVariables({ HOME: home.file('run') });
    await expect(connect(address)).rejects.toMatchObject({ code: 'DENIED' });
  });
});
