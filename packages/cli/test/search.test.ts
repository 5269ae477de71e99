import { execFileSync } from 'node:child_process';
import { lacks } from '@passwd-keyring/testing/programs';
import { SEEDED } from '@passwd-keyring/testing/seeded';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Masker, Search } from '../src/leaks/search.js';

function masked(values, text, cuts = []) {
  const masker = new Masker(new Search(Object.entries(values)));
  const bytes = Buffer.from(text);
  const edges = [0, ...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  const pieces = edges.slice(1).map((end, at) => masker.write(bytes.subarray(edges[at], end)));
  return Buffer.concat([...pieces, masker.end()]).toString();
}

const FORMS = [
  (value) => value,
  (value) => value.replaceAll('\n', '\r\n'),
  (value) => Buffer.from(value).toString('base64'),
  (value) => Buffer.from(value).toString('base64url'),
  (value) => encodeURIComponent(value),
  (value) => JSON.stringify(value).slice(1, -1),
];

test('wherever output is cut, no form of a value gets through, and the rest is the same', () => {
  // Few letters, so that values overlap and begin one another.
  const textOf = (minLength, maxLength) => fc.string({ unit: fc.constantFrom(...'ab\n"/é'), minLength, maxLength });
  const use = fc.record({ value: fc.nat(), form: fc.constantFrom(...FORMS), after: textOf(0, 8) });
  function holds(values, uses, cuts) {
    const forms = uses.map(({ value, form }) => form(values[value % values.length]));
    const text = forms.map((form, at) => form + uses[at].after).join('');
    const named = Object.fromEntries(values.map((value, at) => [`N${at}`, value]));
    const output = masked(named, text, cuts);
    for (const form of forms) expect(output).not.toContain(form);
    expect(output).toBe(masked(named, text));
  }
  const values = fc.array(textOf(6, 40), { minLength: 1, maxLength: 3 });
  fc.assert(fc.property(values, fc.array(use), fc.array(fc.nat(), { size: 'medium' }), holds), SEEDED);
});

test('text with no value passes unchanged, however it is cut', () => {
  const passes = (text, cuts) => masked({ KEY: 'abababc' }, text, cuts) === text;
  fc.assert(fc.property(fc.string({ unit: fc.constantFrom(...'abY=é\n') }), fc.array(fc.nat()), passes), SEEDED);
});

test('only a tail that could begin a value is held back', () => {
  const masker = new Masker(new Search([['KEY', 'sk-live-0123456789abcdefghij']]));
  const write = (text) => String(masker.write(Buffer.from(text)));
  expect(write('Name? ')).toBe('Name? ');
  expect(write('key: sk-li')).toBe('key: ');
  expect(write('ttle.')).toBe('sk-little.');
  expect(write('sk-live-0123456789abcdefg')).toBe('');
  expect(write('hij!')).toBe('[KEY]!');
});

test('after a short tail was released, the rest of its value is still replaced', () => {
  const masker = new Masker(new Search([['KEY', 'tulip-42']]));
  const shown = [...'tulip-42.'].map((letter) => `${masker.write(Buffer.from(letter))}${masker.releaseUpTo(3)}`);
  expect(shown.join('')).toBe('tul[KEY].');
});

test('each line of a value is replaced where a logger has put something before it', () => {
  const key = '-----BEGIN KEY-----\nfirst-line-of-key\nsecond-line-of-key\n-----END KEY-----\n';
  expect(masked({ KEY: key }, key)).toBe('[KEY]');
  expect(masked({ KEY: key }, key.replace(/^(?=.)/gm, '> '))).toBe(
    '> -----BEGIN KEY-----\n> [KEY]\n> [KEY]\n> -----END KEY-----\n',
  );
});

test.skipIf(lacks('python3'))("the forms that Python's library writes are known", () => {
  const value = `a long pässword/with <marks>+&'"~*${'0123456789'.repeat(8)}`;
  const script = `import base64, json, sys, urllib.parse as url
v = sys.argv[1]
b = v.encode()
forms = [url.quote(v), url.quote(v, safe=''), url.quote_plus(v), json.dumps(v), base64.encodebytes(b + b'\\n').decode()]
print(json.dumps(forms + [base64.b64encode(b'u' * n + b':' + b + b'.').decode() for n in range(3)]))`;
  for (const form of JSON.parse(execFileSync('python3', ['-c', script, value])))
    expect(masked({ KEY: value }, form), form).toMatch(/^.{0,6}\[KEY\].{0,6}$/s);
});

test('base64 is replaced wherever its lines break, and no line waits for the next', () => {
  const value = 'tulip-0123456789-abcdefghij';
  for (let before = 0; before < 60; before++) {
    const encoded = btoa(`${'\0'.repeat(before)}${value}\0\0\0`);
    for (const end of ['\n', '\r\n']) {
      const wrapped = encoded.replace(/.{76}/g, `$&${end}`);
      const output = masked({ KEY: value }, wrapped, [75, 77, 78]);
      expect(output.replace(/\s/g, ''), wrapped).toMatch(/^A*.{0,5}\[KEY\].?A*=*$/);
    }
  }
  const line = `a line that ends in ${btoa(value).slice(0, 3)}\n`;
  expect(String(new Masker(new Search([['KEY', value]])).write(Buffer.from(line)))).toBe(line);
});

test('a value that is too short is named and left alone', () => {
  const values = { PIN: '12345', EMPTY: '', KEY: '123456' };
  expect(new Search(Object.entries(values)).tooShort).toEqual(['PIN']);
  expect(masked(values, '12345 123456')).toBe('12345 [KEY]');
});
