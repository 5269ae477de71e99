// A store that gopass, pass-otp, phone apps and git itself also write to.
import { appendFileSync, chmodSync, mkdirSync, readFileSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { failureOf, setVariables } from '@passwd-keyring/testing/fixtures';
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
    'login: ann',
    'Title: bank',
    'gopass://a',
    '{',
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

test.each([
  ['CRLF', 'tulip\r\nlogin: ann\r\n', 'tulip', 'rose\nlogin: ann\r\n'],
  ["Notepad's byte order mark", '\ufefftulip\r\nnote\r\n', 'tulip', 'rose\nnote\r\n'],
  ['a byte order mark that we may have stored', '\ufefftulip\n', '\ufefftulip', 'rose\n'],
  ['fields only', 'login: ann\nPassword: tulip\nurl: site\n', 'tulip', 'rose\nlogin: ann\nurl: site\n'],
  ['an empty line and then fields', '\nsecret: tulip\n', 'tulip', 'rose\n\n'],
  ['a field below the password', 'tulip\npassword: old\n', 'tulip', 'rose\npassword: old\n'],
  ['one line that looks like a field', 'pass: word\n', 'pass: word', 'rose\n'],
  ["a phone app's seed", 'totp: JBSWY3DP\n', 'totp: JBSWY3DP', 'rose\ntotp: JBSWY3DP\n'],
  ["browserpass's seed", 'otp: JBSWY3DP\n', 'otp: JBSWY3DP', 'rose\notp: JBSWY3DP\n'],
  ["gopass's seed", 'otpauth: //totp/x\n', 'otpauth: //totp/x', 'rose\notpauth: //totp/x\n'],
  ['an indented seed', ` ${SEED}`, ` ${SEED.trim()}`, `rose\n ${SEED}`],
  ['only a login', 'login: ann\n', 'login: ann', 'rose\nlogin: ann\n'],
  ['a seed above the password', `${SEED}password: tulip\n`, 'tulip', `rose\n${SEED}`],
  ['a title above the password', 'Title: bank\nPassword: tulip\n', 'tulip', 'rose\nTitle: bank\n'],
  ['fields with no spaces', 'login:ann\npassword:tulip\n', 'tulip', 'rose\nlogin:ann\n'],
  ['a colon in the password', 'tu:lip\npassword: old\n', 'tu:lip', 'rose\npassword: old\n'],
  ['JSON of one line, and a note', '{"a":1}\nnote\n', '{"a":1}', 'rose\nnote\n'],
  ['a key of 64 digits, and a note', `${'a'.repeat(64)}\nnote\n`, 'a'.repeat(64), 'rose\nnote\n'],
])('an entry with %s is read, and loses only its password', (_, content, password, updated) => {
  expect(parseContent(Buffer.from(content)).password).toBe(password);
  expect(String(withPassword(Buffer.from(content), 'rose'))).toBe(updated);
});

test.each([
  ['reference', 'gopass://Own/bank\n'],
  ['fields or notes', '\nlogin: ann\n'],
  ['fields or notes', 'url: site\nlogin: ann\n'],
  ['fields or notes', 'password: one\npassword: two\n'],
  ['fields or notes', 'login: ann\npassword: "quoted"\n'],
  ['fields or notes', 'Title: bank\npassword: one\npassword: two\n'],
  ['JSON', '{\n  "key": 1\n}\n'],
  ['JSON', '{"a":1,\n"b":2}\n'],
  ['base64', `${'A'.repeat(64)}\nAA==\n`],
  ['base64', `${'A'.repeat(64)}\n${'A'.repeat(64)}\nAAAA\n`],
  ['base64', `${'A'.repeat(76)}\nAA==\n`],
  ['key', '\ufeff-----BEGIN PRIVATE KEY-----\nYQ==\n'],
  ['UTF-8', 't\0u\0l\0i\0p\0'],
])('what is "%s" gives no password, and is kept whole: %j', (kind, content) => {
  expect(parseContent(Buffer.from(content)).kind).toContain(kind);
  expect(String(withPassword(Buffer.from(content), 'rose'))).toBe(`rose\n${content}`);
});

describe.skipIf(noPass)('a .gpg-id from Windows', () => {
  test('may have a byte order mark and CRLF', async () => {
    const ann = await newAccount();
    ann.home.write('.password-store/.gpg-id', `\ufeff${ann.fingerprint}\r\n`);
    await (await open()).setPassword('ann', 'tulip', 'site');
    expect(await ann.pass('show', 'Work/site/ann')).toBe('tulip\n');
  });

  test('is named if it is UTF-16', async () => {
    const ann = await newAccount();
    ann.home.write('.password-store/.gpg-id', Buffer.from(`\ufeff${ann.fingerprint}\r\n`, 'utf16le'));
    expect((await failureOf((await open()).setPassword('ann', 'p', 'site'))).message).toContain('is not UTF-8');
  });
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

  test('gets the modes that pass gives under PASSWORD_STORE_UMASK, as the entries do', async () => {
    const { ann, git, ring } = await inGit();
    chmodSync(ann.store, 0o2770);
    await ann.run('env', 'PASSWORD_STORE_UMASK=007', 'pass', 'generate', 'Theirs/site/ann');
    const modesIn = async (group) => {
      const object = (await git('rev-parse', 'HEAD')).trim().replace(/^../, '.git/objects/$&/');
      const paths = [group, `${group}/site`, `${group}/site/ann.gpg`, '.git/index', object];
      return paths.map((path) => statSync(`${ann.store}/${path}`).mode.toString(8));
    };
    const theirs = await modesIn('Theirs');
    setVariables({ PASSWORD_STORE_UMASK: '007' });
    await ring.setPassword('ann', 'p', 'site');
    expect(await modesIn('Work')).toEqual(theirs);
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
