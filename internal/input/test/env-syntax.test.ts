import { execFileSync } from 'node:child_process';
import { setVariables } from '@passwd-keyring/testing/fixtures';
import { SEEDED } from '@passwd-keyring/testing/seeded';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeFile, readEnvText } from '../src/env-syntax/index.js';

const read = (text, options = {}) =>
  readEnvText(decodeFile(Buffer.from(text), '.env', options.encoding), '.env', options.syntax);
const valuesOf = (text, syntax) => Object.fromEntries(read(text, { syntax }).values);
const BASE64 = Buffer.from('Any key that is long enough for base64 to wrap it at 76 characters').toString('base64');

describe('with no syntax named', () => {
  test('a plain file passes in silence', () => {
    const plain = `# note\nA=1\nexport B="two words" # why\nC='x$y#z'\nD=hello world\nE=\nF= # fill in\nG=https://h/?a=1&b=2\nH=it's\nI: 5\nJ="a\nb"\nK=${BASE64}\nDEBUG2X=\n`;
    expect(read(plain).warnings).toEqual([]);
  });

  test.each(['A=tulip#42', 'A=#9911', 'A=https://h/a#frag', 'A="tulip #42', "A='a'b#c", '__proto__=x'])(
    '%s is refused, since text would be dropped',
    (line) => expect(() => read(`B=1\n${line}`)).toThrow(/^\.env:2: line 2 /),
  );

  test.each([
    ['A="tulip', 'quote'],
    ['export A=1 B=2', 'a shell'],
    ['A="C:\\new\\reports"', 'a shell'],
    // biome-ignore lint/suspicious/noTemplateCurlyInString: it is the file's text
    ['A="${USER}@host"', 'not expanded'],
    // biome-ignore lint/suspicious/noTemplateCurlyInString: it is the file's text
    ...['A=${X:=tulip}', 'A=${X:0:3}', 'A="${PWD##*/}"'].map((line) => [line, 'not expanded']),
    ['A=tulip\\', 'a shell'],
    ['A=$(cat key)', 'command'],
    ['A="encrypted:BCqQ"', 'dotenvx'],
    ['A=tulip\\$42', 'a shell'],
    ['A=pa$$word', 'Compose'],
    ['A="{\\"user\\":1}"', 'Compose or a shell'],
    ["A='it'\\''s'", 'a shell'],
  ])('%s is warned of by its line, and not by its text', (line, word) => {
    const { warnings } = read(`Z=1\n${line}\n`);
    expect(warnings).toEqual([expect.stringMatching(new RegExp(`^\\.env:2: line 2 .*${word}`))]);
    expect(warnings[0]).not.toContain(line.slice(-5));
  });
});

test.each([undefined, 'dotenv', 'compose', 'shell'])('wrapped base64 is refused and not printed, as %s', (syntax) => {
  const padded = Buffer.from('Any key that is long enough for base64 to wrap it at 76 characters.').toString('base64');
  expect(() => read(`KEY=${padded.slice(0, 76)}\n${padded.slice(76)}\n`, { syntax })).toThrow(
    /^\.env:2: line 2 looks like the end/,
  );
});

test.each([
  `base64:${BASE64.slice(0, 76)}\nYWI=`,
  `ssh-ed25519 ${BASE64.slice(0, 40)}\nYQ==`,
  `${BASE64.slice(0, 64)}\nQ0E=`,
])('so is %j', (value) => expect(() => read(`KEY=${value}`)).toThrow('looks like the end'));

test.each([`"${BASE64.slice(0, 32)}"\nApiHost=`, `${'0a'.repeat(32)}\nAPI=`, `${BASE64.slice(0, 64)}\nAPI_KEY=`])(
  'an empty variable is no such end: %j',
  (value) => expect(read(`KEY=${value}`).values.size).toBe(2),
);

test('a guessed encoding is told, and a named one is used or refused', () => {
  const file = Buffer.concat([Buffer.from('B=1\r\nA='), Buffer.from('efe0f0eeebfc', 'hex')]);
  expect(read(file).warnings).toEqual([expect.stringMatching(/line 2 .* windows-\d+/)]);
  expect(read(file, { encoding: 'cp1251' })).toEqual({
    values: new Map(Object.entries({ B: '1', A: 'пароль' })),
    warnings: [],
  });
  expect(() => read(file, { encoding: 'utf-8' })).toThrow('is not in utf-8');
  expect(() => read(file, { encoding: 'klingon' })).toThrow('no encoding');
});

test('as dotenv, a value ends at "#" and nothing is expanded', () => {
  expect(read('A=tulip#42\nB=$A', { syntax: 'dotenv' })).toEqual({
    values: new Map(Object.entries({ A: 'tulip', B: '$A' })),
    warnings: [],
  });
});

test('as Compose, variables, escapes and comments are as its source has them', () => {
  setVariables({ OUTER: 'outside', PASSED: 'on' });
  const file = String.raw`A=tulip#42 # note
B="\t\"$A\" \$A $$ $5"
C='$A it\'s \n'
OUTER=inside
D: @{OUTER}/@{NONE:-@{A}x}/@{A:+set}@{NONE+set}
PASSED`.replaceAll('@', '$');
  expect(valuesOf(file, 'compose')).toEqual({
    A: 'tulip#42',
    B: '\t"tulip#42" $A $ $5',
    C: "$A it's \\n",
    OUTER: 'inside',
    D: 'outside/tulip#42x/set',
    PASSED: 'on',
  });
});

describe.each(['compose', 'shell'])('as %s', (syntax) => {
  test('a variable that is unset, or from outside the file, is warned of and not named', () => {
    setVariables({ OUTER: 'o' });
    expect(read('A=tu$lip\nB=$OUTER', { syntax }).warnings).toEqual([
      '.env:1: line 1 uses a variable that is not set, so that part of its value is empty.',
      expect.stringContaining('line 2 takes a variable from this environment'),
    ]);
  });

  test('a file that doubles its value on each line is refused', () => {
    expect(() => read(`A=x\n${'A=$A$A\n'.repeat(60)}`, { syntax })).toThrow('too long');
  });
});

describe('as a shell', () => {
  test.each(['A=$(touch x)', 'A="`touch x`"', 'A=1 touch x', 'A=1; touch x', 'A=1 > x', 'A=$$', 'A="open'])(
    '%s is refused',
    (line) => {
      expect(() => read(`B=1\n${line}`, { syntax: 'shell' })).toThrow(/^\.env:2: line 2 /);
    },
  );

  test('whatever it accepts, it reads as bash does', () => {
    const pieces =
      String.raw`a b 7 é # = : , . { } ~ / \ \\ \$ \" ' " $ $A $C @{A} @{C:-x$A} @{B+y} $'\n\x41\q' 'x;$A' "$A\"\q" ;`.replaceAll(
        '@',
        '$',
      );
    const value = fc
      .array(fc.constantFrom(...pieces.split(' '), ' ', ' B=', '\\\n'), { maxLength: 5 })
      .map((parts) => parts.join(''));
    const line = fc.tuple(fc.constantFrom('A=', 'B=', 'export A=', 'export B='), value).map((parts) => parts.join(''));
    const files = fc.sample(fc.array(line, { minLength: 1, maxLength: 2 }), {
      ...SEEDED,
      numRuns: 5 * SEEDED.numRuns,
    });
    const accepted = files.flatMap((lines) => {
      const text = `A=first\nB=\n${lines.join('\n')}\n`;
      try {
        const { A, B } = valuesOf(text, 'shell');
        return [[text, A, B]];
      } catch {
        return [];
      }
    });
    expect(accepted.length).toBeGreaterThan(files.length / 4);
    const script = String.raw`for text; do (eval "$text"; printf '%s\0%s\0' "$A" "$B"); done`;
    const env = { HOME: process.env.HOME, PATH: '/nowhere', LC_ALL: 'C.UTF-8' };
    const theirs = String(
      execFileSync('/bin/bash', ['-c', script, 'bash', ...accepted.map(([text]) => text)], { env }),
    ).split('\0');
    expect(accepted).toEqual(accepted.map(([text], at) => [text, theirs[2 * at], theirs[2 * at + 1]]));
  });
});

test.each([undefined, 'compose', 'shell'])(
  'a huge line, an endless quote or a flood of lines is refused as %s',
  (syntax) => {
    const huge = 'x'.repeat(8_000_000);
    for (const text of [`A=${huge}`, `A="${huge}"`, `A="${'x\n'.repeat(150_000)}`, '\n'.repeat(8_000_000)]) {
      expect(() => read(text, { syntax })).toThrow(/^\.env/);
    }
  },
);
