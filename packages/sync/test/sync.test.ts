import { existsSync, mkdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { getKeyring, KeyringError } from '@passwd-keyring/auto';
import { getKeyringSync } from '@passwd-keyring/sync';
import { closing, failureOf, setVariables, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { nodeArguments, ROOT, run, runNode } from '@passwd-keyring/testing/programs';
import { noTerminal, shellQuote, Terminal } from '@passwd-keyring/testing/terminal';
import { describe, expect, test } from 'vitest';

const IMPORTS = `import { getKeyring } from '@passwd-keyring/auto';
  import { getKeyringSync } from '@passwd-keyring/sync';
  const codeOf = (call) => { try { return call(); } catch (error) { return error.code; } };`;
const UNRULY = fileURLToPath(new URL('./fixtures/unruly-backend.js', import.meta.url));

const errorOf = (call) => failureOf((async () => call())());
const memory = () => getKeyringSync({ force: 'memory', group: crypto.randomUUID() });

/** A home with a place for a vault, and a config that names the unruly backend. Scripts have the options of both. */
function setUp() {
  const home = temporaryHome();
  const vault = { force: 'pwsafe3', file: home.file('v.psafe3'), masterPassword: 'm', iterations: 2048 };
  const unruly = { force: 'unruly', config: home.write('config', `unruly.module = ${UNRULY}`) };
  const source = (body) => `${IMPORTS} const { vault, unruly } = ${JSON.stringify({ vault, unruly })}; ${body}`;
  const script = (body) => runNode(source(body), { env: home.env });
  const stored = async () => (await closing(getKeyring(vault))).getPassword('ann', 'site');
  return { home, vault, unruly, source, script, stored };
}

describe('arguments', () => {
  const { signal } = new AbortController();
  const circular = { list: [] };
  circular.list.push(circular);

  test.each([
    ['masterPassword is a function', { masterPassword: () => 'm' }],
    ['options.pwsafe3.masterPassword is a function', { options: { pwsafe3: { masterPassword: () => 'm' } } }],
    ['backends.0.open is a function', { backends: [{ id: 'mine', open() {} }] }],
    ['signal is a signal', { signal }],
    ['options is circular', { options: circular }],
  ])('options are refused where %s', async (reason, options) => {
    const error = await errorOf(() => getKeyringSync({ force: 'memory', ...options }));
    expect(error).toMatchObject({
      code: 'INVALID_ARGUMENT',
      backend: 'auto',
      summary: expect.stringContaining(reason),
    });
  });

  test.each([
    ['setPassword', 'ann', 'new', 'site'],
    ['getPassword', 'ann', 'site'],
    ['clearPassword', 'ann', 'site'],
    ['hasPassword', 'ann', 'site'],
    ['list', {}],
    ['getPasswords', []],
    ['setPasswords', []],
    ['clearPasswords', []],
    ['save'],
    ['close'],
  ])('%s refuses a signal, and changes nothing', async (method, ...args) => {
    const ring = memory();
    ring.setPassword('ann', 'old', 'site');
    const error = await errorOf(() => ring[method](...args, { signal }));
    expect(error).toMatchObject({ code: 'INVALID_ARGUMENT', backend: 'memory' });
    expect(ring.getPassword('ann', 'site')).toBe('old');
  });

  test("a program's own object serves as options, getters and all", () => {
    class Options {
      get force() {
        return 'memory';
      }
      get group() {
        return 'from a getter';
      }
      describe() {}
    }
    expect(getKeyringSync(new Options())).toMatchObject({ backend: 'memory', group: 'from a getter' });
  });

  test("a program's own objects serve as keys", () => {
    class Account {
      realm = 'site';
      logIn = () => {};
      get user() {
        return 'ann';
      }
    }
    const ring = memory();
    ring.setPassword('ann', 'secret', 'site');
    expect(ring.getPasswords([new Account()])).toEqual(['secret']);
  });
});

describe('errors', () => {
  const fieldsOf = ({ name, code, backend, summary, hint, message }) => ({
    name,
    code,
    backend,
    summary,
    hint,
    message,
  });

  test('are those of an asynchronous call', async () => {
    const { vault } = setUp();
    getKeyringSync(vault).setPassword('ann', 'secret', 'site');
    for (const options of [{ ...vault, masterPassword: 'wrong' }, { config: 'absent' }, { force: 'wincred' }, null]) {
      const error = await errorOf(() => getKeyringSync(options).list());
      expect(error).toBeInstanceOf(KeyringError);
      expect(fieldsOf(error)).toEqual(fieldsOf(await errorOf(async () => (await getKeyring(options)).list())));
    }
  });

  test("keep their cause, and have the caller's stack", async () => {
    const error = await errorOf(() => getKeyringSync(setUp().unruly).getPassword('fails', 'site'));
    expect(error.cause).toMatchObject({ code: 'ENOSPC', message: 'No room' });
    expect(error.stack).toContain('sync.test.ts');
  });

  test('a store that does not answer is a TIMEOUT, and the keyring goes on', async () => {
    const ring = getKeyringSync({ ...setUp().unruly, timeout: 300 });
    const error = await errorOf(() => ring.getPassword('stalls', 'site'));
    expect(error.summary).toBe('The unruly store did not answer within 300 ms.');
    expect(ring.list()).toEqual([]);
  });
});

test("a standalone tool gets a vault of its own, and an error that names the tool's variable", async () => {
  const { home, script } = setUp();
  const { stdout } = await script(`const options = { group: 'acme', standalone: true, iterations: 2048 };
    const write = () => getKeyringSync(options).setPassword('ann', 'secret', 'site');
    try { write(); } catch (error) { console.log(error.message); }
    process.env.ACME_MASTER_PASSWORD = 'm';
    write();
    console.log(await (await getKeyring(options)).getPassword('ann', 'site'));`);
  expect(stdout).toMatch(/ACME_MASTER_PASSWORD.*\nsecret\n$/);
  expect(existsSync(home.file('.local/share/passwd-keyring/vaults/group-acme.psafe3'))).toBe(true);
});

describe('beside asynchronous calls', () => {
  test('memory is one store', async () => {
    const ring = memory();
    const other = await getKeyring({ force: 'memory', group: ring.group });
    ring.setPassword('ann', 'one', 'site');
    await other.setPassword('bob', 'two', 'site');
    expect(await other.getPassword('ann', 'site')).toBe('one');
    expect(ring.getPasswords(ring.list())).toEqual(['one', 'two']);
  });

  test('a lock that one of them holds is BUSY at the deadline, and its write is kept', async () => {
    const { vault, stored } = setUp();
    const ring = getKeyringSync({ ...vault, timeout: 1000 });
    const other = await closing(getKeyring(vault));
    await other.setPassword('ann', 'old', 'site');
    const writing = other.setPassword('ann', 'new', 'site');
    while (!existsSync(vault.file.replace(/psafe3$/, 'plk'))) await new Promise(setImmediate);
    expect(await errorOf(() => ring.setPassword('bob', 'secret', 'site'))).toMatchObject({ code: 'BUSY' });
    await writing;
    expect(await stored()).toBe('new');
  });
});

describe('the thread', () => {
  /** Makes the wait for a silent thread pass at once. */
  const HURRY = `Atomics.wait = () => 'timed-out';`;

  test.each(['exits', 'crashes'])('that %s is an error, and the next keyring gets a new one', async (fault) => {
    const { stdout, stderr } = await setUp().script(`const ring = getKeyringSync(unruly);
      console.log(codeOf(() => ring.getPassword('${fault}', 'site')), codeOf(ring.list), getKeyringSync(unruly).list());
      ring.close();`);
    expect(stderr).toBe('');
    expect(stdout).toBe('STORE_FAILURE STORE_FAILURE []\n');
  });

  test('that freezes is a TIMEOUT', async () => {
    const outcome = await setUp().script(`const ring = getKeyringSync(unruly);
      ${HURRY} console.log(codeOf(() => ring.getPassword('freezes', 'site')));`);
    expect(outcome).toMatchObject({ status: 0, stdout: 'TIMEOUT\n' });
  });

  test('that waits long for a store is not taken for dead', async () => {
    // Ten seconds of silence would pass in two.
    const { stdout } = await setUp().script(`const ring = getKeyringSync({ ...unruly, timeout: 2500 });
      const { wait } = Atomics;
      Atomics.wait = (cells, at, value, ms) => wait(cells, at, value, ms / 5);
      try { ring.getPassword('stalls', 'site'); } catch (error) { console.log(error.summary); }`);
    expect(stdout).toBe('The unruly store did not answer within 2500 ms.\n');
  });

  test('that never starts is a TIMEOUT', async () => {
    const { stdout } = await runNode(`const threads = process.getBuiltinModule('node:worker_threads');
      threads.Worker = class extends threads.Worker { constructor() { super('throw 1', { eval: true }); } };
      ${HURRY} await import('@passwd-keyring/sync').then((sync) => sync.getKeyringSync()).catch(({ code }) => console.log(code));`);
    expect(stdout).toBe('TIMEOUT\n');
  });

  test('that is forbidden is an error that says so', async () => {
    const flag = process.allowedNodeEnvironmentFlags.has('--permission') ? '--permission' : '--experimental-permission';
    const source = `${IMPORTS} try { getKeyringSync(); } catch (error) { console.log(error.code, error.cause.code); }`;
    const { stdout } = await run(process.execPath, [flag, '--allow-fs-read=*', ...nodeArguments(source)]);
    expect(stdout).toBe('STORE_FAILURE ERR_ACCESS_DENIED\n');
  });

  test.skipIf(process.platform === 'win32')('cannot start in a deleted folder, which is told at once', async () => {
    const { home, script } = setUp();
    const { stdout } = await script(`const { mkdirSync, rmdirSync } = await import('node:fs');
      const folder = ${JSON.stringify(home.file('gone'))};
      mkdirSync(folder); process.chdir(folder); rmdirSync(folder);
      try { getKeyringSync({ force: 'memory' }); } catch (error) { console.log(error.code, error.message); }`);
    expect(stdout).toMatch(/^CONFIG The working folder has been deleted/);
  });

  test('keeps no process alive', async () => {
    const outcome = await setUp().script(`getKeyringSync(vault).setPassword('ann', 'secret', 'site');`);
    expect(outcome).toEqual({ status: 0, signal: null, stdout: '', stderr: '' });
  });

  test('can be started from a worker thread, with its variables', async () => {
    const { script, stored } = setUp();
    const { stderr } = await script(`import { Worker } from 'node:worker_threads';
      const { masterPassword, ...workerData } = vault;
      new Worker(\`const options = { ...require('node:worker_threads').workerData, lazySave: true };
        require('@passwd-keyring/sync').getKeyringSync(options).setPassword('ann', 'secret', 'site');\`,
        { eval: true, execArgv: [], workerData, env: { ...process.env, PASSWD_KEYRING_MASTER_PASSWORD: 'm' } });`);
    expect(stderr).toBe('');
    expect(await stored()).toBe('secret');
  });

  test('does not load what NODE_OPTIONS preloads, which may itself make a call', async () => {
    const { home } = setUp();
    const preload = home.write(
      'preload.cjs',
      `require('node:fs').writeSync(1, 'loaded ');
      if (require('node:worker_threads').isMainThread) require(${JSON.stringify(`${ROOT}dist/sync.cjs`)}).getKeyringSync({ force: 'memory' });`,
    );
    const env = { ...home.env, NODE_OPTIONS: `--require ${preload}` };
    const { stdout } = await run(process.execPath, ['--print', 'process.env.NODE_OPTIONS'], { env });
    expect(stdout).toBe(`loaded --require ${preload}\n`);
  });
});

describe('between calls', () => {
  test('a changed variable counts, and so does a changed home', () => {
    memory();
    const home = temporaryHome();
    home.write('.passwd-keyring.cfg', `force = env-file\nenv-file.file = ~/secrets.env`);
    setVariables(home.variables);
    getKeyringSync().setPassword('ann', 'secret', 'site');
    expect(existsSync(home.file('secrets.env'))).toBe(true);
    setVariables({ PASSWD_KEYRING_FORCE: 'memory' });
    expect(getKeyringSync().backend).toBe('memory');
  });

  test('a process.env that was replaced counts, until it is put back', async () => {
    const { stdout } = await setUp().script(`const real = process.env;
      real.PASSWD_KEYRING_FORCE = 'none';
      const backend = () => codeOf(() => getKeyringSync().backend);
      const seen = [backend()];
      process.env = { ...real, PASSWD_KEYRING_FORCE: 'memory' };
      seen.push(backend());
      process.env = real;
      console.log(...seen, backend());`);
    expect(stdout).toBe('CONFIG memory CONFIG\n');
  });

  test('a path is from the working folder at the opening, and its keyring stays there', async () => {
    const { home, script } = setUp();
    for (const name of ['a', 'b']) mkdirSync(home.file(name));
    await script(`const rings = ['a', 'b'].map((name) => {
        process.chdir(process.env.HOME + '/' + name);
        return getKeyringSync({ ...vault, file: name + '.psafe3' });
      });
      for (const ring of rings) ring.setPassword('ann', 'secret', 'site');`);
    expect(existsSync(home.file('a/a.psafe3'))).toBe(true);
    expect(existsSync(home.file('b/b.psafe3'))).toBe(true);
  });
});

describe('output', () => {
  const THEN_DIE = `process.kill(process.pid, 'SIGKILL');`;

  test('a warning is shown before the call returns', async () => {
    const { stderr } = await setUp().script(`getKeyringSync(); ${THEN_DIE}`);
    expect(stderr).toContain('[PASSWD_KEYRING_MEMORY] PasswdKeyringWarning');
  });

  test('a warning is given once for both kinds of call, and its listener may make a call', async () => {
    const { stdout } = await setUp().script(`
      process.on('warning', ({ code }) => console.log(code, getKeyringSync({ force: 'memory' }).list()));
      console.log(getKeyringSync().backend, (await getKeyring()).backend);`);
    expect(stdout).toBe('PASSWD_KEYRING_MEMORY []\nmemory memory\n');
  });

  test("so is what a master password's command says", async () => {
    const { stderr } = await setUp().script(`const masterPasswordCommand = 'echo Touch the key >&2; echo m';
      getKeyringSync({ ...vault, masterPassword: undefined, masterPasswordCommand }).setPassword('a', 'b', 'c'); ${THEN_DIE}`);
    expect(stderr).toBe('Touch the key\n');
  });
});

describe('lazySave', () => {
  const OPEN = 'const ring = getKeyringSync({ ...vault, lazySave: true });';
  const WRITE = `ring.setPassword('ann', 'secret', 'site');`;

  test.each([
    ['when the script ends', WRITE],
    ['at process.exit()', `${WRITE} process.exit();`],
    ['what a listener for the exit writes', `process.on('exit', () => { ${WRITE} });`],
  ])('saves %s', async (_, body) => {
    const { script, stored } = setUp();
    expect(await script(OPEN + body)).toMatchObject({ status: 0, stderr: '' });
    expect(await stored()).toBe('secret');
  });

  test("holds nothing back in a program's own worker thread, which is stopped with no warning", async () => {
    const { script, stored } = setUp();
    await script(`import { Worker } from 'node:worker_threads';
      new Worker(\`const { workerData, parentPort } = require('node:worker_threads');
        require('@passwd-keyring/sync').getKeyringSync(workerData).setPassword('ann', 'secret', 'site');
        parentPort.postMessage('written');
        setInterval(() => {}, 1000);\`,
        { eval: true, execArgv: [], workerData: { ...vault, lazySave: true } }).on('message', () => process.exit());`);
    expect(await stored()).toBe('secret');
  });

  test('a save that fails at the exit is reported, and fails the process', async () => {
    const outcome = await setUp().script(`${OPEN} ${WRITE} (await import('node:fs')).mkdirSync(vault.file);`);
    expect(outcome).toMatchObject({ status: 1, stderr: expect.stringContaining('in pwsafe3 were NOT saved') });
  });
});

describe.skipIf(noTerminal)('on a terminal', () => {
  async function prompted(read, keys) {
    const { home, vault, source } = setUp();
    getKeyringSync(vault).setPassword('ann', 'secret', 'site');
    const node = shellQuote(process.execPath, ...nodeArguments(source(`delete vault.masterPassword; ${read}`)));
    const command = `before=$(stty -g); ${node}; echo "status $?"; [ "$before" = "$(stty -g)" ] && echo restored`;
    const terminal = new Terminal(command, { env: home.env });
    for (const each of keys) await terminal.answer('Master password for', each);
    await terminal.status();
    return terminal.screen.replaceAll(vault.file, 'FILE').replaceAll('\r', '');
  }
  const SYNC = `getKeyringSync(vault).getPassword('ann', 'site')`;
  const ASYNC = `await (await getKeyring(vault)).getPassword('ann', 'site')`;

  test('the master password is asked for, hidden, and once for all keyrings', async () => {
    expect(await prompted(`console.log(${SYNC}, ${SYNC})`, ['wrong\r', 'm\r'])).toBe(
      'Master password for FILE: \nWrong password. Master password for FILE: \nsecret secret\nstatus 0\nrestored\n',
    );
  });

  test.each([
    ['ends the process', '', 'status 130\nrestored\n'],
    ['is ABORTED where the program handles it', `process.on('SIGINT', () => {});`, 'ABORTED\nstatus 0\nrestored\n'],
  ])('Ctrl-C %s, as in an asynchronous call', async (_, handler, ending) => {
    const interrupted = (read) =>
      prompted(`${handler} try { ${read}; } catch (error) { console.log(error.code); }`, ['half\x03']);
    const screen = await interrupted(SYNC);
    expect(screen.slice(-ending.length)).toBe(ending);
    expect(screen).toBe(await interrupted(ASYNC));
  });
});
