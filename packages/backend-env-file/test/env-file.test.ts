import { appendFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import envFile from '@passwd-keyring/backend-env-file';
import { testConformance } from '@passwd-keyring/conformance/vitest';
import { faultsOfFile } from '@passwd-keyring/testing/faults';
import { failureOf, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { parse } from 'dotenv';
import { expect, test } from 'vitest';

testConformance({
  backend: '@passwd-keyring/backend-env-file',
  ...faultsOfFile(),
  options: () => ({ file: `${homedir()}/secrets.env`, create: true }),
});

test('a hand-written file serves as it is, and keeps its comments through a write', async () => {
  const file = temporaryHome().write('ci.env', '\ufeff# why\r\nexport A="one\\ntwo"\r\nB=2 # note\r\n');
  const ring = await envFile.open({ file, group: 'global' });
  expect(await ring.getPassword('A', 'default')).toBe('one\ntwo');
  await ring.setPassword('C', 'three $x', 'default');
  expect(parse(readFileSync(file))).toEqual({ A: 'one\ntwo', B: '2', C: 'three $x' });
  expect(readFileSync(file, 'utf8')).toMatch(/# why\n.*# note\n/s);
});

test('a new file is private, and a bad line is CORRUPT', async () => {
  const home = temporaryHome();
  const ring = await envFile.open({ file: home.file('a.env') });
  await ring.setPassword('A', 'p', 'r');
  expect(statSync(home.file('a.env')).mode & 0o777).toBe(0o600);
  home.write('a.env', 'A=1\noops\n');
  expect(await failureOf(ring.list())).toMatchObject({ code: 'CORRUPT', message: expect.stringContaining('a.env:2') });
});

test('a heading may be indented, and one that is nearly right is CORRUPT', async () => {
  const home = temporaryHome();
  const ring = await envFile.open({
    file: home.write('a.env', 'X=dev\n #["global", "live"] \nX=live\n'),
    group: 'global',
  });
  expect([await ring.getPassword('X', 'default'), await ring.getPassword('X', 'live')]).toEqual(['dev', 'live']);
  home.write('a.env', 'X=dev\n# ["global", "live"]\nX=live\n');
  expect((await failureOf(ring.list())).code).toBe('CORRUPT');
});

test("a secret's metadata is not what dotenv takes for the secret", async () => {
  const file = temporaryHome().write('a.env', 'SESSION=value\n');
  const ring = await envFile.open({ file, group: 'global' });
  await ring.setPassword('SESSION', '{}', 'passwd-keyring:meta:default');
  expect(parse(readFileSync(file)).SESSION).toBe('value');
  expect(await ring.list({ realm: 'passwd-keyring:meta:default' })).toMatchObject([{ user: 'SESSION' }]);
});

test.each([true, false])(
  'a line that is appended is read as dotenv reads it (written by the first release: %s)',
  async (isOld) => {
    const file = temporaryHome().file('ci.env');
    const [ring, global] = [await envFile.open({ file, group: 'shop' }), await envFile.open({ file, group: 'global' })];
    await ring.setPassword('X', 'old', 'production');
    await ring.setPassword('X', '{}', 'passwd-keyring:meta:production');
    if (isOld) writeFileSync(file, readFileSync(file, 'utf8').replace(/# A line below.*\n/, ''));
    else await ring.setPassword('Y', 'y', 'staging');
    appendFileSync(file, 'X=new\nNEW=1\n');
    const values = async () => [await ring.getPassword('X', 'production'), await global.getPassword('NEW', 'default')];
    expect(await values()).toEqual(['new', '1']);
    await ring.setPassword('Z', 'z', 'production');
    expect([await values(), parse(readFileSync(file))]).toMatchObject([['new', '1'], { X: 'new', NEW: '1' }]);
  },
);
