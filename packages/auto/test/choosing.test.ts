import { existsSync } from 'node:fs';
import { explainKeyring, getKeyring } from '@passwd-keyring/auto';
import { closing, failureOf, forThisTest, setVariables } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { ROOT, run, runNode } from '@passwd-keyring/testing/programs';
import { describe, expect, test } from 'vitest';
import { homeWith, standIn } from './set-up.js';

const chosen = async (options) => (await explainKeyring(options)).backend;
const script = (body) => `import { getKeyring } from '@passwd-keyring/auto'; ${body}`;
const onLinux = describe.runIf(process.platform === 'linux');

describe('the rules', () => {
  const backends = ['a', 'b', 'c', 'd', 'e'].map((id) => standIn(id));

  test('each comes from the call, the variables, the section, then the top level', async () => {
    homeWith('force = e\n[my.app]\nforce = d');
    expect([await chosen({ backends }), await chosen({ backends, app: 'my.app' })]).toEqual(['e', 'd']);
    setVariables({ PASSWD_KEYRING_AUTO_FORCE: 'c', PASSWD_KEYRING_FORCE: '' });
    expect(await chosen({ backends, app: 'my.app' })).toBe('c');
    setVariables({ PASSWD_KEYRING_FORCE: 'b' });
    expect([await chosen({ backends, force: '' }), await chosen({ backends, force: 'A' })]).toEqual(['b', 'a']);
  });

  test('lists are not merged', async () => {
    homeWith('prefer = a b\nforbid = a\n[x]\nforbid = b');
    expect([await chosen({ backends }), await chosen({ backends, app: 'x' })]).toEqual(['b', 'a']);
  });

  test('force ignores forbid, and forbid beats prefer', async () => {
    expect(await chosen({ backends, force: 'a', forbid: 'a', prefer: 'b' })).toBe('a');
    expect(await chosen({ backends, prefer: ['a', 'b c'], forbid: 'a  b' })).toBe('c');
  });

  test('a forced backend that is absent is an error', async () => {
    const options = { backends: [standIn('a', 'UNAVAILABLE')], force: 'a' };
    expect(await failureOf(getKeyring(options))).toMatchObject({ code: 'UNAVAILABLE', backend: 'a' });
  });

  test.each(['LOCKED', 'TIMEOUT', 'DENIED', 'BAD_MASTER_PASSWORD', 'STORE_FAILURE'])(
    'only absence moves on, and %s does not',
    async (code) => {
      const stores = [standIn('a', 'UNAVAILABLE'), standIn('b', code), standIn('c')];
      expect(await failureOf(getKeyring({ backends: stores, prefer: 'a b c' }))).toMatchObject({ code, backend: 'b' });
      expect(stores.map(({ opened }) => opened.length)).toEqual([1, 1, 0]);
    },
  );

  test.each([
    ['Gnome', 'secret-service'],
    ['SECRET', 'secret-service'],
    ['KDEWallet', 'kwallet'],
    ['osxkeychain', 'macos'],
    ['PWSafe3', 'pwsafe3'],
    ['Memory', 'memory'],
  ])("Perl's %s is %s", async (force, id) => {
    expect((await explainKeyring({ force })).candidates[0].backend).toBe(id);
  });

  test('an unknown name is CONFIG under force and a warning elsewhere, with the nearest name', async () => {
    expect(await failureOf(getKeyring({ force: 'Gnom' }))).toMatchObject({
      code: 'CONFIG',
      message: expect.stringContaining('"secret-service"?'),
    });
    expect((await failureOf(getKeyring({ force: 'vault' }))).message).toContain('"hashicorp-vault"?');
    expect(await explainKeyring({ prefer: 'pwsave3 memory', forbid: 'kwalet' })).toMatchObject({
      backend: 'memory',
      warnings: [expect.stringContaining('"pwsafe3"?'), expect.stringContaining('"kwallet"?')],
    });
  });

  test.each([{ force: 7 }, { prefer: [null] }, { backends: [{}] }, { config: 1 }, 'app'])(
    '%j is an INVALID_ARGUMENT',
    async (options) => {
      expect((await failureOf(getKeyring(options))).code).toBe('INVALID_ARGUMENT');
    },
  );
});

onLinux('with no desktop', () => {
  test('memory comes last, with one warning that says why and what to do', async () => {
    const { stdout, stderr } = await runNode(
      script(`await getKeyring(); console.log((await getKeyring({ group: 'b' })).backend);`),
    );
    expect([stdout, stderr.match(/PASSWD_KEYRING_MEMORY/g).length]).toEqual(['memory\n', 1]);
    expect(stderr).toMatch(/no session bus.*PASSWD_KEYRING_MASTER_PASSWORD_FILE/s);
  });

  test('memory that was asked for gives no warning', async () => {
    expect(await runNode(script(`await getKeyring({ prefer: 'memory' });`))).toMatchObject({ status: 0, stderr: '' });
  });

  test('with memory forbidden, the error gives every reason', async () => {
    const { code, message } = await failureOf(getKeyring({ forbid: 'memory' }));
    expect([code, message]).toEqual([
      'UNAVAILABLE',
      expect.stringMatching(/secret-service: .*kwallet: .*pwsafe3: .*memory: /s),
    ]);
  });

  test('a master password brings in the vault, and from then on its file does', async () => {
    const { home } = homeWith();
    await (await closing(getKeyring({ masterPassword: 'm', iterations: 2048 }))).setPassword('ann', 'p', 'site');
    expect(existsSync(home.file('passwd-keyring.pwsafe3'))).toBe(true);
    expect((await failureOf((await getKeyring({ interactive: false })).getPassword('ann', 'site'))).code).toBe(
      'LOCKED',
    );
    setVariables({ PASSWD_KEYRING_MASTER_PASSWORD: 'wrong' });
    expect((await failureOf((await getKeyring()).getPassword('ann', 'site'))).code).toBe('BAD_MASTER_PASSWORD');
  });

  test("a backend's code loads only when it is tried", async () => {
    const hook = `export const load = (url, context, next) => (process._rawDebug(url), next(url, context));`;
    const { stderr } =
      await runNode(`(await import('node:module')).register(${JSON.stringify(`data:text/javascript,${hook}`)});
      await (await import('@passwd-keyring/auto')).getKeyring({ prefer: 'memory' });`);
    expect([...new Set(stderr.match(/(?<=dist\/)(backend-[a-z\d]+|dbus|vault)/g))]).toEqual(['backend-memory']);
  });

  test("another's backend is found by name beside the script, and never in the working directory", async () => {
    const { home } = homeWith();
    home.write(
      'app/node_modules/passwd-keyring-backend-theirs/index.js',
      `module.exports = { id: 'theirs', open: async () => ({ backend: 'theirs' }) };`,
    );
    const source = `import { getKeyring } from '${ROOT}/packages/auto/dist/index.js';
      console.log(await getKeyring({ force: 'Theirs' }).then((ring) => ring.backend, (error) => error.code));`;
    const from = async (folder, cwd) =>
      (await run(process.execPath, [home.write(`${folder}/main.mjs`, source)], { cwd })).stdout;
    expect([await from('app', home.path), await from('elsewhere', home.file('app'))]).toEqual(['theirs\n', 'CONFIG\n']);
  });
});

describe.skipIf(noGnomeKeyring)('with GNOME Keyring', () => {
  test('a terminal and cron reach the same entry, though a vault is at hand', async () => {
    await forThisTest(startGnomeKeyring());
    setVariables({ XDG_CURRENT_DESKTOP: 'ubuntu:GNOME', PASSWD_KEYRING_MASTER_PASSWORD: 'm' });
    await (await closing(getKeyring())).setPassword('ann', 'p', 'site');
    setVariables({ XDG_CURRENT_DESKTOP: undefined, DBUS_SESSION_BUS_ADDRESS: undefined });
    const ring = await closing(getKeyring());
    expect([ring.backend, await ring.getPassword('ann', 'site')]).toEqual(['secret-service', 'p']);
  });

  test('a locked or stopped keyring is an error, never a fallback', async () => {
    const daemon = await forThisTest(startGnomeKeyring());
    daemon.signal('SIGSTOP');
    expect((await failureOf(getKeyring({ timeout: 500 }))).code).toBe('TIMEOUT');
    daemon.signal('SIGCONT');
    await daemon.lock();
    expect((await failureOf((await closing(getKeyring())).getPassword('ann', 'site'))).code).toBe('LOCKED');
  });
});

describe('the explanation', () => {
  test('gives each setting with its source, and each backend with its reason', async () => {
    const { file } = homeWith('prefer = a b PWSafe3\n[x]\nPWSafe3.lazy_save = 1');
    setVariables({ PASSWD_KEYRING_FORBID: 'b' });
    const explanation = await explainKeyring({ app: 'x', backends: [standIn('a', 'UNAVAILABLE'), standIn('b')] });
    expect(explanation.settings).toEqual(
      expect.arrayContaining([
        { name: 'prefer', value: 'a b PWSafe3', source: `${file}:1` },
        { name: 'forbid', value: 'b', source: 'PASSWD_KEYRING_FORBID' },
        { name: 'pwsafe3.lazySave', value: 'true', source: `${file}:3 [x]` },
      ]),
    );
    expect(explanation.candidates.slice(0, 3)).toMatchObject([
      { backend: 'a', outcome: 'passed over', reason: 'a says UNAVAILABLE.' },
      { backend: 'b', outcome: 'passed over', reason: expect.stringContaining('forbidden') },
      { backend: 'pwsafe3', outcome: 'taken' },
    ]);
    expect(explanation.candidates.at(-1)).toMatchObject({ backend: 'memory', outcome: 'not tried' });
  });

  test('is what PASSWD_KEYRING_DEBUG prints, with no secret in it', async () => {
    homeWith('prefer = PWSafe3\nPWSafe3.master_password = canary-1\nPWSafe3.master_password_command = echo canary-2');
    setVariables({ PASSWD_KEYRING_DEBUG: '1', PASSWD_KEYRING_MASTER_PASSWORD: 'canary-3', NODE_NO_WARNINGS: '1' });
    const { stderr } = await runNode(script(`await getKeyring({ token: 'canary-4' });`));
    const explanation = await explainKeyring({ token: 'canary-4' });
    expect(stderr.replaceAll('passwd-keyring: ', '')).toBe(`${explanation}\n`);
    expect(stderr).toContain('pwsafe3.masterPassword = (hidden)');
    expect(stderr + JSON.stringify(explanation)).not.toContain('canary');
  });
});
