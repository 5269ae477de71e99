// A group keeps to its store.
import {
  appendFileSync,
  chownSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { explainKeyring, getKeyring } from '@passwd-keyring/auto';
import { Bus } from '@passwd-keyring/testing/bus';
import { closing, failureOf, forThisTest, setVariables } from '@passwd-keyring/testing/fixtures';
import {
  addPasswordlessKeyring,
  GnomeKeyring,
  noGnomeKeyring,
  startGnomeKeyring,
} from '@passwd-keyring/testing/gnome-keyring';
import { KWallet, noKWallet } from '@passwd-keyring/testing/kwallet';
import { startKWallet6 } from '@passwd-keyring/testing/kwallet6';
import { runNode } from '@passwd-keyring/testing/programs';
import { noNewerDebian } from '@passwd-keyring/testing/sandbox';
import { anyText, SEEDED } from '@passwd-keyring/testing/seeded';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parseRecord, recordPaths } from '../src/record/file.js';
import { homeWith } from './set-up.js';

const FOLDER = '.local/state/passwd-keyring/stores';
const VAULT = { masterPassword: 'm', iterations: 2048 };
const CRON = { DBUS_SESSION_BUS_ADDRESS: 'disabled:', XDG_RUNTIME_DIR: '/nonexistent' };

async function using(options, work) {
  const ring = await getKeyring({ group: 'Work', interactive: false, ...options });
  return work(ring).finally(() => ring.close());
}
const write = (password, options?) => using(options, (ring) => ring.setPassword('ann', password, 'site'));
const read = (options?) => using(options, (ring) => ring.getPassword('ann', 'site'));
const explain = (options?) => explainKeyring({ group: 'Work', ...options });
const recordFile = () => recordPaths('Work')[0];

function editRecord(change) {
  const record = JSON.parse(readFileSync(recordFile(), 'utf8'));
  Object.assign(record.entries[0], change);
  writeFileSync(recordFile(), JSON.stringify(record));
}

/** A process of its own, for its warnings and its variables. */
async function readInProcess(options = {}, variables = {}) {
  const source = `import { getKeyring } from '@passwd-keyring/auto';
    const read = async () => (await getKeyring(${JSON.stringify({ group: 'Work', ...options })})).getPassword('ann', 'site');
    console.log(await read().catch((error) => error.code));`;
  const { stdout, stderr } = await runNode(source, { env: { ...process.env, ...variables } });
  return [stdout.trim(), stderr];
}

describe('the record', () => {
  test('is made by the first write and not before, has a version, and holds no secret', async () => {
    const { home } = homeWith();
    await read(VAULT);
    await explain(VAULT);
    expect(existsSync(home.file(FOLDER))).toBe(false);
    await write('canary', VAULT);
    const stores = [{ backend: 'pwsafe3', place: { file: '~/passwd-keyring.pwsafe3' } }];
    expect(JSON.parse(readFileSync(recordFile(), 'utf8'))).toEqual({
      version: 1,
      group: 'Work',
      entries: [{ host: expect.any(String), machine: expect.any(String), options: {}, stores, unseen: [] }],
    });
    expect(String(await explain(VAULT))).toContain(
      `Record: the group is kept in pwsafe3 (${home.file('passwd-keyring.pwsafe3')})  (from ${recordFile()})`,
    );
  });

  test('does not lead other scripts to a backend that was named, until they find the entries there', async () => {
    homeWith();
    await write('forced', { ...VAULT, force: 'pwsafe3' });
    await write('preferred', { ...VAULT, prefer: 'pwsafe3' });
    expect((await explain(VAULT)).record).toBeUndefined();
    expect([await read(VAULT), (await explain(VAULT)).record.stores.length]).toEqual(['preferred', 1]);
  });

  test('misses a vault that is gone, however its path was spelt', async () => {
    const { home } = homeWith();
    await write('p', { ...VAULT, file: '~/v.psafe3' });
    rmSync(home.file('v.psafe3'));
    expect((await failureOf(read({ ...VAULT, file: '~/v.psafe3' }))).code).toBe('STORE_FAILURE');
  });

  test('of a home that was copied, or that shares XDG_STATE_HOME, leads to no file of the first', async () => {
    const { home } = homeWith();
    const shared = { XDG_STATE_HOME: home.file('state') };
    setVariables(shared);
    await write('first', VAULT);
    for (const isCopy of [true, false]) {
      const other = homeWith().home;
      if (isCopy) cpSync(home.path, other.path, { recursive: true });
      setVariables(shared);
      await write('other', VAULT);
    }
    setVariables(home.variables);
    expect(await read(VAULT)).toBe('first');
  });

  test('is the same when PASSWD_KEYRING_CONFIG names the default config', async () => {
    const { file } = homeWith('PWSafe3.file = v.psafe3');
    await write('p', VAULT);
    setVariables({ PASSWD_KEYRING_CONFIG: file });
    expect((await explain(VAULT)).record).toBeDefined();
  });

  test('is no reason to pass a new vault whose master password file is missing', async () => {
    const { home } = homeWith();
    expect((await explain({ masterPasswordFile: home.file('none') })).problem.message).toContain(home.file('none'));
  });

  test('with lazySave waits for the vault to exist', async () => {
    homeWith();
    const ring = await closing(getKeyring({ group: 'Work', ...VAULT, lazySave: true }));
    await ring.setPassword('ann', 'p', 'site');
    expect(existsSync(recordFile())).toBe(false);
    await ring.save();
    expect(existsSync(recordFile())).toBe(true);
  });

  test('makes a vault that is gone an error that names it and the ways out, and not an empty one', async () => {
    const { home } = homeWith();
    await write('p', VAULT);
    rmSync(home.file('passwd-keyring.pwsafe3'));
    const { code, message } = await failureOf(read(VAULT));
    expect([code, message]).toEqual([
      'STORE_FAILURE',
      expect.stringMatching(/passwd-keyring\.pwsafe3.*prefer.*delete /),
    ]);
    expect([await read({ ...VAULT, prefer: 'pwsafe3' }), await read({ prefer: 'memory' })]).toEqual([
      undefined,
      undefined,
    ]);
    rmSync(message.split('delete ')[1].slice(0, -1));
    expect(await read(VAULT)).toBeUndefined();
  });

  test('keeps the file where the config is not seen, and gives way to a config that names another', async () => {
    const { home, file } = homeWith('PWSafe3.file = first.psafe3');
    await write('first', VAULT);
    rmSync(file);
    expect(await read(VAULT)).toBe('first');
    home.write('.passwd-keyring.cfg', 'PWSafe3.file = second.psafe3');
    await write('second', VAULT);
    rmSync(file);
    expect(await read(VAULT)).toBe('second');
  });

  test('of a script with a vault of its own does not lead other scripts there', async () => {
    const { home } = homeWith();
    await write('own', { ...VAULT, file: home.file('own.psafe3') });
    await write('usual', VAULT);
    expect([await read(VAULT), await read({ ...VAULT, file: home.file('own.psafe3') })]).toEqual(['usual', 'own']);
  });

  test("is found by a run that lacks the writer's XDG_STATE_HOME", async () => {
    const { home } = homeWith();
    setVariables({ XDG_STATE_HOME: home.file('state') });
    await write('p', VAULT);
    setVariables({ XDG_STATE_HOME: undefined });
    expect([
      (await explain()).record?.stores.length,
      readdirSync(home.file('state/passwd-keyring/stores')).length,
    ]).toEqual([1, 1]);
  });

  test.each(['', '{"version":1,"entries":[{"stores":[]}]}', '\0\0\0', 'null'])(
    'that is damaged (%j) is a warning with its path, and is made again',
    async (text) => {
      homeWith();
      await write('p', VAULT);
      writeFileSync(recordFile(), text);
      expect(await readInProcess(VAULT)).toEqual(['p', expect.stringContaining(recordFile())]);
      expect(await readInProcess(VAULT)).toEqual(['p', '']);
    },
  );

  test('of a later release is left as it is', async () => {
    homeWith();
    await write('p', VAULT);
    writeFileSync(recordFile(), '{"version":2}');
    expect(await readInProcess(VAULT)).toEqual(['p', expect.stringContaining('later release')]);
    expect(readFileSync(recordFile(), 'utf8')).toBe('{"version":2}');
  });

  test('that cannot be written fails no call', async () => {
    const { home } = homeWith();
    home.write('.local', 'not a folder');
    await write('p', VAULT);
    expect(await readInProcess(VAULT)).toEqual(['p', '']);
  });

  test.runIf(process.getuid?.() === 0)("is not written by root into another user's home", async () => {
    const { home } = homeWith();
    chownSync(home.path, 65534, 65534);
    await write('p', VAULT);
    expect(existsSync(home.file('.local'))).toBe(false);
  });

  test('any JSON is read or called damaged, and any group has a file name of its own', () => {
    const entry = fc.record({
      host: fc.jsonValue(),
      machine: fc.constant(''),
      options: fc.jsonValue(),
      stores: fc.jsonValue(),
      unseen: fc.jsonValue(),
    });
    const record = fc.oneof(
      fc.jsonValue(),
      fc.record({ version: fc.constant(1), entries: fc.array(entry, { minLength: 1 }) }),
    );
    fc.assert(
      fc.property(record, (value) => parseRecord(JSON.stringify(value)).problem !== undefined),
      SEEDED,
    );
    const groups = [...new Set([...fc.sample(anyText, SEEDED), 'a', 'A', '..', 'x'.repeat(1024)])];
    const names = groups.map((group) => recordPaths(group)[0].split('/stores/')[1]);
    expect(
      new Set(names.filter((name) => /^[\w-]{1,60}\.json$/.test(name)).map((name) => name.toLowerCase())).size,
    ).toBe(groups.length);
  });
});

describe('a link that leads nowhere is an error', () => {
  test.each(['drive/vaults/v.psafe3', 'drive/v.psafe3', 'drive'])('in the vault path %s', async (name) => {
    const { home } = homeWith();
    mkdirSync(home.file('mnt'));
    symlinkSync(home.file('mnt/usb'), home.file('drive'));
    const options = { file: home.file(name) };
    for (const call of [
      () => read(options),
      () => read({ ...options, ...VAULT }),
      () => write('p', { ...options, ...VAULT }),
    ]) {
      expect((await failureOf(call())).message).toContain(`${home.file('drive')} is a link`);
    }
    expect(readdirSync(home.file('mnt'))).toEqual([]);
  });

  test.each(['.passwd-keyring.cfg', '.local'])('in the config path, at %s', async (name) => {
    const { home } = homeWith();
    symlinkSync(home.file('mnt/usb'), home.file(name));
    expect(await failureOf(read())).toMatchObject({ code: 'CONFIG', message: expect.stringContaining('is a link') });
  });
});

describe.skipIf(noGnomeKeyring)('with GNOME Keyring', () => {
  /** An account whose desktop has not started yet. */
  async function loggedOut() {
    const bus = await forThisTest(Promise.resolve(new Bus()));
    async function logIn(collection = 'login') {
      const daemon = await new GnomeKeyring(await bus.start(), collection).start();
      onTestFinished(() => daemon.stop());
      return daemon;
    }
    return { bus, logIn };
  }

  test('a vault stays in use when a desktop keyring appears, and the bus is not even asked', async () => {
    const { bus, logIn } = await loggedOut();
    await write('old', VAULT);
    await logIn();
    const stop = await bus.record();
    await write('new', VAULT);
    expect((await stop()).includes('org.freedesktop.secrets')).toBe(false);
    expect(await readInProcess(VAULT, CRON)).toEqual(['new', '']);
  });

  test('opening the recorded keyring needs no probe of the bus', async () => {
    const { bus } = await forThisTest(startGnomeKeyring());
    await write('p');
    const stop = await bus.record();
    expect([await read(), (await stop()).includes('ListNames')]).toEqual(['p', false]);
  });

  test('cron while logged out is an error that names the store, though a vault is at hand', async () => {
    await forThisTest(startGnomeKeyring());
    await write('p');
    setVariables(CRON);
    for (const options of [{}, VAULT, { prefer: 'Gnome' }]) {
      expect(await failureOf(read(options))).toMatchObject({
        code: 'STORE_FAILURE',
        backend: 'secret-service',
        message: expect.stringContaining('kept in secret-service'),
      });
    }
    await write('elsewhere', { ...VAULT, forbid: 'Gnome' });
    expect((await explain(VAULT)).record.stores).toEqual(['secret-service (gnome-keyring, login)']);
  });

  test('a preferred store that has the group is missed, unless another has the group too', async () => {
    await forThisTest(startGnomeKeyring());
    await write('p', { prefer: 'Gnome' });
    for (const options of [{}, VAULT]) {
      expect(await readInProcess({ ...options, prefer: 'Gnome' }, CRON)).toEqual(['STORE_FAILURE', '']);
    }
    await write('of cron', { ...VAULT, force: 'pwsafe3' });
    expect(await readInProcess({ ...VAULT, prefer: 'Gnome' }, CRON)).toEqual([
      'of cron',
      expect.stringContaining('may have older values'),
    ]);
  });

  test('a keyring whose file is damaged is not passed over for a new vault', async () => {
    const daemon = await forThisTest(startGnomeKeyring('passwordless'));
    await write('p', { force: 'Gnome' });
    await daemon.kill();
    appendFileSync(daemon.bus.home.file('.local/share/keyrings/Default.keyring'), 'a stray line\n');
    await daemon.restart();
    expect((await failureOf(read(VAULT))).code).toBe('CORRUPT');
  });

  test('a recorded collection that is gone is an error, unless the entries were moved', async () => {
    const bus = new Bus();
    addPasswordlessKeyring(bus.home, 'Other');
    const daemon = await forThisTest(startGnomeKeyring('passwordless', bus));
    await write('p');
    rmSync(bus.home.file('.local/share/keyrings/Default.keyring'));
    await daemon.restart();
    expect((await failureOf(read())).message).toContain('does not offer the collection "Default"');
    await write('moved', { force: 'Gnome', collection: 'Other' });
    expect(await read()).toBe('moved');
  });

  test('a Secret Service with no collection does not hide a vault', async () => {
    await forThisTest(startGnomeKeyring('none'));
    expect(await explain()).toMatchObject({ backend: 'secret-service', problem: { code: 'LOCKED' } });
    expect(await explain(VAULT)).toMatchObject({ backend: 'pwsafe3', problem: undefined });
    await write('p', { ...VAULT, force: 'pwsafe3' });
    expect((await explain()).backend).toBe('pwsafe3');
  });

  describe('and older data, which has no record', () => {
    test('the store that holds the group is taken, and recorded', async () => {
      await forThisTest(startGnomeKeyring());
      await write('in the vault', { ...VAULT, force: 'pwsafe3' });
      expect(await readInProcess(VAULT)).toEqual(['in the vault', '']);
      expect((await failureOf(read())).code).toBe('LOCKED');
    });

    test('a keyring that is locked is still seen to hold it', async () => {
      const daemon = await forThisTest(startGnomeKeyring());
      await write('p', { force: 'Gnome' });
      await daemon.lock();
      expect((await explain({ ...VAULT, prefer: 'pwsafe3' })).otherStores).toEqual([
        { backend: 'secret-service', holdsGroup: 'yes' },
      ]);
    });

    test("where that takes a prompt, the default is taken with a warning, and the password's command is not run", async () => {
      const { bus } = await forThisTest(startGnomeKeyring());
      await write('in the vault', { ...VAULT, force: 'pwsafe3' });
      const options = { masterPasswordCommand: 'touch ~/ran; echo m' };
      expect(await readInProcess(options)).toEqual(['undefined', expect.stringContaining('may also be in pwsafe3')]);
      expect([(await explain(options)).otherStores, existsSync(bus.home.file('ran'))]).toEqual([
        [{ backend: 'pwsafe3', holdsGroup: 'maybe' }],
        false,
      ]);
    });

    const DESKTOP = ['desktop', {}, {}];
    const JOB = ['cron', { masterPasswordCommand: 'echo m' }, CRON];
    test.each([
      [DESKTOP, JOB],
      [JOB, DESKTOP],
    ])('two stores that hold it each keep working, with one warning (%j first)', async (...runs) => {
      await forThisTest(startGnomeKeyring());
      await write('desktop', { force: 'Gnome' });
      await write('cron', { ...VAULT, force: 'pwsafe3' });
      const warnings = [];
      for (const [value, options, variables] of [...runs, ...runs]) {
        const [read, stderr] = await readInProcess(options, variables);
        expect(read).toBe(value);
        warnings.push(...(stderr.match(/has entries in both/g) ?? []));
      }
      expect(warnings).toHaveLength(1);
    });

    test('a keyring that is out of reach is named when a vault is taken in its place', async () => {
      await forThisTest(startGnomeKeyring());
      await write('p', { force: 'Gnome' });
      expect((await readInProcess(VAULT, CRON))[1]).toContain('may also be in secret-service');
    });

    test('a copy in a store that was unseen, and empty, does not answer for the vault', async () => {
      await forThisTest(startGnomeKeyring());
      const desktop = { DBUS_SESSION_BUS_ADDRESS: process.env.DBUS_SESSION_BUS_ADDRESS };
      setVariables(CRON);
      await write('old', VAULT);
      setVariables(desktop);
      await write('old', { force: 'Gnome' });
      setVariables(CRON);
      await write('new', VAULT);
      setVariables(desktop);
      expect(await read(VAULT)).toBe('new');
    });

    test('a copy that is made after the record does not answer for the store', async () => {
      await forThisTest(startGnomeKeyring());
      await write('p');
      await write('an old copy', { ...VAULT, force: 'pwsafe3' });
      expect(await readInProcess(VAULT, CRON)).toEqual(['STORE_FAILURE', '']);
      expect(String(await explain(VAULT))).toContain('Other store: pwsafe3 holds the group too.');
    });
  });

  describe('and a home that machines share', () => {
    test("another machine's keyring is not expected here, and its entry in the record stays", async () => {
      await forThisTest(startGnomeKeyring());
      await write('p');
      editRecord({ host: 'desktop', machine: '12345678' });
      setVariables(CRON);
      await write('on the server', VAULT);
      const { entries } = JSON.parse(readFileSync(recordFile(), 'utf8'));
      expect(entries.map(({ stores }) => stores[0].backend)).toEqual(['secret-service', 'pwsafe3']);
    });

    test("another machine's vault is taken here too, though it is locked", async () => {
      const { logIn } = await loggedOut();
      await write('p', VAULT);
      editRecord({ host: 'server', machine: '12345678' });
      await logIn();
      expect((await explain()).backend).toBe('pwsafe3');
    });

    test.runIf(existsSync('/etc/machine-id'))('a machine that was renamed misses its store', async () => {
      await forThisTest(startGnomeKeyring());
      await write('p');
      editRecord({ host: 'its old name', machine: JSON.parse(readFileSync(recordFile(), 'utf8')).entries[0].machine });
      for (const options of [{}, VAULT]) expect(await readInProcess(options, CRON)).toEqual(['STORE_FAILURE', '']);
      expect(await readInProcess()).toEqual(['p', '']);
    });
  });

  describe.skipIf(noKWallet)('and KWallet', () => {
    test('a kwalletd that starts between two runs does not change the store', async () => {
      const gnome = await forThisTest(startGnomeKeyring());
      await write('p');
      const wallet = await new KWallet(gnome.bus).start();
      onTestFinished(() => wallet.stop());
      setVariables({ XDG_CURRENT_DESKTOP: 'KDE' });
      expect(await read()).toBe('p');
      rmSync(recordFile());
      expect(await read()).toBe('p');
    });

    test('a kwalletd that took the Secret Service first does not answer for GNOME Keyring', async () => {
      const gnome = await forThisTest(startGnomeKeyring());
      await write('p');
      await gnome.kill();
      const wallet = await new KWallet(gnome.bus).start();
      onTestFinished(() => wallet.stop());
      expect((await failureOf(read())).message).toContain('is now kwalletd5');
    });

    test('a KWallet that was never used is not started to be asked', async () => {
      const bus = new Bus({ services: { 'org.kde.kwalletd5': '/bin/sh -c "touch ~/started; exit 1"' } });
      await forThisTest(startGnomeKeyring('login', bus));
      await write('p');
      await explain();
      expect(existsSync(bus.home.file('started'))).toBe(false);
    });
  });
});

describe.skipIf(noNewerDebian)('with a KWallet that is locked, and no record', () => {
  test('an old copy in a vault does not answer for it', async () => {
    const wallet = await forThisTest(startKWallet6());
    setVariables({ XDG_CURRENT_DESKTOP: 'KDE' });
    await write('old', { ...VAULT, force: 'pwsafe3' });
    await write('new', { force: 'kwallet' });
    await wallet.lock();
    expect(await readInProcess({ ...VAULT, interactive: false })).toEqual([
      'LOCKED',
      expect.stringContaining('has entries in pwsafe3'),
    ]);
  });
});
