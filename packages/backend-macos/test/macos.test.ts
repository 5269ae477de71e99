import { readdirSync, readFileSync, truncateSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import macos from '@passwd-keyring/backend-macos';
import { failureOf, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { run, runNode } from '@passwd-keyring/testing/programs';
import { anyText, SEEDED } from '@passwd-keyring/testing/seeded';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseDump } from '../src/dump.js';

const STAND_IN = new URL('./fixtures/on-a-stand-in.js', import.meta.url);
const { fillOther, printItem } = createRequire(import.meta.url)('./fixtures/keychain.cjs');

test.skipIf(process.platform === 'darwin')('away from a Mac it imports, and is UNAVAILABLE', async () => {
  expect(await failureOf(macos.open())).toMatchObject({ code: 'UNAVAILABLE', backend: 'macos' });
});

test('any names are read from a dump, and other kinds of item are left out', () => {
  const name = fc.oneof(anyText, fc.constantFrom('"', '0x41', '<NULL>', '\nclass: "genp"')).filter(Boolean);
  const readsBack = (items) => {
    expect(parseDump(items.map((item) => printItem(item) + printItem(item, 'inet')).join(''))).toEqual(items);
  };
  fc.assert(fc.property(fc.array(fc.record({ service: name, account: name })), readsBack), SEEDED);
});

describe('on a stand-in for the Keychain', () => {
  function keychain() {
    const home = temporaryHome();
    const folder = home.file('run');
    const env = { ...home.env, KEYCHAIN_FOLDER: folder };
    const script = async (body, status = '', options = {}, variables = {}) => {
      const source = `import macos from '${STAND_IN}'; const ring = await macos.open(${JSON.stringify({ group: 'Work', ...options })}).catch((error) => console.log(error.code, error.message)); ${body}`;
      const { stdout, stderr } = await runNode(source, { env: { ...env, KEYCHAIN_STATUS: status, ...variables } });
      return stdout + stderr;
    };
    return { home, folder, env, script };
  }
  const READ = `await ring.getPassword('ann', 'site').catch((error) => console.log(error.code, error.message));`;

  test('it passes the conformance suite', { timeout: 600_000 }, async () => {
    const { stdout } = await run(
      process.execPath,
      [
        'conformance/bin/passwd-keyring-conformance.js',
        fileURLToPath(STAND_IN),
        '--faults',
        './test/support/binding-faults.js',
      ],
      keychain(),
    );
    expect(stdout.replace(/^(ok .*|skip .*two homes.*)\n/gm, '')).toMatch(/^\n\d+ passed, 0 failed, 1 skipped\n$/);
  });

  test('an ordinary entry looks native', async () => {
    const { folder, script } = keychain();
    await script(`await ring.setPassword('ann', 'secret', 'example.com');`);
    const items = readdirSync(folder)
      .filter((name) => name.endsWith('.item'))
      .map((name) => JSON.parse(readFileSync(`${folder}/${name}`, 'utf8')));
    expect(items).toEqual([{ service: 'Work / example.com', account: 'ann', secret: 'secret' }]);
  });

  test.each([
    ['-25308', /^LOCKED .*security unlock-keychain/m],
    ['-25315', /^LOCKED .*security unlock-keychain/m],
    ['-25320', /^LOCKED .*asleep/m],
    ['-128', /^DENIED/m],
    ['-25293', /^DENIED/m],
    ['-25292', /^DENIED .*read-only/m],
    ['-25294', /^STORE_FAILURE The keychain has gone/m],
    ['-25295', /^CORRUPT/m],
    ['-67674', /^STORE_FAILURE .*module failed/m],
  ])('the status %s is never "no password"', async (status, outcome) => {
    expect(await keychain().script(READ, status)).toMatch(outcome);
  });

  test("a failure in another language goes by the binding's code", async () => {
    expect(await keychain().script(READ, '-25292', {}, { KEYCHAIN_TEXT: 'Schreibgeschützt.' })).toMatch(/^DENIED/m);
  });

  test('a write that is refused reads once, and fails for the real reason', async () => {
    const { script } = keychain();
    await script(`await ring.setPassword('ann', 'old', 'site');`);
    const write = `await ring.setPassword('ann', 'new', 'site').catch((error) => console.log(error.code));`;
    expect(await script(write, '-25308')).toBe('(asked)\n(asked)\nLOCKED\n');
  });

  test('a clear reads no secret, and one that is refused is an error', async () => {
    const { script } = keychain();
    await script(`await ring.setPassword('ann', 'old', 'site');`);
    const clear = `console.log(await ring.clearPassword('ann', 'site').catch((error) => error.code));`;
    expect(await script(clear, '', {}, { KEYCHAIN_DELETE_STATUS: '-25292' })).toBe('DENIED\n');
    expect(await script(clear, 'dialog')).toBe('true\n');
  });

  test.each([
    ['none', /^UNAVAILABLE This user has no keychain/],
    ['broken', /^STORE_FAILURE .*A module failed to load/],
    ['gone', /^STORE_FAILURE .*login.keychain-db, is not there/],
  ])('a default keychain that is %s is found out at open', async (state, outcome) => {
    expect(await keychain().script('', '', {}, { KEYCHAIN_DEFAULT: state })).toMatch(outcome);
  });

  test('a user who has a keychain file and no default one is not without a keychain', async () => {
    const { home, script } = keychain();
    home.write('Library/Keychains/login.keychain-db', '');
    expect(await script('', '', {}, { KEYCHAIN_DEFAULT: 'none' })).toMatch(/^STORE_FAILURE/);
  });

  test.each([0, 24])('a keychain that is cut to %i bytes is CORRUPT, at open and after it', async (size) => {
    const { folder, script } = keychain();
    const printed = await script(`await ring.setPassword('ann', 'secret', 'site');
      (await import('node:fs')).truncateSync(${JSON.stringify(`${folder}/login.keychain-db`)}, ${size});
      for (const call of [() => ring.getPassword('ann', 'site'), () => ring.list(), () => ring.clearPassword('ann', 'site')])
        console.log(await call().catch((error) => error.code));`);
    expect(printed).toBe('CORRUPT\nCORRUPT\nCORRUPT\n');
    expect(await script('')).toMatch(/^CORRUPT .*login.keychain-db/);
  });

  test("a clear of another program's item says how to delete it", async () => {
    const clear = `await ring.clearPassword('ann', 'site').catch((error) => console.log(error.code, error.message));`;
    const printed = await keychain().script(clear, '', {}, { KEYCHAIN_DELETE_STATUS: '-25244' });
    expect(printed).toMatch(/^DENIED Another program made this item.*Delete it in Keychain Access/);
  });

  describe("keytar's item in another keychain of the search list", () => {
    function withItem(secret = 'żółw') {
      const { folder, script } = keychain();
      fillOther(folder, [{ service: 'app', account: 'ann', secret }]);
      const print = (steps, variables = {}) =>
        script(
          `const { default: keytar } = await import('@passwd-keyring/keytar');
          const { readForeign } = await import('@passwd-keyring/backend-macos/foreign');
          for (const step of [${steps.map((step) => `() => ${step}`)}])
            console.log(await step().catch((error) => error.code));`,
          '',
          {},
          variables,
        );
      return { folder, print };
    }
    const GET = `keytar.getPassword('app', 'ann')`;
    const FOREIGN = `readForeign({ service: 'app' }).then((found) => found.get('ann'))`;

    test.each(['żółw', 'a "b"', '0x41'])('is read and listed (%s)', async (secret) => {
      expect(await withItem(secret).print([GET, `keytar.findPassword('app')`, FOREIGN])).toBe(`${secret}\n`.repeat(3));
    });

    test('is hidden by a write, with a warning, and is deleted along with it', async () => {
      const set = `keytar.setPassword('app', 'ann', 'new')`;
      const printed = await withItem().print([set, GET, FOREIGN, `keytar.deletePassword('app', 'ann')`, GET]);
      expect(printed).toMatch(/^undefined\nnew\nAMBIGUOUS\ntrue\nnull\n.*other.keychain-db keeps the old password/);
    });

    test.each([
      ['-25308', 'LOCKED'],
      ['-128', 'DENIED'],
    ])('is never null for the status %s', async (status, code) => {
      expect(await withItem().print([GET], { KEYCHAIN_OTHER_STATUS: status })).toBe(`${code}\n`);
    });

    test('is never null, or "not text", if that keychain is damaged', async () => {
      const { folder, print } = withItem();
      truncateSync(`${folder}/other.keychain-db`, 8);
      expect(await print([GET, FOREIGN])).toBe('CORRUPT\nCORRUPT\n');
    });
  });

  test('a dialog that nobody answers is TIMEOUT', async () => {
    expect(await keychain().script(READ, 'dialog', { promptTimeout: 100 })).toMatch(/^TIMEOUT/m);
  });

  test('listing touches no secret', async () => {
    const { script } = keychain();
    await script(`await ring.setPassword('żółw', 'secret', 'a\\\\b');`);
    expect(JSON.parse(await script('console.log(JSON.stringify(await ring.list()));', 'dialog'))).toEqual([
      { user: 'żółw', realm: 'a\\b' },
    ]);
  });
});
