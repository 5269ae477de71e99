import { readFileSync } from 'node:fs';
import { output } from '@passwd-keyring/testing/programs';
import { noWine, Wine, windowsPath } from '@passwd-keyring/testing/wine';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';

const WHOLE_SUITE = { timeout: 900_000 };
const CONFORMANCE = 'conformance/bin/passwd-keyring-conformance.js';

describe.skipIf(noWine)('under Wine', () => {
  let wine: Wine;
  beforeAll(async () => {
    wine = await new Wine().start();
  });
  afterAll(() => wine.stop());

  async function expectConformance(...args) {
    const { status, stdout, stderr } = await wine.node(CONFORMANCE, ...args);
    expect(stdout.replace(/^(ok .*|skip .*(two homes|given no).*)\n/gm, '') + stderr).toMatch(
      /^\n\d+ passed, 0 failed, [12] skipped\n$/,
    );
    expect(status).toBe(0);
  }

  describe('wincred', () => {
    /** Runs with a keyring on a group of its own, and the binding itself to look at what is stored. */
    const withRing = (body) =>
      wine.script(`
        import wincred from '@passwd-keyring/backend-wincred';
        import native from '@napi-rs/keyring';
        const group = crypto.randomUUID();
        const ring = await wincred.open({ group });
        const parts = () => native.findCredentials('', 'passwd-keyring-part:*');
        const codeOf = (call) => call.catch((error) => error.code);
        ${body}`);

    test('passes the conformance suite, and leaves no credential behind', WHOLE_SUITE, async () => {
      await expectConformance('@passwd-keyring/backend-wincred', '--faults', './test/support/binding-faults.js');
      expect(await withRing(`answer(native.findCredentials('', 'passwd-keyring*'))`)).toEqual([]);
    });

    test('a synchronous call reaches the same entries, and does not wait for ever on an asynchronous one', async () => {
      const outcome = await withRing(`
        import { getKeyringSync } from '@passwd-keyring/sync';
        const sync = getKeyringSync({ group });
        sync.setPassword('ann', 'x'.repeat(2000), 'site');
        const length = (await ring.getPassword('ann', 'site')).length;
        const hasty = getKeyringSync({ group, timeout: 2000 });
        const real = native.AsyncEntry.prototype.getPassword;
        let meanwhile;
        native.AsyncEntry.prototype.getPassword = function () {
          try { hasty.list(); } catch (error) { meanwhile = error.code; }
          return real.call(this);
        };
        await ring.getPassword('bob', 'site');
        answer({ backend: sync.backend, length, meanwhile, cleared: sync.clearPasswords(sync.list()) });`);
      expect(outcome).toEqual({ backend: 'wincred', length: 2000, meanwhile: 'TIMEOUT', cleared: 1 });
    });

    test('an entry is a generic credential in UTF-16LE, under a target that keeps letter case', async () => {
      const stored = await withRing(`
        await ring.setPassword('Bob', 'é', 'a/b');
        answer(native.Entry.withTarget('passwd-keyring:' + group + '/a%2fb/^bob', 's', 'u').getSecret());`);
      expect(stored).toEqual([0xe9, 0]);
    });

    test('a writer that dies at any step leaves the old value or the new, and the next write clears up', async () => {
      const seen = await withRing(`
        import { spawnSync } from 'node:child_process';
        const writer = (step) => \`
          import native from '@napi-rs/keyring';
          import wincred from '@passwd-keyring/backend-wincred';
          let steps = 0;
          const ring = await wincred.open({ group: '\${group}' });
          for (const name of ['setPassword', 'deleteCredential']) {
            const real = native.AsyncEntry.prototype[name];
            native.AsyncEntry.prototype[name] = function (...args) {
              if (steps++ === \${step}) process.kill(process.pid, 'SIGKILL');
              return real.apply(this, args);
            };
          }
          await ring.setPassword('ann', 'n'.repeat(2000), 'site');\`;
        const seen = [];
        for (const step of [0, 1, 3, 5, 6, 7, 8, 9]) {
          await ring.setPassword('ann', 'o'.repeat(2000), 'site');
          const before = parts().length;
          spawnSync(process.execPath, ['--input-type=module', '--eval', writer(step)]);
          const read = await ring.getPassword('ann', 'site');
          seen.push([before, read === read[0].repeat(2000) && read[0]]);
        }
        await ring.clearPassword('ann', 'site');
        answer([seen, parts()]);`);
      expect(seen).toEqual([[...'ooooonnn'].map((value) => [2, value]), []]);
    });

    test('a writer that dies before a new credential has its user name leaves no hidden password', async () => {
      const outcome = await withRing(`
        // As the binding's first step leaves it.
        const unnamed = (user, text) => native.Entry.withTarget('passwd-keyring:' + group + '/site/' + user, 's', '').setPassword(text);
        const real = native.AsyncEntry.prototype.setPassword;
        native.AsyncEntry.prototype.setPassword = async (text) => { unnamed('ann', text); throw new Error('killed'); };
        await codeOf(ring.setPassword('ann', 'secret', 'site'));
        native.AsyncEntry.prototype.setPassword = real;
        const seen = [await ring.getPassword('ann', 'site'), await ring.hasPassword('ann', 'site'), await ring.list()];
        unnamed('bob', 'by the first release');
        seen.push(await codeOf(ring.list()));
        await ring.setPasswords(['ann', 'bob'].map((user) => ({ user, realm: 'site', password: 'again' })));
        answer([...seen, await ring.clearPasswords(await ring.list())]);`);
      expect(outcome).toEqual([null, false, [], 'CORRUPT', 2]);
    });

    test('a part that was deleted by hand is CORRUPT, not a shorter password', async () => {
      const outcome = await withRing(`
        import { createHash } from 'node:crypto';
        await ring.setPassword('ann', 'x'.repeat(3000), 'site');
        const owner = createHash('sha256').update('passwd-keyring:' + group + '/site/ann').digest('hex').slice(0, 40);
        native.Entry.withTarget('passwd-keyring-part:' + owner + '/' + parts()[1].account, 's', 'u').deleteCredential();
        answer([await codeOf(ring.getPassword('ann', 'site')), await ring.clearPassword('ann', 'site'), parts()]);`);
      expect(outcome).toEqual(['CORRUPT', true, []]);
    });
  });

  test("migrate reads other tools' credentials, in UTF-8 and in UTF-16", async () => {
    await wine.script(`
      import native from '@napi-rs/keyring';
      const put = (target, user, text, encoding) => native.Entry.withTarget(target, 's', user).setSecret(Buffer.from(text, encoding));
      put('python', 'new', '密码', 'utf16le');
      put('old@python', 'old', 'older \u00e9', 'utf16le');
      new native.Entry('napi', 'ann').setPassword('napi \u00e9');
      answer(null);`);
    const migrate = (tool, service, ...more) =>
      wine.node('bin/passwd-keyring.js', 'migrate', '--from', tool, '--service', service, ...more);
    expect((await migrate('python-keyring', 'python')).status).toBe(0);
    expect((await migrate('napi-keyring', 'napi')).status).toBe(0);
    await wine.script(`
      import native from '@napi-rs/keyring';
      for (const [user, text] of [['even', 'abcd'], ['odd', '\u00e9ab!']]) native.Entry.withTarget('keytar/' + user, 's', user).setSecret(Buffer.from(text));
      answer(null);`);
    expect((await migrate('keytar', 'keytar')).status).toBe(0);

    const read = await wine.script(`
      const ring = await (await import('@passwd-keyring/auto')).getKeyring();
      const keys = await ring.list();
      answer(await ring.getPasswords(keys));
      await ring.clearPasswords(keys);`);
    expect(read).toEqual(['abcd', 'éab!', 'napi é', '密码', 'older é']);
  });

  test('run starts a .cmd shim with its secrets, and passes on its status', async () => {
    const cli = (...args) => wine.node('bin/passwd-keyring.js', ...args);
    await cli('secret', 'import', windowsPath(wine.home.write('a.env', 'KEY=secret')), '--project', 'shim');
    const shim = wine.home.write('shim.cmd', '@echo %KEY% %~1\r\n@exit 7\r\n');
    const outcome = await cli('run', '--project', 'shim', '--', windowsPath(shim).replace(/\.cmd$/, ''), 'argument');
    expect(outcome).toMatchObject({ status: 7, stdout: 'secret argument\r\n' });
  });

  test('no program is taken from the working folder', async () => {
    const { home } = wine;
    // It notes its own path and its arguments, and stays for long enough that a hook's time runs out.
    const source = String.raw`#include <stdio.h>
      #include <windows.h>
      int main(void) {
        char path[999];
        GetModuleFileNameA(NULL, path, sizeof path);
        FILE *log = fopen("C:/started.txt", "a");
        fprintf(log, "%s %s\n", path, GetCommandLineA());
        fclose(log);
        if (strstr(GetCommandLineA(), "slow")) Sleep(1500);
      }`;
    await output('x86_64-w64-mingw32-gcc', ['-o', home.file('notes.exe'), home.write('notes.c', source)]);
    for (const folder of ['planted', 'root/system32'])
      for (const name of ['cmd', 'taskkill', 'ps', 'rundll32'])
        home.write(`prefix/drive_c/${folder}/${name}.exe`, readFileSync(home.file('notes.exe')));
    const started = home.write('prefix/drive_c/started.txt', '');
    // Wine sets both for each process. An MCP client passes no ComSpec.
    home.write('prefix/drive_c/root.cjs', `process.env.SystemRoot = 'C:/root'; delete process.env.ComSpec;`);

    await wine.script(`
      import { spawn, spawnSync } from 'node:child_process';
      import { readFileSync } from 'node:fs';
      import { resolve } from 'node:path';
      import { setTimeout as sleep } from 'node:timers/promises';
      const command = ['--require', 'C:/root.cjs', resolve('bin/passwd-keyring.js')];
      const options = { cwd: 'C:/planted', stdio: 'ignore' };
      const cli = (...args) => spawnSync(process.execPath, [...command, ...args], options);
      cli('hook', 'add', 'slow', '--exec', 'slow', '--timeout', '0.3s');
      cli('hook', 'test', 'slow');
      cli('hook', 'remove', 'slow');
      cli('hook', 'add', 'signal', '--pid', String(process.pid));
      cli('config', 'edit', '--config', 'C:/edited.cfg');
      const page = spawn(process.execPath, [...command, 'status', '--project', 'page'], options);
      const hasOpened = () => readFileSync('C:/started.txt', 'utf8').includes('url.dll');
      for (let tries = 0; tries < 400 && !hasOpened(); tries++) await sleep(50);
      answer(page.kill());`);
    const lines = readFileSync(started, 'utf8').toLowerCase().replaceAll('\\', '/').trim().split(/\r?\n/);
    expect(new Set(lines.map((line) => line.split(' ')[0]))).toEqual(
      new Set(['cmd', 'taskkill', 'rundll32'].map((name) => `c:/root/system32/${name}.exe`)),
    );
    expect(lines).toContainEqual(expect.stringContaining('c:/root/system32/notepad.exe'));
  });

  describe('pwsafe3', () => {
    test.each([false, true])('passes the conformance suite (lazySave: %s)', WHOLE_SUITE, async (lazySave) => {
      const options = {
        file: `C:\\vaults\\${lazySave}.psafe3`,
        masterPassword: 'm',
        iterations: 2048,
        lazySave,
        create: true,
      };
      await expectConformance(
        '@passwd-keyring/backend-pwsafe3',
        '--options',
        `@${windowsPath(wine.home.write('options.json', JSON.stringify(options)))}`,
      );
    });

    test('a read and a write wait for a sync program that has the file to itself', async () => {
      const outcome = await wine.script(`
        import { closeSync, openSync } from 'node:fs';
        import pwsafe3 from '@passwd-keyring/backend-pwsafe3';
        const ring = await pwsafe3.open({ file: 'C:/synced.psafe3', masterPassword: 'm', iterations: 2048 });
        await ring.setPassword('a', 'old', 'c');
        const hold = () => setTimeout(closeSync, 300, openSync('C:/synced.psafe3', 0x1000_0000));
        hold();
        const before = await ring.getPassword('a', 'c');
        hold();
        await ring.setPassword('a', 'new', 'c');
        answer([before, await ring.getPassword('a', 'c')]);`);
      expect(outcome).toEqual(['old', 'new']);
    });

    test('the lock is the open handle, and a rename waits for a reader', async () => {
      const outcome = await wine.script(`
        import { closeSync, existsSync, openSync, writeSync } from 'node:fs';
        import pwsafe3 from '@passwd-keyring/backend-pwsafe3';
        const ring = await pwsafe3.open({ file: 'C:/held.psafe3', masterPassword: 'm', iterations: 2048, timeout: 2000 });
        const lock = openSync('C:/held.plk', 'w');
        writeSync(lock, Buffer.from('ann@laptop:00004121', 'utf16le'));
        const busy = await ring.setPassword('a', 'b', 'c').catch((error) => error.code + ' ' + error.message);
        closeSync(lock);
        await ring.setPassword('a', 'b', 'c');
        const reader = openSync('C:/held.psafe3', 'r');
        setTimeout(() => closeSync(reader), 200);
        await ring.setPassword('a', 'new', 'c');
        answer([busy, await ring.getPassword('a', 'c'), existsSync('C:/held.plk')]);`);
      expect(outcome).toEqual([expect.stringMatching(/^BUSY .*ann@laptop, pid 4121/), 'new', false]);
    });
  });

  test('getKeyring takes wincred, until a config in %LOCALAPPDATA% says otherwise', async () => {
    const outcome = await wine.script(String.raw`
      import { rmSync, writeFileSync } from 'node:fs';
      import { getKeyring } from '@passwd-keyring/auto';
      const usual = (await getKeyring()).backend;
      const config = process.env.LOCALAPPDATA + '\\.passwd-keyring.cfg';
      const lines = ['\ufeffprefer = Gnome PWSafe3', 'PWSafe3.file = ~\\My Vaults\\\u00e9.psafe3', 'PWSafe3.master_password_command = echo m'];
      writeFileSync(config, lines.join('\r\n'), 'utf16le');
      const ring = await getKeyring({ iterations: 2048 }).finally(() => rmSync(config));
      await ring.setPassword('a', 'b', 'c');
      const again = await getKeyring({ force: 'pwsafe3', file: process.env.USERPROFILE + '/My Vaults/\u00e9.psafe3', masterPassword: 'm' });
      answer([usual, ring.backend, await again.getPassword('a', 'c')]);`);
    expect(outcome).toEqual(['wincred', 'pwsafe3', 'b']);
  });
});
