// A store that gopass, pass-otp, phone apps and git itself also write to.
import { appendFileSync, chmodSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { failureOf } from '@passwd-keyring/testing/fixtures';
import { noPass } from '@passwd-keyring/testing/pass';
import { nodeArguments } from '@passwd-keyring/testing/programs';
import { anyText, SEEDED } from '@passwd-keyring/testing/seeded';
import { noTerminal, shellQuote, Terminal } from '@passwd-keyring/testing/terminal';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { parseContent, withPassword } from '../src/content.js';
import { newAccount, open } from './set-up.js';

const SEED = 'otpauth://totp/site?secret=JBSWY3DP\n';

test('any password that is set over any content is read back, and the content loses at most one line', () => {
  const odd = [
    '',
    '---',
    'GOPASS-SECRET-1.0',
    'Password: p',
    ' more',
    'Content-Transfer-Encoding: Base64',
    '-----BEGIN X-----',
    SEED.trim(),
  ];
  const line = fc.oneof(fc.constantFrom(...odd), anyText);
  const readsBack = (lines, password) => {
    const content = withPassword(Buffer.from(lines.join('\n')), password);
    expect(parseContent(content).password).toBe(password);
    const lost = lines.filter((each) => each !== 'GOPASS-SECRET-1.0' && !content.includes(each));
    expect(new Set(lost).size).toBeLessThanOrEqual(1);
  };
  fc.assert(fc.property(fc.array(line, { maxLength: 5 }), line, readsBack), SEEDED);
});

describe.skipIf(noPass)('the history', () => {
  async function inGit() {
    const ann = await newAccount();
    await ann.pass('git', 'init');
    const git = (...args) => ann.pass('git', ...args);
    return { ann, git, ring: await open(), lastCommit: () => git('show', '--name-only', '--format=') };
  }

  test('gets our file, and nothing else that was staged', async () => {
    const { ann, git, ring, lastCommit } = await inGit();
    await git('add', ann.home.write('.password-store/notes.txt', 'plain'));
    await ring.setPassword('a*', 'p', 'site');
    expect(await lastCommit()).toBe('Work/site/a*.gpg\n');
    await ring.clearPassword('a*', 'site');
    expect(await git('status', '--short')).toBe('A  notes.txt\n');
  });

  test('of another repository, which a link leads to, is left alone', async () => {
    const { ann, ring } = await inGit();
    await ann.run('git', 'init', '--quiet', 'project');
    await ann.run('git', '-C', 'project', 'add', ann.home.write('project/draft', 'not ready'));
    symlinkSync(ann.home.file('project'), `${ann.store}/Work`);
    await ring.setPassword('ann', 'p', 'site');
    expect(await ann.run('git', '-C', 'project', 'status', '--short')).toBe('A  draft\n?? site/\n');
  });

  test('does not get an entry that .gitignore excludes', async () => {
    const { ann, git, ring } = await inGit();
    appendFileSync(`${ann.store}/.gitignore`, 'Work/local/\n');
    await ring.setPasswords(['local', 'site'].map((realm) => ({ user: 'ann', realm, password: 'p' })));
    expect(await git('ls-files', 'Work')).toBe('Work/site/ann.gpg\n');
  });

  test("names git's lock that a kill left, and then gets what it missed", async () => {
    const { ann, ring, lastCommit } = await inGit();
    const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const lock = ann.home.write('.password-store/.git/index.lock', '');
    await ring.setPassword('ann', 'p', 'site');
    expect(warning.mock.calls[0][0]).toContain(lock);
    rmSync(lock);
    await ring.setPassword('bob', 'p', 'site');
    expect(await lastCommit()).toBe('Work/site/ann.gpg\nWork/site/bob.gpg\n');
  });

  test.skipIf(noTerminal)('is signed by a gpg that knows our terminal, whatever GPG_TTY was', async () => {
    const { ann, git } = await inGit();
    const signer = ann.home.write('signer', `#!/bin/sh\necho "$GPG_TTY" > ${ann.home.file('tty')}\nexec gpg "$@"\n`);
    chmodSync(signer, 0o700);
    const settings = { 'pass.signcommits': 'true', 'gpg.program': signer, 'user.signingkey': ann.fingerprint };
    for (const setting of Object.entries(settings)) await git('config', ...setting);
    const source = `import pass from '@passwd-keyring/backend-pass';
      await (await pass.open()).setPassword('ann', 'p', 'site');`;
    await new Terminal(`GPG_TTY='not a tty' ${shellQuote(process.execPath, ...nodeArguments(source))}`).status();
    expect(readFileSync(ann.home.file('tty'), 'utf8')).toMatch(/^\/dev\/pts\/\d+\n$/);
  });
});

describe.skipIf(noPass)("another program's entry", () => {
  async function entryWith(content) {
    const ann = await newAccount();
    await ann.insert('Work/site/ann', content);
    return { ring: await open(), show: () => ann.pass('show', 'Work/site/ann') };
  }

  test('a one-time-password seed is replaced only by another seed', async () => {
    const { ring, show } = await entryWith('otpauth://totp/old?secret=AAAA\n');
    await ring.setPassword('ann', SEED.trim(), 'site');
    expect(await show()).toBe(SEED);
    await ring.setPassword('ann', 'tulip', 'site');
    expect(await show()).toBe(`tulip\n${SEED}`);
  });

  test("in gopass's MIME form gives its password, and keeps the rest through a write", async () => {
    const { ring, show } = await entryWith('GOPASS-SECRET-1.0\nLogin: ann\nPassword: tulip\n\nPassword: a note\n');
    expect(await ring.getPassword('ann', 'site')).toBe('tulip');
    await ring.setPassword('ann', 'rose', 'site');
    expect(await show()).toBe('rose\nLogin: ann\n\nPassword: a note\n');
  });

  test.each([
    ['YAML', '---\nlogin: ann\n'],
    ['MIME', 'GOPASS-SECRET-1.0\nLogin: ann\n'],
    ['file', '\nContent-Disposition: attachment; filename="a"\nContent-Transfer-Encoding: Base64\nYQ==\n'],
    ['key', '-----BEGIN PRIVATE KEY-----\nYQ==\n-----END PRIVATE KEY-----\n'],
  ])('that is %s with no password says so, and is kept whole through a write', async (kind, content) => {
    const { ring, show } = await entryWith(content);
    expect(await failureOf(ring.getPassword('ann', 'site'))).toMatchObject({
      code: 'CORRUPT',
      message: expect.stringContaining(kind),
    });
    await ring.setPassword('ann', 'tulip', 'site');
    expect(await show()).toBe(`tulip\n${content}`);
  });

  test.each(['hidden recipients', 'an unknown signer'])('with %s is read, though gpg exits with 2', async (oddity) => {
    const [bob, ann] = [await newAccount('bob'), await newAccount()];
    await bob.meet(ann);
    // A second key of hers is tried on each hidden recipient, and fails.
    await ann.run(
      'gpg',
      '--batch',
      '--passphrase=',
      '--quick-generate-key',
      'spare',
      'future-default',
      'default',
      'never',
    );
    mkdirSync(`${ann.store}/Work/site`, { recursive: true });
    const how = oddity === 'hidden recipients' ? ['--throw-keyids', '-r', bob.fingerprint] : ['--sign'];
    await bob.run(
      'gpg',
      ...how,
      '-r',
      ann.fingerprint,
      '-o',
      `${ann.store}/Work/site/ann.gpg`,
      '-e',
      bob.home.write('plain', 'tulip\n'),
    );
    expect(await (await open()).getPassword('ann', 'site')).toBe('tulip');
  });
});
