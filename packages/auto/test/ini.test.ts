import { decodeText } from '@passwd-keyring/input';
import { temporaryHome } from '@passwd-keyring/testing/fixtures';
import { lacks, output } from '@passwd-keyring/testing/programs';
import { SEEDED } from '@passwd-keyring/testing/seeded';
import fc from 'fast-check';
import ini from 'ini';
import { expect, test } from 'vitest';
import { parseIni } from '../src/config/ini.js';
import { IniEditor } from '../src/config/ini-editor.js';

async function parsed(text) {
  const sections = [...(await parseIni(text, 'file'))].filter(([, lines]) => lines.length > 0);
  return Object.fromEntries(
    sections.map(([name, lines]) => [name, Object.fromEntries(lines.map(({ key, value }) => [key, value]))]),
  );
}

test.each([
  ['a = work #2.psafe3', { _: { a: 'work #2.psafe3' } }],
  ['a = b   ; comment', { _: { a: 'b' } }],
  ['a = b;c ;d', { _: { a: 'b;c ;d' } }],
  ['a = \\\\server\\share', { _: { a: '\\\\server\\share' } }],
  ['a = true\nb = "x"\nc[] = =', { _: { a: 'true', b: '"x"', 'c[]': '=' } }],
  ['# one\n  ; two\n\n[backup.sh]\na=1', { 'backup.sh': { a: '1' } }],
  ['[ My app ]\na=1\nb=1\n[x]\n[My app]\na=2', { 'My app': { a: '2', b: '1' } }],
])('%j means what it does in Perl', async (text, meaning) => {
  expect(await parsed(text)).toEqual(meaning);
});

test('names of object properties are names like any other', async () => {
  expect((await parseIni('[__proto__]\nconstructor = x', 'file')).get('__proto__')).toEqual([
    { key: 'constructor', value: 'x', line: 2 },
  ]);
});

test('a bad line is named by file and number, and not quoted', async () => {
  expect(() => parseIni('a=1\r\n\r\nhunter2\r\n', '/my.cfg')).toThrow(/^\/my\.cfg:3: (?!.*hunter2)/);
});

test('plain files mean the same to the ini package', async () => {
  const word = fc.stringMatching(/^k[a-z_]{0,5}$/);
  const lines = fc.array(
    fc.tuple(word, fc.constantFrom('=', ' = '), fc.stringMatching(/^v[\w/ ~-]{0,8}$/)).map((parts) => parts.join('')),
    { minLength: 1 },
  );
  const file = fc
    .array(fc.tuple(word, lines))
    .map((sections) => sections.map(([name, all]) => `[${name}]\n; why\n${all.join('\n')}\n`).join('\n'));
  for (const text of fc.sample(file, SEEDED))
    expect(await parsed(text)).toEqual(JSON.parse(JSON.stringify(ini.parse(text))));
});

test('the reader sees what the editor set or removed, and all else as before, in any encoding', async () => {
  const line = fc.constantFrom(
    '',
    '# a = 0',
    '; é',
    'a = 1',
    ' a=2 ; c',
    'b =',
    'b =  ; c',
    'b = é',
    '[s]',
    ' [ t ] ; c',
    '[_]',
  );
  const encode = fc.constantFrom(
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\ufeff${text}`),
    (text) => Buffer.from(text, 'latin1'),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  );
  const valuesIn = (bytes) =>
    Object.fromEntries(
      [...parseIni(decodeText(bytes), 'f')].flatMap(([section, all]) =>
        all.map(({ key, value }) => [`${section} ${key}`, value]),
      ),
    );
  const slot = fc.record({ key: fc.constantFrom('a', 'b'), section: fc.constantFrom('_', 's', 't') });
  function readsBack(lines, ending, toBytes, each) {
    const bytes = toBytes(lines.join(ending));
    const { [`${each.section} ${each.key}`]: _, ...others } = valuesIn(bytes);
    const editor = new IniEditor(bytes, { section: String, key: String });
    editor.set(each, 'ü #1');
    expect(valuesIn(editor.bytes)).toEqual({ ...others, [`${each.section} ${each.key}`]: 'ü #1' });
    expect(editor.get(each)).toBe('ü #1');
    editor.unset(each);
    expect(valuesIn(editor.bytes)).toEqual(others);
  }
  fc.assert(fc.property(fc.array(line), fc.constantFrom('\n', '\r\n', '\r'), encode, slot, readsBack), SEEDED);
});

test.skipIf(lacks('/usr/share/perl5/Config/Tiny.pm'))('random files mean the same to Config::Tiny', async () => {
  const bits = fc.constantFrom(...'ab.#;="\'\\]é\t\u00a0', ' ', ' ', ' ; ', 'true');
  const words = fc.array(bits, { maxLength: 5 }).map((list) => list.join(''));
  const line = fc.oneof(
    { weight: 6, arbitrary: fc.tuple(words, words).map(([key, value]) => ` k${key}=${value}`) },
    { weight: 2, arbitrary: words.map((name) => `[ s${name}]`) },
    { weight: 1, arbitrary: words.filter((text) => !/^\s*=/.test(text)) },
  );
  const file = fc
    .tuple(fc.array(line, { maxLength: 6 }), fc.constantFrom('\n', '\r\n', '\r'))
    .map(([lines, end]) => lines.join(end));
  const texts = fc.sample(file, { ...SEEDED, numRuns: SEEDED.numRuns * 5 });

  // Perl's own module reads the file as bytes.
  const perl = `use Config::Tiny; use JSON::PP; local $/; my $json = JSON::PP->new;
    print $json->encode([map { my $c = Config::Tiny->read_string($_);
      $c ? { map { %{$c->{$_}} ? ($_ => $c->{$_}) : () } keys %$c } : 'error' } map { pack 'H*', $_ } @{$json->decode(<STDIN>)}]);`;
  const input = JSON.stringify(texts.map((text) => Buffer.from(text).toString('hex')));
  const theirs = JSON.parse(await output('perl', ['-e', perl], { input, env: temporaryHome().env }));
  for (const [at, text] of texts.entries())
    expect([text, await parsed(text).catch(() => 'error')]).toEqual([text, theirs[at]]);
  expect(theirs.filter((meaning) => meaning !== 'error').length).toBeGreaterThan(texts.length / 4);
});
