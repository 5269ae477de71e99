import { SECRETS } from '@passwd-keyring/testing/daemon';
import { forThisTest, setVariables, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { noKWallet, startKWallet } from '@passwd-keyring/testing/kwallet';
import { runNode } from '@passwd-keyring/testing/programs';
import { noWine, Wine, windowsPath } from '@passwd-keyring/testing/wine';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { CALLS, comparisonScript, PLAY } from './calls.js';

const BOTH = `import theirs from '@github/keytar'; import ours from '@passwd-keyring/keytar';
  const codeOf = (call) => call.catch((error) => error.code);`;
const script = (body, options?) => runNode(`${BOTH} ${body}`, options);

function expectAgreement({ stdout, stderr }) {
  expect(stderr).toBe('');
  const [theirs, ours, inTurns] = JSON.parse(stdout);
  expect(theirs).toEqual(expect.arrayContaining([true, false, null]));
  expect(ours).toEqual(theirs);
  expect(inTurns).toEqual(theirs);
}

describe.skipIf(noGnomeKeyring)('on GNOME Keyring', () => {
  test("random calls give what keytar gives, and each reads the other's entries", async () => {
    const { bus } = await forThisTest(startGnomeKeyring());
    expectAgreement(await runNode(comparisonScript(bus.home.write('calls.json', JSON.stringify(CALLS)))));
  });

  test('bad arguments are thrown at once, as keytar throws them', async () => {
    await forThisTest(startGnomeKeyring());
    const { stdout } = await script(`
      const values = [undefined, null, '', 0, 5, [], ['a'], {}, 'text'];
      const lists = values.flatMap((a) => values.flatMap((b) => values.map((c) => [a, b, c])));
      const arity = { getPassword: 2, setPassword: 3, deletePassword: 2, findPassword: 1, findCredentials: 1 };
      const errorsOf = (keytar) => Object.entries(arity).flatMap(([name, count]) =>
        lists.filter((list) => list.slice(0, count).some((value) => value !== 'text')).map((list) => {
          try { keytar[name](...list); } catch (error) { return error.name + ': ' + error.message; }
        }));
      console.log(JSON.stringify([errorsOf(theirs), errorsOf(ours)]));`);
    const [theirs, ours] = JSON.parse(stdout);
    expect(theirs).toContain('Error: Account is required.');
    expect(ours).toEqual(theirs);
  });

  test("an entry has keytar's label and attributes, and may be a large one", async () => {
    const { bus } = await forThisTest(startGnomeKeyring());
    const large = `await ours.setPassword('big', 'ann', 'x'.repeat(200_000)); console.log((await theirs.getPassword('big', 'ann')).length);`;
    expect((await script(`await ours.setPassword('app', 'ann', 'secret'); ${large}`)).stdout).toBe('200000\n');
    const { stdout, stderr } = await bus.run('secret-tool', ['search', 'service', 'app']);
    expect(stdout).toMatch(/label = app\/ann\n.*schema = org.freedesktop.Secret.Generic/s);
    expect(stderr.trim().split('\n').sort()).toEqual(['attribute.account = ann', 'attribute.service = app']);
  });

  test('a locked store rejects, and so does one that is out of reach', async () => {
    const daemon = await forThisTest(startGnomeKeyring());
    await script(`await ours.setPassword('app', 'ann', 'secret');`);
    const calls = `console.log(await codeOf(ours.getPassword('app', 'ann')), await codeOf(ours.findPassword('app')), await codeOf(ours.findCredentials('app')));`;
    const noBus = {
      ...process.env,
      DBUS_SESSION_BUS_ADDRESS: undefined,
      XDG_RUNTIME_DIR: temporaryHome().file('run'),
      PASSWD_KEYRING_MASTER_PASSWORD: 'm',
    };
    expect((await script(calls, { env: noBus })).stdout).toBe('STORE_FAILURE STORE_FAILURE STORE_FAILURE\n');
    await daemon.lock();
    expect((await script(calls)).stdout).toMatch(/^((LOCKED|DENIED)\s){3}$/);
  });

  test('a value that would destroy a passwordless keyring is wrapped, with a warning', async () => {
    const daemon = await forThisTest(startGnomeKeyring('passwordless'));
    const { stderr } = await script(
      `await theirs.setPassword('app', 'bob', 'plain'); await ours.setPassword('app', 'ann', 'two\\nlines\\\\');`,
    );
    expect(stderr).toContain('wrapped');
    await daemon.restart();
    const { stdout } = await script(
      `console.log(JSON.stringify([await theirs.getPassword('app', 'bob'), await ours.getPassword('app', 'ann')]));`,
    );
    expect(JSON.parse(stdout)).toEqual(['plain', 'two\nlines\\']);
  });

  test("a config that prefers another store does not hide keytar's entries", async () => {
    await forThisTest(startGnomeKeyring());
    const env = { ...process.env, PASSWD_KEYRING_PREFER: 'pwsafe3', PASSWD_KEYRING_MASTER_PASSWORD: 'm' };
    const source = `await theirs.setPassword('app', 'ann', 'x'); console.log(await ours.getPassword('app', 'ann'));`;
    expect(await script(source, { env })).toMatchObject({ stdout: 'x\n', stderr: '' });
  });

  test("a config that forces another store says that keytar's entries are left behind", async () => {
    await forThisTest(startGnomeKeyring());
    const env = { ...process.env, PASSWD_KEYRING_FORCE: 'pwsafe3', PASSWD_KEYRING_MASTER_PASSWORD: 'm' };
    const { stderr } = await script(
      `await theirs.setPassword('app', 'ann', 'x'); await ours.getPassword('app', 'ann');`,
      { env },
    );
    expect(stderr).toContain('has entries in secret-service');
  });
});

describe.skipIf(noKWallet)('on KDE', () => {
  const NO_SECRET_SERVICE = '[org.freedesktop.secrets]\napiEnabled=false\n';
  const SET = `await ours.setPassword('app', 'ann', 'secret');`;
  const GET = `console.log(await ours.getPassword('app', 'ann'));`;
  const FOUND = { stdout: 'secret\n', stderr: '' };

  async function startKde(settings, force?) {
    const daemon = await forThisTest(startKWallet(settings));
    setVariables({ XDG_CURRENT_DESKTOP: 'KDE', PASSWD_KEYRING_FORCE: force });
    return daemon;
  }

  test.each([undefined, 'kwallet'])(
    'KWallet serves with no Secret Service, and is kept to (force: %s)',
    async (force) => {
      const daemon = await startKde(NO_SECRET_SERVICE, force);
      const { bus } = daemon;
      expect(await bus.has(SECRETS)).toBe(false);
      expect(await script(SET + GET)).toMatchObject(FOUND);
      const { stdout } = await bus.run('kwallet-query', ['-f', 'keytar:app', '-r', 'app || ann', 'kdewallet']);
      expect(stdout).toBe('secret\n');

      bus.home.write('.config/kwalletrc', '[Wallet]\nFirst Use=false\nPrompt on Open=false\nLeave Open=true\n');
      await daemon.restart();
      await bus.waitFor(SECRETS);
      expect(await script(GET)).toMatchObject(FOUND);
      expect((await script(`await ours.deletePassword('app', 'ann');`)).stderr).toBe('');
      expect(await script(GET)).toMatchObject({ stdout: 'null\n', stderr: '' });
    },
  );

  test.each([undefined, 'kwallet'])('a Secret Service comes first, as keytar reads it (force: %s)', async (force) => {
    await startKde('', force);
    expect(await script(`${SET} console.log(await theirs.getPassword('app', 'ann'));`)).toMatchObject(FOUND);
  });
});

describe.skipIf(noWine)('under Wine', () => {
  let wine: Wine;
  beforeAll(async () => {
    wine = await new Wine().start();
  });
  afterAll(() => wine.stop());

  test("random calls give what keytar gives, and each reads the other's entries", async () => {
    const source = comparisonScript(windowsPath(wine.home.write('calls.json', JSON.stringify(CALLS))));
    expectAgreement(await wine.node('--input-type=module', '--eval', source));
  });

  test('a search keeps to its service, and what Windows cannot hold is refused', async () => {
    const outcome = await wine.script(`${BOTH}
      for (const service of ['svc', 'svc2', 'svc/sub']) await theirs.setPassword(service, 'ann', 'odd');
      answer([await ours.findCredentials('svc'), await codeOf(ours.setPassword('svc', 'ann', 'x'.repeat(65537)))]);`);
    expect(outcome).toEqual([[{ account: 'ann', password: 'odd' }], 'TOO_LARGE']);
  });

  const LEFT_OVER = `(await import('@napi-rs/keyring')).default.findCredentials('', 'passwd-keyring*').length`;

  test('a password of 64 KiB is held, keytar finds none in its place, and no part outlasts it', async () => {
    const outcome = await wine.script(`${BOTH}
      const [fits, long] = ['é'.repeat(1280), 'é\\n\\0'.repeat(16384)];
      const seen = {};
      await ours.setPassword('cache', 'Ann', fits);
      seen.keytarReadsWhatFits = (await theirs.getPassword('cache', 'Ann')) === fits;
      await ours.setPassword('cache', 'Ann', long);
      seen.readInAnyCase = (await ours.getPassword('CACHE', 'ann')) === long;
      seen.listed = (await ours.findCredentials('cache')).map(({ account, password }) => [account, password === long]);
      seen.byKeytar = [await theirs.getPassword('cache', 'Ann'), await theirs.findCredentials('cache')];
      await ours.setPassword('cache', 'ann', 'short');
      seen.shortened = [await theirs.getPassword('cache', 'Ann'), ${LEFT_OVER}];
      await ours.setPassword('cache', 'Ann', fits + '!');
      seen.deleted = [await ours.deletePassword('cache', 'ANN'), await ours.getPassword('cache', 'Ann'), ${LEFT_OVER}];
      answer(seen);`);
    expect(outcome).toEqual({
      keytarReadsWhatFits: true,
      readInAnyCase: true,
      listed: [['Ann', true]],
      byKeytar: [null, []],
      shortened: ['short', 0],
      deleted: [true, null, 0],
    });
  });

  test('a writer that dies between the two places leaves one whole password, the same for keytar', async () => {
    const outcome = await wine.script(`${BOTH}
      import { spawnSync } from 'node:child_process';
      import { readdirSync, rmSync } from 'node:fs';
      const writer = (password, method, step) => \`
        import native from '@napi-rs/keyring';
        import ours from '@passwd-keyring/keytar';
        let steps = 0;
        const real = native.AsyncEntry.prototype.\${method};
        native.AsyncEntry.prototype.\${method} = function (...args) {
          if (steps++ === \${step}) process.kill(process.pid, 'SIGKILL');
          return real.apply(this, args);
        };
        await ours.setPassword('killed', 'ann', '\${password}');\`;
      const [oldLong, newLong] = ['o'.repeat(2600), 'n'.repeat(2600)];
      const nameOf = (password) => ({ [oldLong]: 'old long', [newLong]: 'new long' })[password] ?? password;
      const seen = [];
      for (const [old, ...death] of [
        ['old', newLong, 'deleteCredential', 1],
        [oldLong, newLong, 'setPassword', 5],
        [oldLong, 'new', 'deleteCredential', 0],
      ]) {
        await ours.setPassword('killed', 'ann', old);
        spawnSync(process.execPath, ['--input-type=module', '--eval', writer(...death)]);
        // A dead holder's ticket would otherwise take five seconds to lapse.
        const locks = process.env.LOCALAPPDATA + '/passwd-keyring/';
        for (const name of readdirSync(locks, { recursive: true })) if (name.endsWith('.holds')) rmSync(locks + name);
        const listed = (await ours.findCredentials('killed')).map(({ password }) => nameOf(password));
        const byKeytar = await theirs.getPassword('killed', 'ann');
        await ours.deletePassword('killed', 'ann');
        seen.push({ listed, byKeytar, leftOver: ${LEFT_OVER} });
      }
      answer(seen);`);
    expect(outcome).toEqual([
      { listed: ['old'], byKeytar: 'old', leftOver: 0 },
      { listed: ['old long'], byKeytar: null, leftOver: 0 },
      { listed: ['new'], byKeytar: 'new', leftOver: 0 },
    ]);
  });

  test("writers of a short and of a long password at once do not remove each other's", async () => {
    const outcome = await wine.script(`${BOTH}
      import native from '@napi-rs/keyring';
      // Two spellings are two keyrings, whose calls do not queue. The short write starts as the long one lands.
      await ours.getPassword('RACE', 'ann');
      const real = native.AsyncEntry.prototype.setPassword;
      let short;
      native.AsyncEntry.prototype.setPassword = function (text) {
        if (/^passwd-keyring:parts:[\\da-f]{40}/.test(text)) short ??= ours.setPassword('RACE', 'ann', 'short');
        return real.call(this, text);
      };
      await ours.setPassword('race', 'ann', 'x'.repeat(2600));
      await short;
      answer(await ours.getPassword('race', 'ann'));`);
    expect(outcome).toBe('short');
  });
});

test('on a stand-in for the Keychain, the calls give what they give in memory', async () => {
  const home = temporaryHome();
  const standIn = new URL('../../backend-macos/test/fixtures/on-a-stand-in.js', import.meta.url);
  const source = `import '${standIn}'; const { default: ours } = await import('@passwd-keyring/keytar');
    console.log(JSON.stringify(await (${PLAY})(${JSON.stringify(CALLS.slice(0, 60))}, ours)));`;
  const play = (force) =>
    runNode(source, { env: { ...home.env, KEYCHAIN_FOLDER: home.file('run'), PASSWD_KEYRING_FORCE: force } });
  const onMac = await play('macos');
  expect(JSON.parse(onMac.stdout)).toContain(true);
  expect(onMac).toEqual(await play('memory'));
});
