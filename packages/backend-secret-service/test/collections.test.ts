// "No such entry" is said only when every collection has been asked.
import { spawn } from 'node:child_process';
import { appendFileSync, existsSync, renameSync, statSync, truncateSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import secretService from '@passwd-keyring/backend-secret-service';
import { readForeign } from '@passwd-keyring/backend-secret-service/foreign';
import { Bus } from '@passwd-keyring/testing/bus';
import { closing, failureOf, forThisTest } from '@passwd-keyring/testing/fixtures';
import {
  addPasswordlessKeyring,
  GnomeKeyring,
  noGnomeKeyring,
  startGnomeKeyring,
  startGnomeKeyring51,
} from '@passwd-keyring/testing/gnome-keyring';
import { kill, run, waitFor } from '@passwd-keyring/testing/programs';
import { noNewerDebian } from '@passwd-keyring/testing/sandbox';
import { describe, expect, onTestFinished, test, vi } from 'vitest';

const ANN = { user: 'ann', realm: 'site' };
const NAMES = ['group', 'Work', 'realm', 'site', 'user', 'ann'];
const open = (options?) => closing(secretService.open({ group: 'Work', interactive: false, ...options }));
const read = async (options?) => (await open(options)).getPassword('ann', 'site');
const write = async (password, options?) => (await open(options)).setPassword('ann', password, 'site');

/** The daemon notices a change to its files by their times, in whole seconds. */
const nextSecond = () => sleep(1100);

const VERSIONS = [
  ['gnome-keyring 42', startGnomeKeyring, noGnomeKeyring],
  ['gnome-keyring 51', startGnomeKeyring51, noNewerDebian],
];

for (const [version, startDaemon, missing] of VERSIONS) {
  describe.skipIf(missing)(version, () => {
    /** The collections are Login, which is the default one, and Other. */
    function withTwoCollections() {
      const bus = new Bus();
      addPasswordlessKeyring(bus.home, 'Other');
      return forThisTest(startDaemon('login', bus));
    }

    test('an entry is found, listed, updated in place and cleared after the default collection has moved', async () => {
      const daemon = await withTwoCollections();
      await write('old');
      await daemon.makeDefault('Other');
      const ring = await open();
      expect([await ring.getPasswords([ANN]), await ring.hasPassword('ann', 'site'), await ring.list()]).toEqual([
        ['old'],
        true,
        [ANN],
      ]);
      expect(await readForeign({ attributes: { group: 'Work' }, nameAttribute: 'user' })).toEqual(
        new Map([['ann', 'old']]),
      );

      await write('new');
      expect([await read({ collection: 'Login' }), await read({ collection: 'Other' })]).toEqual(['new', undefined]);
      expect((await daemon.bus.run('secret-tool', ['lookup', ...NAMES])).stdout).toBe('new');
      expect([await ring.clearPassword('ann', 'site'), await read()]).toEqual([true, undefined]);
    });

    test("two of another program's items under one name are AMBIGUOUS, unless they agree", async () => {
      await withTwoCollections();
      const ring = await open();
      const query = { attributes: { group: 'Work' }, nameAttribute: 'user' };
      await ring.setPasswords([ANN, { ...ANN, realm: 'shop' }].map((key) => ({ ...key, password: 'same' })));
      await ring.setPassword('bob', 'his', 'site');
      expect((await readForeign(query)).get('ann')).toBe('same');
      await ring.setPassword('ann', 'different', 'shop');
      expect(await failureOf(readForeign(query))).toMatchObject({
        code: 'AMBIGUOUS',
        message: expect.stringContaining('"ann"'),
      });
      expect(await readForeign({ ...query, users: ['bob'] })).toEqual(new Map([['bob', 'his']]));

      await ring.clearPassword('ann', 'shop');
      await write('different', { collection: 'Other' });
      expect(await failureOf(readForeign(query))).toHaveProperty('code', 'AMBIGUOUS');
    });

    test('of two copies the default one wins, an update leaves no old one, and a clear removes both', async () => {
      const daemon = await withTwoCollections();
      await write('in login');
      await write('in other', { collection: 'Other' });
      expect([await read(), await (await open()).list()]).toEqual(['in login', [ANN]]);
      await write('new');
      await daemon.makeDefault('Other');
      expect(await read()).toBe('new');
      await (await open()).clearPassword('ann', 'site');
      expect([await read({ collection: 'Login' }), await read({ collection: 'Other' })]).toEqual([
        undefined,
        undefined,
      ]);
    });

    test('an update warns of a copy that it cannot reach', async () => {
      const daemon = await withTwoCollections();
      await write('in login');
      await write('in other', { collection: 'Other' });
      await daemon.lock();
      await daemon.makeDefault('Other');
      const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
      await write('new');
      expect([await read(), warn.mock.calls[0][0]]).toEqual(['new', expect.stringContaining('keeps the old password')]);
    });

    test('another collection that is locked matters only if it has the entry', async () => {
      const daemon = await withTwoCollections();
      await write('secret');
      await daemon.lock();
      await daemon.makeDefault('Other');
      expect(await (await open()).getPassword('bob', 'site')).toBeUndefined();
      expect(await failureOf(read())).toMatchObject({ code: 'LOCKED', message: expect.stringContaining('"Login"') });
    });

    test('the session collection is never searched, and an alias or a label pins one collection', async () => {
      await withTwoCollections();
      await write('until logout', { alias: 'session' });
      expect(await read()).toBeUndefined();
      await write('in other', { collection: 'Other' });
      expect([await read(), await read({ alias: 'default' })]).toEqual(['in other', undefined]);
      expect(await failureOf(open({ collection: 'Typo' }))).toMatchObject({
        code: 'CONFIG',
        message: expect.stringContaining('"Other"'),
      });
      expect((await failureOf(open({ collection: 'Other', alias: 'default' }))).code).toBe('INVALID_ARGUMENT');
    });

    test('a passwordless keyring that another program corrupted is CORRUPT, by name', async () => {
      const daemon = await forThisTest(startDaemon('passwordless'));
      await write('secret');
      const file = daemon.bus.home.file('.local/share/keyrings/Default.keyring');
      appendFileSync(file, 'the second line of a secret\n');
      await daemon.restart();
      const corrupt = { code: 'CORRUPT', message: expect.stringContaining(file) };
      for (const call of [read, () => write('new'), async () => (await open()).list()]) {
        expect(await failureOf(call())).toMatchObject(corrupt);
      }

      // The desktop then makes a new default keyring.
      addPasswordlessKeyring(daemon.bus.home, 'Second');
      daemon.bus.home.write('.local/share/keyrings/default', 'Second');
      await daemon.restart();
      expect([await failureOf(read()), await read({ group: 'Never in it' })]).toMatchObject([corrupt, undefined]);
    });

    test('so is an encrypted one that was cut short, though it is not the default', async () => {
      const daemon = await withTwoCollections();
      await write('secret');
      await daemon.kill();
      const file = daemon.bus.home.file('.local/share/keyrings/old.keyring');
      renameSync(file.replace('old.', 'login.'), file);
      truncateSync(file, statSync(file).size - 20);
      await daemon.start();
      expect(await failureOf(read())).toMatchObject({ code: 'CORRUPT', message: expect.stringContaining(file) });
    });

    test('what a second daemon on the same home wrote is the right answer, or an error with the cure', async () => {
      const first = await forThisTest(startDaemon());
      const otherBus = await new Bus().start();
      otherBus.home.variables.XDG_DATA_HOME = first.bus.home.file('.local/share');
      const second = await new GnomeKeyring(otherBus, 'login').start();
      onTestFinished(() => second.stop());
      await nextSecond();
      await otherBus.run('secret-tool', ['store', '--label=x', ...NAMES], 'secret');

      const ring = await open();
      expect(await ring.getPassword('ann', 'site')).toBe('secret');
      const withCure = { code: 'STORE_FAILURE', message: expect.stringContaining('--replace') };
      expect(await failureOf(ring.list())).toMatchObject(withCure);
      expect(await failureOf(ring.clearPassword('ann', 'site'))).toMatchObject(withCure);
      await first.restart();
      expect(await ring.list()).toEqual([ANN]);
    });

    test('a keyring that --unlock made after the daemon was up is an error with the cure, and doctor fails', async () => {
      const daemon = await forThisTest(startDaemon('none'));
      await nextSecond();
      const [program, ...args] = daemon.commandLine('--foreground', '--unlock');
      const late = spawn(program, args, { env: daemon.bus.env, stdio: ['pipe', 'ignore', 'ignore'] });
      onTestFinished(() => kill(late));
      late.stdin.end('login password');
      // The file is empty at first, and a daemon that has seen it so does not read it again.
      const file = daemon.bus.home.file('.local/share/keyrings/login.keyring');
      await waitFor('the keyring', () => existsSync(file) && statSync(file).size > 0);
      await waitFor('the daemon to see it', async () => (await daemon.defaultCollection()) !== '/');

      expect(await failureOf(read())).toMatchObject({
        code: 'STORE_FAILURE',
        message: expect.stringContaining('--replace'),
      });
      const { status, stdout } = await run(process.execPath, ['bin/passwd-keyring.js', 'doctor']);
      expect([status, stdout.match(/--replace/g)?.length]).toEqual([3, 1]);
    });
  });
}
