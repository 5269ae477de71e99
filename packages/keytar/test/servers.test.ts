import { forThisTest, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { noPass, PassAccount } from '@passwd-keyring/testing/pass';
import { runNode } from '@passwd-keyring/testing/programs';
import { describe, expect, onTestFinished, test } from 'vitest';

const SET = `await keytar.setPassword('app', 'ann', 'secret')`;
const GET = `await keytar.getPassword('app', 'ann')`;

async function printed(expression, env) {
  const source = `import keytar from '@passwd-keyring/keytar';
    try { console.log(${expression}); } catch (error) { console.log(error.code); }`;
  return (await runNode(source, { env })).stdout.trim();
}

describe('with no desktop', () => {
  test('memory is used only when it is named', async () => {
    const { env } = temporaryHome();
    expect([await printed(SET, env), await printed(GET, env)]).toEqual(['UNAVAILABLE', 'UNAVAILABLE']);
    expect(await printed(`(${SET}, ${GET})`, { ...env, PASSWD_KEYRING_PREFER: 'memory' })).toBe('secret');
  });

  test.skipIf(noGnomeKeyring)('a vault is used, and is kept to when a desktop comes', async () => {
    const { bus } = await forThisTest(startGnomeKeyring());
    const desktop = { ...bus.env, PASSWD_KEYRING_MASTER_PASSWORD: 'm' };
    const server = { ...desktop, DBUS_SESSION_BUS_ADDRESS: undefined, XDG_RUNTIME_DIR: temporaryHome().file('run') };
    await printed(SET, server);
    expect([await printed(GET, server), await printed(GET, desktop)]).toEqual(['secret', 'secret']);
  });

  test.each(['pwsafe3', 'keepass'])('a %s file holds a token cache of 1 MiB, for keytar alone', async (backend) => {
    const home = temporaryHome();
    const file = home.file(backend === 'keepass' ? 'v.kdbx' : 'v.psafe3');
    home.write('.passwd-keyring.cfg', `force = ${backend}\n${backend}.file = ${file}\n${backend}.create = true\n`);
    const env = { ...home.env, PASSWD_KEYRING_MASTER_PASSWORD: 'm' };
    const cache = `'{"é":1}\\n'.repeat(2 ** 17)`;
    const ours = `(await (await import('@passwd-keyring/auto')).getKeyring({ group: 'keytar:app' }))`;
    expect(await printed(`await keytar.setPassword('app', 'ann', ${cache})`, env)).toBe('undefined');
    expect(await printed(`${GET} === ${cache}`, env)).toBe('true');
    expect(await printed(`await ${ours}.setPassword('ann', ${cache}, 'app')`, env)).toBe('TOO_LARGE');
  });

  test.skipIf(noPass)('pass is used where the config prefers it', async () => {
    const ann = await new PassAccount().start();
    onTestFinished(() => ann.stop());
    ann.home.write('.passwd-keyring.cfg', '[keytar]\nprefer = pass\n');
    await printed(SET, ann.home.env);
    expect(await ann.pass('show', 'keytar:app/app/ann')).toBe('secret\n');
  });
});
