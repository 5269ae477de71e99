// `standalone: true`: a tool whose users have neither our command nor, it may be, a system's store.
import { existsSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { defineBackend, KeyringError } from '@passwd-keyring/api';
import { explainKeyring, getKeyring, getOrAsk } from '@passwd-keyring/auto';
import { configuredOptions } from '@passwd-keyring/auto/config';
import { closing, failureOf, forThisTest, setVariables } from '@passwd-keyring/testing/fixtures';
import { GnomeKeyring, noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { noGorilla, readWithGorilla } from '@passwd-keyring/testing/gorilla';
import { nodeArguments, output, ROOT, runNode } from '@passwd-keyring/testing/programs';
import { noTerminal, shellQuote, Terminal } from '@passwd-keyring/testing/terminal';
import { describe, expect, onTestFinished, test } from 'vitest';
import * as say from '../src/select/messages.js';
import { homeWith, standIn } from './set-up.js';

const TOOL = { app: 'My Tool', group: 'my-tool', standalone: true, iterations: 2048 };
const VARIABLE = 'MY_TOOL_MASTER_PASSWORD';
const OURS = 'PASSWD_KEYRING_MASTER_PASSWORD';
const VAULTS = '.local/share/passwd-keyring/vaults';
const OWN_VAULT = `${VAULTS}/group-my-tool.psafe3`;
const SHARED_VAULT = 'passwd-keyring.pwsafe3';
const NO_BUS = { DBUS_SESSION_BUS_ADDRESS: 'disabled:', XDG_RUNTIME_DIR: '/nonexistent' };
const OUR_COMMAND = /passwd-keyring [a-z]/;

function server(config?) {
  const { home } = homeWith(config);
  setVariables({ DBUS_SESSION_BUS_ADDRESS: 'disabled:' });
  return home;
}

async function using(options, work) {
  const ring = await getKeyring({ ...TOOL, interactive: false, ...options });
  return work(ring).finally(() => ring.close());
}
const write = (options?) => using(options, (ring) => ring.setPassword('ann', 'token', 'site'));
const read = (options?) => using(options, (ring) => ring.getPassword('ann', 'site'));
const forgetRecords = (home) => rmSync(home.file('.local/state/passwd-keyring/stores'), { recursive: true });

const script = (body) => `import { getKeyring, getOrAsk } from '@passwd-keyring/auto';
  const open = () => getKeyring(${JSON.stringify(TOOL)});
  const ring = await open();
  ${body}`;
const READ = `console.log('got', await ring.getPassword('ann', 'site'));`;
const WRITE = `await ring.setPassword('ann', 'token', 'site');`;
const onTerminal = (body) => new Terminal(shellQuote(process.execPath, ...nodeArguments(script(body))));
const command = (args, input?) =>
  output(process.execPath, [join(ROOT, 'bin/passwd-keyring.js'), ...args, '--group', 'my-tool'], { input });

describe('the call', () => {
  test.each([undefined, '', ' ', 5])('needs a group, which %j is not', async (group) => {
    server();
    expect(await failureOf(read({ group }))).toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining('needs a group'),
    });
  });

  test.each(['true', 0, null])('refuses standalone: %j', async (standalone) => {
    server();
    expect((await failureOf(read({ standalone }))).message).toBe('standalone must be true or false.');
  });

  test('with standalone: false is an ordinary one', async () => {
    server();
    expect((await explainKeyring({ ...TOOL, standalone: false })).backend).toBe('memory');
  });
});

describe('with no system store', () => {
  test('a read before any write finds nothing, and neither asks, warns nor makes a file', async () => {
    const home = server();
    expect(await runNode(script(READ))).toMatchObject({ stdout: 'got undefined\n', stderr: '' });
    expect(readdirSync(home.path)).toEqual(['run']);
  });

  test.skipIf(noGorilla)("a write makes a private vault of the tool's own", async () => {
    const home = server();
    setVariables({ [VARIABLE]: 'own' });
    await write();
    expect(await readWithGorilla(home.file(OWN_VAULT), 'own')).toMatchObject([{ 4: 'ann', 6: 'token' }]);
    expect(statSync(home.file(VAULTS)).mode & 0o777).toBe(0o700);
  });

  test('with no terminal, the error names the variable, for a new vault and for one that is there', async () => {
    server();
    expect((await runNode(script(WRITE))).stderr).toContain(`Set ${VARIABLE} to it, or ${VARIABLE}_FILE to`);
    await write({ masterPassword: 'own' });
    expect(await failureOf(read())).toMatchObject({ code: 'LOCKED', hint: expect.stringContaining(VARIABLE) });
  });

  test.each([0, 1, 2, 3])("the tool's variables come before ours, each after its _FILE form (%i)", async (first) => {
    const home = server();
    for (const name of [`${VARIABLE}_FILE`, VARIABLE, `${OURS}_FILE`, OURS].slice(first)) {
      setVariables({ [name]: name.endsWith('_FILE') ? home.write(name, `${name}\n`) : name });
    }
    await write();
    expect(await read({ masterPassword: [`${VARIABLE}_FILE`, VARIABLE, `${OURS}_FILE`, OURS][first] })).toBe('token');
  });

  test('a password file that is missing is named, with its variable', async () => {
    const home = server();
    setVariables({ [`${VARIABLE}_FILE`]: home.file('gone'), [OURS]: 'ours' });
    expect(await failureOf(write())).toMatchObject({ code: 'CONFIG', hint: `Correct ${VARIABLE}_FILE.` });
    expect((await explainKeyring(TOOL)).problem?.code).toBe('CONFIG');
  });

  test.each([VARIABLE, OURS])('a wrong password in %s is named, and changes nothing', async (name) => {
    const home = server();
    await write({ masterPassword: 'own' });
    const before = readFileSync(home.file(OWN_VAULT));
    setVariables({ [name]: 'wrong' });
    const error = await failureOf(write());
    expect(error).toMatchObject({ code: 'BAD_MASTER_PASSWORD', hint: expect.stringContaining(`came from ${name}.`) });
    expect(error.message).toContain(VARIABLE);
    expect(readFileSync(home.file(OWN_VAULT))).toEqual(before);
  });

  test('first writes at once are all kept', async () => {
    server();
    setVariables({ [VARIABLE]: 'own' });
    await Promise.all(['a', 'b'].map((user) => runNode(script(`await ring.setPassword('${user}', 'x', 'site');`))));
    expect(await using({}, (ring) => ring.list())).toHaveLength(2);
  });

  test('every group gets a file and a variable that are fit for use, and that no other has in any case', async () => {
    const home = server();
    const alike = ['my-tool', 'My-Tool', 'my_tool', 'my tool', 'my.tool', 'my--tool', 'passwd-keyring'];
    const unfit = ['../up', 'a/b', 'con', '1st', '日本', '中文', '$(x)', 'x'.repeat(500), `${'x'.repeat(500)}y`];
    const groups = [...alike, ...unfit];
    const variables = new Set([OURS]);
    for (const group of groups) {
      const { message } = await failureOf(write({ group }));
      const [, variable] = /Set ([A-Z][A-Z\d_]*) to it/.exec(message);
      variables.add(variable);
      setVariables({ [variable]: group });
      await write({ group });
    }
    const files = readdirSync(home.file(VAULTS)).filter((name) => /^group-[a-z\d-]{1,50}\.psafe3$/.test(name));
    expect(files).toHaveLength(groups.length);
    expect(variables.size).toBe(groups.length + 1);
  });

  test('the name for a group that is not plain stays as it is', async () => {
    server();
    const { file } = await configuredOptions('pwsafe3', { ...TOOL, group: 'My Tool' });
    expect(basename(String(file))).toBe('group-my-tool--39896c5b.psafe3');
  });

  test('with the vault forbidden it fails, and does not take memory', async () => {
    server('forbid = pwsafe3');
    expect((await failureOf(read())).code).toBe('UNAVAILABLE');
  });

  test('explainKeyring tells of the vault and the variable, and makes nothing', async () => {
    const home = server();
    const explanation = await explainKeyring({ ...TOOL, interactive: false });
    expect(explanation).toMatchObject({ backend: 'pwsafe3', isFallback: false, outlastsProcess: true, warnings: [] });
    expect(explanation.problem?.message).toContain(VARIABLE);
    expect(String(explanation)).toContain(`file to be made: ${home.file(OWN_VAULT)}`);
    expect(readdirSync(home.path)).toEqual(['run']);
    setVariables({ [VARIABLE]: 'own' });
    expect(String(await explainKeyring(TOOL))).toContain(`master password = (hidden)  (from ${VARIABLE})`);
  });
});

describe.skipIf(noTerminal)('on a terminal', () => {
  test('the first write explains and asks for a new password, and a later run asks once', async () => {
    server();
    const first = onTerminal(`console.log('got', await getOrAsk(ring, 'ann', 'site'));`);
    await first.answer('Password for ann', 'token\r');
    await first.answer('new vault', 'own\r');
    await first.answer('Repeat it', 'own\r');
    expect(await first.status()).toBe(0);
    expect(first.screen).toContain('There is no system keyring here. My Tool will keep its passwords in an encrypted');
    expect(first.screen).toContain(VARIABLE);

    const later = onTerminal(`${READ} ${WRITE} await (await open()).list();`);
    await later.answer('Master password for', 'own\r');
    expect(await later.status()).toBe(0);
    expect(later.screen).toMatch(/^Master password for \S+: \s+got token\s+$/);
  });

  test("our variable, which is for another vault, does not keep the tool's from asking", async () => {
    server();
    await write({ masterPassword: 'own' });
    setVariables({ [OURS]: 'shared' });
    const terminal = onTerminal(READ);
    await terminal.answer('Master password for', 'own\r');
    expect(await terminal.status()).toBe(0);
  });

  test('of two who choose a password at once, the later is asked for that of the earlier', async () => {
    server();
    const late = onTerminal(`await ring.setPassword('bob', 'x', 'site');`);
    await late.answer('new vault', 'late\r');
    await write({ masterPassword: 'early' });
    await late.answer('Repeat it', 'late\r');
    await late.answer('Master password for', 'early\r');
    await late.status();
    expect(await using({ masterPassword: 'early' }, (ring) => ring.list())).toHaveLength(2);
  });
});

describe('beside our shared vault', () => {
  const share = (group) => write({ group, standalone: false, masterPassword: 'shared' });

  test('a new group gets its own, though the shared one is open', async () => {
    const home = server();
    await share('other');
    setVariables({ [OURS]: 'shared' });
    expect((await runNode(script(READ + WRITE))).stderr).toBe('');
    expect(existsSync(home.file(OWN_VAULT))).toBe(true);
  });

  test('a group that is recorded in it stays, and is locked without its password', async () => {
    server();
    await share('my-tool');
    expect((await failureOf(read())).code).toBe('LOCKED');
    setVariables({ [VARIABLE]: 'shared' });
    expect(await read()).toBe('token');
  });

  test.each([OURS, VARIABLE])('a group that is found in it by %s stays', async (name) => {
    const home = server();
    await share('my-tool');
    forgetRecords(home);
    setVariables({ [name]: 'shared' });
    expect(await read()).toBe('token');
  });

  test('if it cannot be looked into, a miss warns of it until the first write', async () => {
    const home = server();
    await share('other');
    setVariables({ [VARIABLE]: 'own' });
    expect((await runNode(script(READ + WRITE))).stderr).toContain(`older entries in ${home.file(SHARED_VAULT)}`);
    expect((await runNode(script(`await ring.getPassword('bob', 'site');`))).stderr).toBe('');
  });

  test("our command reaches the tool's vault, and our agent unlocks it for the tool", async () => {
    server();
    await share('other');
    await write({ masterPassword: 'own' });
    onTestFinished(() => command(['agent', 'stop']));
    await command(['unlock'], 'own');
    expect(await command(['get', 'ann', 'site'])).toContain('token');
    expect(await read()).toBe('token');
  });
});

describe("the user's config", () => {
  test('names the file and its password', async () => {
    const home = server('[group:my-tool]\npwsafe3.file = mine.psafe3\npwsafe3.master_password = mine');
    await write();
    expect(existsSync(home.file('mine.psafe3'))).toBe(true);
  });

  test("names KeePass, whose file and variable are the tool's too", async () => {
    const home = server('force = keepass\nkeepass.kdf_memory = 8\nkeepass.kdf_iterations = 1');
    setVariables({ [VARIABLE]: 'own' });
    await write();
    expect(existsSync(home.file(`${VAULTS}/group-my-tool.kdbx`))).toBe(true);
  });

  test('is taken away, and a miss then tells of the store that it named', async () => {
    const home = server('force = keepass\nkeepass.kdf_memory = 8\nkeepass.kdf_iterations = 1');
    setVariables({ [VARIABLE]: 'own' });
    await write();
    home.write('.passwd-keyring.cfg', '');
    const { stdout, stderr } = await runNode(script(READ));
    expect(stdout).toBe('got undefined\n');
    expect(stderr).toMatch(/has entries in keepass .*write "prefer = keepass" under \[group:my-tool\]/);

    await write();
    expect((await runNode(script(`await ring.getPassword('bob', 'site');`))).stderr).toBe('');
  });

  test('names memory', async () => {
    server('prefer = memory');
    expect((await explainKeyring(TOOL)).backend).toBe('memory');
  });
});

describe("the system's store", () => {
  const SYSTEM = { darwin: 'macos', win32: 'wincred' }[process.platform] ?? 'secret-service';

  test.each(['LOCKED', 'TIMEOUT', 'DENIED', 'STORE_FAILURE'])('that fails with %s is not passed over', async (code) => {
    server();
    setVariables({ [VARIABLE]: 'own' });
    expect((await failureOf(write({ backends: [standIn(SYSTEM, code)] }))).code).toBe(code);
  });

  test('whose native package does not load is not passed over', async () => {
    server();
    setVariables({ [VARIABLE]: 'own' });
    const error = Object.assign(new KeyringError('UNAVAILABLE', 'It did not load.'), { isBrokenInstall: true });
    const broken = defineBackend({ id: SYSTEM, open: () => Promise.reject(error) });
    expect((await failureOf(write({ backends: [broken] }))).message).toBe('It did not load.');
  });
});

describe.skipIf(noGnomeKeyring)('on a desktop', () => {
  test("the system's store is used, and later by SSH it is out of reach, and no vault stands in", async () => {
    const { bus } = await forThisTest(startGnomeKeyring());
    setVariables({ [VARIABLE]: 'own' });
    await write();
    expect((await bus.run('secret-tool', ['lookup', 'group', 'my-tool', 'user', 'ann'])).stdout).toBe('token');
    setVariables(NO_BUS);
    const { message } = await failureOf(write());
    expect(message).toContain('is kept in secret-service');
    expect(message).not.toMatch(OUR_COMMAND);
    expect(existsSync(bus.home.file(VAULTS))).toBe(false);
  });

  test('a keyring that is locked is an error', async () => {
    const gnome = await forThisTest(startGnomeKeyring());
    await gnome.lock();
    setVariables({ [VARIABLE]: 'own' });
    expect(await failureOf(write())).toMatchObject({ code: 'LOCKED', backend: 'secret-service' });
  });

  test('a vault that was made by SSH stays in use, with its record or without', async () => {
    const { bus } = await forThisTest(startGnomeKeyring());
    setVariables(NO_BUS);
    await write({ masterPassword: 'own' });
    setVariables(bus.variables);
    expect(await failureOf(read())).toMatchObject({ code: 'LOCKED', backend: 'pwsafe3' });
    forgetRecords(bus.home);
    expect(await failureOf(read())).toMatchObject({ code: 'LOCKED', backend: 'pwsafe3' });
  });

  test('GNOME Keyring with no keyring and no screen is no store, unless it is named', async () => {
    await forThisTest(startGnomeKeyring('none'));
    expect((await explainKeyring(TOOL)).backend).toBe('pwsafe3');
    const { problem } = await explainKeyring({ ...TOOL, force: 'secret-service' });
    expect(problem?.message).toMatch(/Create one from the desktop session\.$/);
  });

  test('GNOME Keyring with no default keyring is the store, if another of its keyrings has the group', async () => {
    const daemon = await forThisTest(startGnomeKeyring());
    const { home } = daemon.bus;
    await write({ standalone: false });
    await daemon.kill();
    renameSync(home.file('.local/share/keyrings/login.keyring'), home.file('.local/share/keyrings/Work.keyring'));
    forgetRecords(home);
    await forThisTest(new GnomeKeyring(daemon.bus, 'none').start());
    expect(await failureOf(read())).toMatchObject({ code: 'LOCKED', backend: 'secret-service' });
  });
});

describe('our command is not named', () => {
  const store = { backend: 'kwallet', place: {} };
  const verdict = { backend: 'kwallet', outcome: 'failed', reason: '' };
  const MESSAGES = {
    doubtWarning: ['a', 'b'],
    hiddenHolderWarning: ['a', 'b'],
    twoStoresWarning: [['a', 'b']],
    standInWarning: [store, 'b'],
    movedWarning: [store, store],
    leftBehindWarning: [store, { id: 'a', why: 'forced' }],
    otherAppWarning: ['a', 'app', store],
    formerRuleWarning: [store, 'b'],
    absentWarning: [verdict],
    sharedStoreWarning: [store, 'the config'],
    outOfReachError: [store, verdict, []],
    renamedError: [store, verdict],
  };
  const standalone = { section: 'in the config' };

  test.each(Object.entries(MESSAGES))('by %s', (name, rest) => {
    expect(Reflect.get(say, name)({ group: 'my-tool', standalone }, ...rest).message).not.toMatch(OUR_COMMAND);
  });

  test('by personalError', () => {
    expect(say.personalError(store, standalone).message).not.toMatch(OUR_COMMAND);
  });

  test.each(['nowhere', './backend.js'])('for the unknown backend %s', async (force) => {
    server();
    expect((await failureOf(read({ force }))).message).toMatch(/write "\w+\.module = \S+" in the config/);
  });

  test.each([undefined, 'memory'])('by getOrAsk, with force: %s', async (force) => {
    server();
    const ring = await closing(getKeyring({ ...TOOL, force, interactive: false }));
    expect((await failureOf(getOrAsk(ring, 'ann', 'site'))).message).not.toMatch(OUR_COMMAND);
  });

  test('by any other source that a keyring runs, than those which know of standalone', () => {
    const sources = ['internal', 'packages']
      .flatMap((parent) => readdirSync(join(ROOT, parent)).map((name) => `${parent}/${name}/src`))
      .filter((folder) => /^internal|\/(api|auto|backend-.*)\//.test(folder) && existsSync(join(ROOT, folder)))
      .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true }).map((name) => `${folder}/${name}`))
      // Only the command edits the config.
      .filter((file) => file.endsWith('.ts') && !file.endsWith('editing.ts'));
    const naming = sources.filter((file) => {
      const source = readFileSync(join(ROOT, file), 'utf8');
      return /"passwd-keyring [a-z]/.test(source) && !/standalone/i.test(source);
    });
    expect(sources.length).toBeGreaterThan(100);
    expect(naming).toEqual([]);
  });
});
