// What we export, as the programs that it is for read it. And what Compose reads, as we import it.
import { formatSecrets, readEnvFile } from '@passwd-keyring/secrets';
import { temporaryHome } from '@passwd-keyring/testing/fixtures';
import { lacks, output } from '@passwd-keyring/testing/programs';
import { SEEDED } from '@passwd-keyring/testing/seeded';
import { parse } from 'dotenv';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { TEST_CACHE } from '../../../test/install/cache.js';

const COMPOSE = `${TEST_CACHE}/compose/bin/docker-compose`;
const NODES = [process.execPath, `${TEST_CACHE}/node-22/bin/node`, `${TEST_CACHE}/node-24/bin/node`];
const PRINT = 'JSON.stringify(Object.fromEntries(Object.entries(process.env).filter(([name]) => /^V\\d/.test(name))))';

const textsOf = (pieces, count) =>
  fc.sample(
    fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((parts) => parts.join('')),
    { ...SEEDED, numRuns: count },
  );

/** The variables of each file. */
async function asCompose(texts) {
  const home = temporaryHome();
  const services = texts.map((text, at) => [`s${at}`, { image: 'x', env_file: home.write(`${at}.env`, text) }]);
  const file = home.write('compose.json', JSON.stringify({ services: Object.fromEntries(services) }));
  const printed = await output(COMPOSE, ['-f', file, '-p', 'p', 'config', '--format', 'json'], { env: {} });
  // It prints a file that it could read again, in which a dollar sign is doubled.
  const config = JSON.parse(printed.replaceAll('$$', '$'));
  return services.map(([name]) => config.services[name].environment ?? {});
}

const fileWith = (text) => temporaryHome().write('.env', text);
const inShell = (shell) => async (text) =>
  JSON.parse(await output(shell, ['-c', 'set -a; . "$0"; "$1" -p "$2"', fileWith(text), process.execPath, PRINT]));
const inNode = (node) => async (text) => JSON.parse(await output(node, [`--env-file=${fileWith(text)}`, '-p', PRINT]));

const READERS = {
  dotenv: async (text) => parse(text),
  compose: async (text) => (await asCompose([text]))[0],
  import: async (text) => Object.fromEntries(await readEnvFile(fileWith(text), { onWarning: expect.fail })),
  ...Object.fromEntries(['sh', 'bash', 'zsh'].map((shell) => [shell, inShell(shell)])),
  ...Object.fromEntries(NODES.map((node, at) => [`node ${20 + 2 * at}`, inNode(node)])),
};

describe.skipIf(lacks(COMPOSE, ...NODES, 'zsh'))('an export', () => {
  const pieces = [..."a0n é''\"`$\\#=!\n\r\t{}\u2028\ufeff", '$5', '$HOME', '\nV0=', 'export ', '\\n', '$(true)'];
  const samples = ["it's $5", ...textsOf(pieces, 10 * SEEDED.numRuns)];

  test.each([
    { format: 'dotenv', syntax: undefined, readers: Object.keys(READERS), share: 0.5 },
    { format: 'dotenv', syntax: 'dotenv', readers: ['dotenv'], share: 0.8 },
    { format: 'dotenv', syntax: 'compose', readers: ['compose'], share: 1 },
    { format: 'shell', syntax: undefined, readers: ['sh', 'bash', 'zsh'], share: 1 },
  ])('as $format for $syntax is refused, or each reader gets the value', async ({ format, syntax, readers, share }) => {
    const values = new Map();
    for (const [at, value] of samples.entries()) {
      await formatSecrets(new Map([['A', value]]), format, { syntax }).then(
        () => values.set(`V${at}`, value),
        (error) => expect(error.code).toBe('INVALID_ARGUMENT'),
      );
    }
    expect(values.size).toBeGreaterThanOrEqual(share * samples.length);
    const text = await formatSecrets(values, format, { syntax });
    for (const reader of readers) expect(await READERS[reader](text), reader).toEqual(Object.fromEntries(values));
  });
});

test('a name that a shell would take for a command is exported with a warning', async () => {
  const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const text = await formatSecrets(new Map(Object.entries({ 'my-key': 'a', PLAIN: 'b' })), 'dotenv');
  expect(parse(text)).toEqual({ 'my-key': 'a', PLAIN: 'b' });
  expect(warning.mock.calls.map(([message]) => message)).toEqual([expect.stringMatching(/shell.* of my-key\.$/)]);
});

test.skipIf(lacks(COMPOSE))('whatever we accept as a file for Compose, we read as Compose does', async () => {
  const pieces = String.raw`a 7 é # = : { } { } {id} \ \\ \$ \" \' \033 \0101 \0 \c \n " " ' $ $$ $A @{A} @{NO:- @{A:+ @{NO-`;
  const values = textsOf([...pieces.replaceAll('@', '$').split(' '), ' ', ' #', '\r\n', '\u00a0'], 10 * SEEDED.numRuns);
  const known = ['@{NO:-http://h:1/{id}/x}'.replace('@', '$'), '"one\r\ntwo"', '"\\033[0m"'];
  const files = [...known, ...values, ...values.map((value) => `"${value}"`)].map((value) => `A=a\r\nB=${value}\r\n`);
  const home = temporaryHome();
  const accepted = [];
  for (const text of files) {
    await readEnvFile(home.write('.env', text), { syntax: 'compose', onWarning() {} }).then(
      (read) => accepted.push({ text, values: Object.fromEntries(read) }),
      (error) => expect(error.code).toBe('CONFIG'),
    );
  }
  expect(accepted.length).toBeGreaterThan(files.length / 3);
  expect(accepted.slice(0, known.length).map(({ text }) => text)).toEqual(files.slice(0, known.length));
  const theirs = await asCompose(accepted.map(({ text }) => text));
  expect(accepted).toEqual(accepted.map(({ text }, at) => ({ text, values: theirs[at] })));
});
