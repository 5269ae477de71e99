// A store for each group, and what goes wrong where stores are shared or change.
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { explainKeyring, getKeyring } from '@passwd-keyring/auto';
import { closing, failureOf, forThisTest, setVariables } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { noPass, PassAccount } from '@passwd-keyring/testing/pass';
import { runNode } from '@passwd-keyring/testing/programs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { bareHome, cli, vaultHome } from './set-up.js';

const CONFIG = '.passwd-keyring.cfg';
const QUICK = 'pwsafe3.iterations = 2048\n';
const CRON = { DBUS_SESSION_BUS_ADDRESS: 'disabled:', XDG_RUNTIME_DIR: '/nonexistent' };

const script = (body, env = {}) =>
  runNode(`import { getKeyring } from '@passwd-keyring/auto'; ${body}`, { env: { ...process.env, ...env } });
const read = (options, env?) =>
  script(`console.log(await (await getKeyring(${JSON.stringify(options)})).getPassword('ann', 'site'));`, env);
const setAnn = (input, ...flags) => cli('set', 'ann', 'site', ...flags, { input });

describe("a group's section", () => {
  const chosen = async (options) => (await explainKeyring({ file: 'x', ...options })).backend;

  test('ranks below the variables and above the app, and replaces both force and prefer', async () => {
    bareHome().write(CONFIG, 'force = keepass\n[job]\nforce = pwsafe3\n[Group: My team]\nprefer = memory');
    expect(await chosen({ app: 'job' })).toBe('pwsafe3');
    expect(await chosen({ app: 'job', group: 'My team' })).toBe('memory');
    expect(await chosen({ group: 'my team' })).toBe('keepass');
    setVariables({ PASSWD_KEYRING_FORCE: 'env-file' });
    expect(await chosen({ group: 'My team' })).toBe('env-file');
  });

  test('is written by config set, and goes with its last setting', async () => {
    const file = bareHome().write(CONFIG, 'timeout = 500\n');
    await cli('config', 'set', 'force', 'memory', '--group', 'My team');
    expect(readFileSync(file, 'utf8')).toBe('timeout = 500\n\n[group:My team]\nforce = memory\n');
    expect((await cli('config', 'get', 'force', '--group', 'My team')).stdout).toBe('memory\n');
    expect((await cli('config', 'unset', 'force')).status).toBe(1);
    expect((await cli('config', 'unset', 'force', '--group', 'My team', '--app', 'a')).status).toBe(2);
    expect((await cli('config', 'unset', 'force', '--group', 'My team')).status).toBe(0);
    expect(readFileSync(file, 'utf8').trim()).toBe('timeout = 500');
  });

  test('steers the git and Docker helpers, and doctor shows which groups go where', async () => {
    const home = vaultHome();
    home.write(
      CONFIG,
      QUICK +
        ['git', 'docker'].map((name) => `[group:${name}]\nforce = env-file\nenv-file.file = ${name}.env\n`).join(''),
    );
    await cli('git-credential', 'store', { input: 'protocol=https\nhost=h\nusername=ann\npassword=of git\n' });
    await cli('docker-credential', 'store', { input: '{"ServerURL":"r","Username":"ann","Secret":"of docker"}' });
    await setAnn('p', '--group', 'Work');
    for (const name of ['git', 'docker'])
      expect(readFileSync(home.file(`${name}.env`), 'utf8')).toContain(`of ${name}`);
    expect(JSON.parse((await cli('doctor', '--json')).stdout).groups).toMatchObject([
      { group: 'Work', store: `pwsafe3 (${home.file('passwd-keyring.pwsafe3')})` },
      { group: 'docker', store: 'env-file' },
      { group: 'git', store: 'env-file' },
    ]);
  });

  test.each(['group G', 'group "G"', 'group:"G"', 'group.G', 'groups:G', 'group:g'])(
    'that is mistyped as [%s] is warned of',
    async (section) => {
      vaultHome().write(CONFIG, `[${section}]\nforce = memory`);
      expect((await explainKeyring({ group: 'G' })).warnings).toEqual([
        expect.stringContaining('whose section is [group:G]'),
      ]);
      expect((await explainKeyring({ group: 'Other' })).warnings).toEqual([]);
    },
  );

  test('whose preferred store is absent is warned of', async () => {
    vaultHome().write(CONFIG, '[group:G]\nprefer = pass\npass.dir = not-cloned');
    expect((await explainKeyring({ group: 'G' })).warnings).toEqual([
      expect.stringContaining('pass is preferred, but is absent'),
    ]);
  });

  test('lets a project run where nothing else has a store, unless global secrets are sent to one that is absent', async () => {
    const home = bareHome();
    home.write('master', 'm');
    const section = `${QUICK}[group:shop]\nforce = pwsafe3\npwsafe3.file = shop.psafe3\npwsafe3.master_password_file = master\n`;
    home.write(CONFIG, section);
    const run = () => cli('run', '--project', 'shop', '--', 'printenv', 'A');
    expect((await cli('secret', 'set', 'A', '--project', 'shop', { input: '1' })).status).toBe(0);
    expect(await run()).toMatchObject({ stdout: '1\n', stderr: '' });
    const inject = `console.log(await (await import('@passwd-keyring/secrets')).inject({ project: 'shop' }));`;
    expect(await script(inject)).toMatchObject({ stdout: "[ 'A' ]\n", stderr: '' });
    expect((await cli('secret', 'list', '--project', 'global')).status).toBe(3);
    home.write(CONFIG, `${section}[group:global]\nforce = secret-service`);
    expect((await run()).status).toBe(3);
  });

  test('a project that has its store runs though a preferred backend is missing, which takes no global secret', async () => {
    const home = vaultHome();
    await cli('secret', 'set', 'A', '--project', 'shop', { input: '1' });
    home.write(CONFIG, `${QUICK}prefer = acme`);
    const { stdout, stderr } = await cli('run', '--project', 'shop', '--', 'printenv', 'A');
    expect([stdout, stderr.match(/no backend "acme"/g).length]).toEqual(['1\n', 1]);
    expect((await cli('secret', 'set', 'B', '--project', 'global', { input: '1' })).status).toBe(2);
  });

  test.each([false, true])(
    'a project that is switched stays linked to one that is not (copied before: %s)',
    async (isCopied) => {
      const home = vaultHome();
      const move = ['migrate', '--project', 'a', '--from', 'pwsafe3', '--to-file', home.file('a.psafe3')];
      await cli('secret', 'set', 'L', '--project', 'a', { input: 'first' });
      await cli('secret', 'link', 'L', '--project', 'a', '--to-project', 'b');
      if (isCopied) await cli(...move);
      expect((await cli(...move, '--switch')).status).toBe(0);
      for (const [from, to] of ['ab', 'ba']) {
        await cli('secret', 'set', 'L', '--project', from, { input: `from ${from}` });
        expect(await cli('secret', 'get', 'L', '--project', to)).toMatchObject({
          stdout: `from ${from}\n`,
          stderr: '',
        });
      }
    },
  );

  test('is not switched by a migrate that skipped an entry', async () => {
    const home = vaultHome();
    const copy = ['migrate', '--from', 'pwsafe3', '--to-file', home.file('copy.psafe3'), '--group', 'Work'];
    await setAnn('old', '--group', 'Work');
    await cli(...copy);
    await setAnn('new', '--group', 'Work');
    expect((await cli(...copy, '--switch')).status).toBe(3);
    expect(readFileSync(home.file(CONFIG), 'utf8')).not.toContain('group:');
    expect((await cli(...copy, '--switch', '--overwrite')).status).toBe(0);
    rmSync(home.file('passwd-keyring.pwsafe3'));
    expect((await read({ group: 'Work' })).stdout).toBe('new\n');
  });
});

describe('a vault file', () => {
  test.each(['pwsafe3', 'keepass', 'env-file'])(
    'that is named for %s and missing is warned of, or with create: false an error',
    async (prefer) => {
      const file = vaultHome().file('typo');
      expect(await read({ prefer, file })).toMatchObject({
        stdout: 'undefined\n',
        stderr: expect.stringContaining(`There is no file at ${file}`),
      });
      expect((await read({ prefer, file, create: true })).stderr).toBe('');
      expect(await failureOf(getKeyring({ prefer, file, create: false }))).toMatchObject({
        code: 'CONFIG',
        message: expect.stringContaining(file),
      });
    },
  );

  test('goes to the backend of its format, by its name when it is new and by its content after', async () => {
    const home = bareHome();
    const prefer = ['pwsafe3', 'keepass', 'env-file'];
    const ownerOf = async (name) => (await explainKeyring({ prefer, file: home.file(name) })).backend;
    await (
      await getKeyring({ force: 'pwsafe3', file: home.file('old.env'), masterPassword: 'm', iterations: 2048 })
    ).setPassword('a', 'p', 'r');
    home.write('creds', 'A=1\n');
    expect(await Promise.all(['creds.env', 'creds', 'new.kdbx', 'old.env', 'new'].map(ownerOf))).toEqual([
      'env-file',
      'env-file',
      'keepass',
      'pwsafe3',
      'pwsafe3',
    ]);
    expect((await explainKeyring({ file: home.file('new.kdbx'), masterPassword: 'm' })).error.message).toContain(
      'is for keepass',
    );
  });

  test("that is under one backend's name goes to that one alone", async () => {
    const home = vaultHome();
    const options = { KeePass: { file: home.file('a'), fiel: 1 }, kepass: {} };
    expect((await getKeyring({ force: 'keepass', file: 'other', options })).store.identity).toEqual({
      file: home.file('a'),
    });
    expect((await getKeyring({ options })).store.identity).toEqual({ file: home.file('passwd-keyring.pwsafe3') });
    expect((await explainKeyring({ force: 'keepass', options })).warnings).toEqual([
      expect.stringContaining('Did you mean "keepass"?'),
      expect.stringContaining('Did you mean "file"?'),
    ]);
  });

  test('that is recorded is followed by --backend and the vault commands, unless the config names another', async () => {
    const home = vaultHome();
    home.write(CONFIG, `${QUICK}pwsafe3.file = first.psafe3`);
    await setAnn('first');
    home.write(CONFIG, QUICK);
    expect(await cli('get', 'ann', 'site', '--backend', 'pwsafe3')).toMatchObject({ stdout: 'first\n', stderr: '' });
    expect((await cli('vault', 'info')).stdout).toContain(home.file('first.psafe3'));
    home.write(CONFIG, `${QUICK}pwsafe3.file = second.psafe3`);
    for (const args of [['list'], ['list', '--backend', 'pwsafe3'], ['vault', 'info']]) {
      expect((await cli(...args)).stderr).toMatch(
        /has entries in pwsafe3 \(.*first.psafe3\), and is now looked for in pwsafe3 \(.*second/,
      );
    }
  });

  test('that two users share gives a new key to one of them', async () => {
    const file = vaultHome().file('shared.psafe3');
    await cli('vault', 'create', file);
    const source = `import { openKeys } from '@passwd-keyring/keys';
      const ring = await getKeyring({ force: 'pwsafe3', file: ${JSON.stringify(file)}, timeout: 60000 });
      // A slow write, so that the other's check falls inside it.
      const slow = { ...ring, setPassword: (...args) => new Promise((go) => setTimeout(go, 1500)).then(() => ring.setPassword(...args)) };
      console.log(await (await openKeys(slow)).generate('k').then(() => 'made', (error) => error.code));`;
    const outcomes = await Promise.all([bareHome(), bareHome()].map((home) => script(source, home.variables)));
    expect(outcomes.map(({ stdout }) => stdout).sort()).toEqual(['DENIED\n', 'made\n']);
  });

  test('is not locked against Password Safe while change runs, and refuses an update before change if it is read-only', async () => {
    const home = vaultHome();
    const ring = await closing(getKeyring());
    await ring.setPassword('ann', 'old', 'site');
    expect(
      await ring.updatePassword('ann', 'site', () => `${readdirSync(home.path).some((name) => name.endsWith('.plk'))}`),
    ).toBe('false');
    chmodSync(home.file('passwd-keyring.pwsafe3'), 0o400);
    expect((await failureOf(ring.updatePassword('ann', 'site', () => expect.unreachable()))).code).toBe('DENIED');
  });

  test('that is not made yet asks for its master password before change runs', async () => {
    bareHome();
    const update = `await (await getKeyring({ force: 'pwsafe3' })).updatePassword('ann', 'site', () => console.log('ran')).catch(({ code }) => console.log(code));`;
    expect((await script(update)).stdout).toBe('LOCKED\n');
  });

  test('is shown whole, whatever its name', async () => {
    const home = vaultHome();
    home.write(CONFIG, 'prefer = pass\npass.dir = Acme Inc. Passwords\nenv-file.project = shop');
    expect((await cli('config', 'get', 'env-file.project')).stdout).toBe('shop\n');
    expect((await cli('doctor')).stdout).toContain(
      `pass: passed over. There is no password store at ${home.file('Acme Inc. Passwords')}.\n`,
    );
  });
});

describe('a cleared secret leaves nothing to bring back', () => {
  test.each([
    ['clear --all --realm', () => cli('clear', '--all', '--yes', '--realm', 'default', '--group', 'global')],
    ['a script', () => script(`await (await getKeyring({ group: 'global' })).clearPassword('A', 'default');`)],
  ])('after %s', async (_, clear) => {
    vaultHome();
    setVariables({ NODE_ENV: undefined });
    await cli('secret', 'set', 'A', { input: 'cleared' });
    await cli('secret', 'rotate', 'A', '--format', 'hex');
    await clear();
    await cli('secret', 'set', 'A', { input: 'new' });
    expect((await cli('secret', 'rotate', 'A', '--undo')).stderr).toContain('never rotated');
  });

  test("nor does git's password leave its refresh token", async () => {
    vaultHome();
    await cli('git-credential', 'store', {
      input: 'protocol=https\nhost=h\nusername=ann\npassword=p\noauth_refresh_token=r\n',
    });
    await cli('clear', '--all', '--yes', '--realm', 'https://h', '--group', 'git');
    expect((await cli('list', '--group', 'git')).stdout).toBe('');
  });
});

describe.skipIf(noGnomeKeyring)('on a desktop', () => {
  async function desktop() {
    const { home } = (await forThisTest(startGnomeKeyring())).bus;
    setVariables({ NODE_ENV: undefined });
    home.write(CONFIG, QUICK);
    return home;
  }

  test('a locked vault beside it makes no run warn, and is named when a secret is missed', async () => {
    await desktop();
    await cli('secret', 'set', 'A', '--project', 'shop', { input: '1' });
    await cli('vault', 'create', { env: { PASSWD_KEYRING_MASTER_PASSWORD: 'm' } });
    expect(await cli('run', '--project', 'shop', '--', 'printenv', 'A')).toMatchObject({ stdout: '1\n', stderr: '' });
    expect((await cli('secret', 'get', 'B', '--project', 'shop')).stderr).toContain(
      'config set prefer pwsafe3 --group global',
    );
  });

  test.each([
    ['getKeyring', `await getKeyring({ group: 'global' })`],
    [
      "a backend's own open",
      `await (await import('@passwd-keyring/backend-secret-service')).default.open({ group: 'global' })`,
    ],
  ])('a write through %s ends the cache', async (_, ring) => {
    const home = await desktop();
    onTestFinished(() => cli('agent', 'stop', { env: home.variables }));
    await cli('secret', 'set', 'A', { input: 'old' });
    await cli('cache', 'warm');
    await script(`await (${ring}).setPassword('A', 'new', 'default');`);
    expect((await cli('cache', 'status')).stdout).toBe('');
    expect((await cli('secret', 'get', 'A')).stdout).toBe('new\n');
  });

  test('a script that moves to cron is told the migrate that makes it and the command agree', async () => {
    const home = await desktop();
    const job = { app: 'backup', group: 'Work' };
    await setAnn('p', '--group', 'Work');
    expect((await read(job, CRON)).stderr).toContain(
      'migrate --group Work --from secret-service --to BACKEND --switch',
    );

    home.write(
      CONFIG,
      `${QUICK}[backup]\nforce = pwsafe3\npwsafe3.file = job.psafe3\npwsafe3.master_password_file = master`,
    );
    home.write('master', 'm');
    const advice = /"passwd-keyring (migrate [^"]*)"/.exec((await read(job, CRON)).stderr)[1];
    expect(advice).toBe('migrate --group Work --app backup --from secret-service --to pwsafe3 --switch');
    expect((await setAnn('changed', '--group', 'Work')).stderr).toContain('the app "backup" looks for it in pwsafe3');
    expect((await cli('doctor', '--group', 'Work')).status).toBe(3);
    expect((await cli('doctor', '--group', 'Work', '--app', 'backup')).status).toBe(3);

    expect((await cli(...advice.split(' '))).stderr).not.toContain('warning');
    expect((await setAnn('again', '--group', 'Work')).stderr).toBe(
      'Stored the password for "ann" at "site" in pwsafe3.\n',
    );
    expect(await read(job, CRON)).toMatchObject({ stdout: 'again\n', stderr: '' });
    expect((await cli('doctor', '--group', 'Work')).status).toBe(0);
  });
});

describe.skipIf(noPass)('with pass', () => {
  async function account(name) {
    const member = await new PassAccount(name).start();
    onTestFinished(() => member.stop());
    return member;
  }

  /** Two members whose only store is the team's, as a rule for every group makes it. */
  async function team() {
    const [ann, bob] = await Promise.all([account('ann'), account('bob')]);
    await ann.meet(bob);
    await ann.insert('global/default/ANNS', 'hers\n');
    await ann.pass('git', 'init');
    await ann.pass('init', '--path=shop', ann.fingerprint, bob.fingerprint);
    setVariables({ ...ann.home.variables, NODE_ENV: undefined });
    for (const { home } of [ann, bob]) home.write(CONFIG, `${QUICK}prefer = pass\npass.dir = ${ann.store}`);
    return { ann, bob };
  }

  test("a rule for every group keeps global secrets out of a team's clone, and those in it break nobody's run", async () => {
    const { ann, bob } = await team();
    await cli('secret', 'set', 'A', '--project', 'shop', { input: 'shared' });
    expect((await cli('secret', 'set', 'MINE', '--project', 'global', { input: 'x' })).stderr).toContain(
      'Global secrets are personal',
    );
    expect(existsSync(`${ann.store}/global/default/MINE.gpg`)).toBe(false);
    const run = ({ home }) => cli('run', '--project', 'shop', '--', 'printenv', 'A', 'ANNS', { env: home.variables });
    expect((await run(ann)).stdout).toBe('shared\nhers\n');
    expect(await run(bob)).toMatchObject({ stdout: 'shared\n', stderr: expect.stringContaining('are left out') });
    expect((await cli('secret', 'export', '--project', 'global', { env: bob.home.variables })).status).toBe(2);
    const named = await closing(getKeyring({ force: 'pass', group: 'global' }));
    await named.setPassword('MEANT', 'x', 'default');
    expect(await ann.pass('show', 'global/default/MEANT')).toBe('x\n');
  });

  test("a group that is new to a team's clone is warned of, unless its own section sends it there", async () => {
    const { ann } = await team();
    expect((await setAnn('p', '--group', 'Private')).stderr).toContain('which other people share');
    ann.home.write(CONFIG, `${QUICK}[group:shop]\nforce = pass`);
    setVariables({ PASSWD_KEYRING_MASTER_PASSWORD: 'm' });
    expect((await setAnn('p', '--group', 'shop')).stderr).toBe('Stored the password for "ann" at "site" in pass.\n');
    await cli('git-credential', 'store', { input: 'protocol=https\nhost=h\nusername=ann\npassword=token\n' });
    expect(existsSync(`${ann.store}/git`)).toBe(false);
  });

  test.each(['prefer', 'force'])(
    'under %s, a PASSWORD_STORE_DIR that changes wins with a warning, and one that is unset is followed',
    async (rule) => {
      const ann = await account('ann');
      setVariables(ann.home.variables);
      ann.home.write(CONFIG, `${rule} = pass`);
      mkdirSync(ann.home.file('work'));
      ann.home.write('work/.gpg-id', ann.fingerprint);
      await cli('set', 'ann', 'site', { input: 'p', env: { PASSWORD_STORE_DIR: ann.home.file('work') } });
      expect(await read({})).toMatchObject({ stdout: 'p\n', stderr: '' });
      await ann.insert('Passwd::Keyring passwords/site/ann', 'other\n');
      expect(await read({}, { PASSWORD_STORE_DIR: ann.store })).toMatchObject({
        stdout: 'other\n',
        stderr: expect.stringContaining(`has entries in pass (${ann.home.file('work')})`),
      });
      expect(await read({})).toMatchObject({ stdout: 'p\n', stderr: '' });
    },
  );
});
