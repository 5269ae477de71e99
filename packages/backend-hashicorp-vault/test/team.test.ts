// The command and project secrets on a real Vault, with the policies that docs/teams.md gives.
import { openSecrets } from '@passwd-keyring/secrets';
import { closing, setVariables } from '@passwd-keyring/testing/fixtures';
import { noVault } from '@passwd-keyring/testing/hashicorp-vault';
import { runNode } from '@passwd-keyring/testing/programs';
import { beforeAll, describe, expect, test } from 'vitest';
import { bareHome, cli, vaultHome } from '../../cli/test/set-up.js';
import { policyInDocs, relayTo, serverForSuite } from './set-up.js';

describe.skipIf(noVault)('a team on Vault', () => {
  const server = serverForSuite();
  const PRODUCTION = ['--project', 'my-app', '--env', 'production'];
  const PRINT = ['--', 'sh', '-c', 'echo $API_KEY $LOG_LEVEL $MINE'];

  /** A machine with nothing but the variables. */
  function machine(token, address = server.address) {
    const home = bareHome();
    setVariables({
      VAULT_ADDR: address,
      VAULT_TOKEN: token,
      PASSWD_KEYRING_FORCE: 'hashicorp-vault',
      NODE_ENV: undefined,
    });
    return home;
  }

  beforeAll(async () => {
    await server.command('kv', 'put', 'secret/my-app/production', 'API_KEY=live');
    await server.command('kv', 'put', 'secret/my-app/default', 'LOG_LEVEL=info');
    await server.command('kv', 'put', 'secret/my-app/staging', 'API_KEY=trial');
  });

  test('the policy for running runs that environment, and does nothing else', async () => {
    machine(await server.tokenFor(policyInDocs('my-app-run')));
    expect(await cli('run', ...PRODUCTION, ...PRINT)).toMatchObject({ status: 0, stdout: 'live info\n', stderr: '' });
    expect((await cli('secret', 'get', 'API_KEY', ...PRODUCTION)).stdout).toBe('live\n');
    expect((await cli('secret', 'list', ...PRODUCTION)).stdout).toMatch(/API_KEY.*LOG_LEVEL/s);
    expect((await cli('run', ...PRODUCTION.with(3, 'staging'), ...PRINT)).stderr).toMatch(
      /read secret\/data\/my-app\/staging/,
    );
    expect((await cli('secret', 'set', 'API_KEY', ...PRODUCTION, { input: 'x' })).stderr).toMatch(
      /does not let this token/,
    );
    expect(policyInDocs('my-app-run')).not.toContain('list');
  });

  test('with that policy a project file works once it is trusted', async () => {
    const home = machine(await server.tokenFor(policyInDocs('my-app-run')));
    home.write('app/.passwd-keyring.json', '{ "project": "my-app" }');
    const inApp = (...args) => cli(...args, { cwd: home.file('app') });
    expect((await inApp('run', '--env', 'production', ...PRINT)).stderr).toContain('secret trust');
    expect((await inApp('secret', 'trust')).status).toBe(0);
    expect((await inApp('run', '--env', 'production', ...PRINT)).stdout).toBe('live info\n');
  });

  test('the policy for changing changes that environment, and no other', async () => {
    machine(await server.tokenFor(policyInDocs('my-app-change')));
    const secret = async (...args) => {
      const { status, stdout, stderr } = await cli('secret', ...args, ...PRODUCTION, { input: 'first' });
      expect(status, stderr).toBe(0);
      return stdout;
    };
    await secret('set', 'TOKEN', '--ttl', '30d', '--rotation-format', 'hex');
    await secret('rotate', 'TOKEN');
    expect(await secret('get', 'TOKEN')).toMatch(/^[0-9a-f]{32,}\n$/);
    await secret('rotate', 'TOKEN', '--undo');
    expect(await server.command('kv', 'get', '-field=TOKEN', 'secret/my-app/production')).toBe('first');
    await secret('rename', 'TOKEN', 'OTHER');
    await secret('clear', 'OTHER');
    for (const env of ['staging', 'default']) {
      const { stderr } = await cli('secret', 'set', 'A', ...PRODUCTION.with(3, env), { input: 'x' });
      expect(stderr).toMatch(/does not let this token/);
    }
  });

  test.each([20, 500])('run with %i secrets makes at most 10 requests', async (count) => {
    const relay = await relayTo(server);
    machine(server.token, relay.address);
    const where = { project: `many${count}`, env: 'production' };
    const values = Array.from({ length: count }, (_, at) => [`S${at}`, `value${at}`]);
    await (await closing(openSecrets(where))).setAll(values, { tags: ['ours'] });
    relay.requests.length = 0;
    const { stdout } = await cli(
      'run',
      '--project',
      where.project,
      '--env',
      where.env,
      '--',
      'sh',
      '-c',
      'env | grep -c ^S[0-9]',
    );
    expect(stdout).toBe(`${count}\n`);
    expect(relay.requests.length).toBeLessThanOrEqual(10);
  });

  test("one group goes to Vault, and a person's passwords and global secrets stay at home", async () => {
    const relay = await relayTo(server);
    vaultHome();
    setVariables({ VAULT_TOKEN: server.token, NODE_ENV: undefined });
    await cli('config', 'set', 'force', 'openbao', '--group', 'my-app');
    await cli('config', 'set', 'hashicorp-vault.address', relay.address, '--group', 'my-app');
    await cli('set', 'ann', 'bank', { input: 'personal' });
    await cli('secret', 'set', 'MINE', '--project', 'global', { input: 'mine' });
    expect(relay.requests).toEqual([]);
    expect((await cli('run', ...PRODUCTION, ...PRINT)).stdout).toBe('live info mine\n');
    const doctor = await cli('doctor', '--group', 'my-app');
    expect(doctor).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/hashicorp-vault.*version 2, at secret/s),
    });
    expect(doctor.stdout).not.toMatch(/\broot\b/);
  });

  test("a link cannot leave the team's store, and migrate names one that it cuts", async () => {
    vaultHome();
    setVariables({ ...server.variables, NODE_ENV: undefined });
    await cli('secret', 'set', 'KEY', '--project', 'moving', { input: 'k' });
    const link = () => cli('secret', 'link', 'KEY', '--project', 'moving', '--to-project', 'global');
    expect((await link()).status).toBe(0);
    const moved = await cli(
      'migrate',
      '--project',
      'moving',
      '--from',
      'pwsafe3',
      '--to',
      'hashicorp-vault',
      '--switch',
    );
    expect(moved).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('KEY (default) to KEY of the project global'),
    });
    expect(await link()).toMatchObject({ status: 2, stderr: expect.stringContaining('different stores') });
  });

  test('a server that is down is an error, and no other store takes the write', async () => {
    const home = vaultHome();
    home.write('.passwd-keyring.cfg', 'prefer = hashicorp-vault pwsafe3\n');
    setVariables(server.variables);
    const resume = await server.seal();
    const [set, doctor] = [await cli('set', 'ann', 'site', { input: 'p' }), await cli('doctor')];
    await resume();
    expect([set.stderr, doctor.stdout]).toEqual([expect.stringContaining('sealed'), expect.stringContaining('sealed')]);
    expect([set.status, doctor.status]).not.toContain(0);
  });

  test("a script that does not name it loads none of it, though Vault's variables are set", async () => {
    vaultHome();
    setVariables(server.variables);
    const script = (options) => `import { getKeyring } from 'passwd-keyring';
      import { Session } from 'node:inspector';
      const ring = await getKeyring(${JSON.stringify(options)});
      await ring.getPassword('ann', 'site');
      const session = new Session();
      session.connect();
      session.on('Debugger.scriptParsed', ({ params }) => console.log(params.url));
      session.post('Debugger.enable');`;
    const loaded = async (options) => (await runNode(script(options))).stdout;
    expect(await loaded({})).not.toMatch(/hashicorp|node:https/);
    expect(await loaded({ force: 'hashicorp-vault' })).toMatch(/hashicorp/);
  });
});
