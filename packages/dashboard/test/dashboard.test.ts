import { once } from 'node:events';
import { get } from 'node:http';
import { getKeyring } from '@passwd-keyring/auto';
import { startDashboard } from '@passwd-keyring/dashboard';
import { openSecrets, trustProject } from '@passwd-keyring/secrets';
import { noChromium, startChromium } from '@passwd-keyring/testing/chromium';
import { atLocalHour, closing, failureOf, forThisTest, setVariables } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { output, ROOT } from '@passwd-keyring/testing/programs';
import { describe, expect, test } from 'vitest';

const CANARY = 'canary-5f3a';

async function started(file = {}, given = {}) {
  const daemon = await forThisTest(startGnomeKeyring());
  const { home } = daemon.bus;
  atLocalHour(12);
  setVariables({ NODE_ENV: undefined });
  home.write('.passwd-keyring.json', JSON.stringify({ project: 'shop', ...file }));
  trustProject(home.path);
  const open = (options = {}) =>
    closing(openSecrets({ project: 'shop', env: 'default', cwd: home.path, interactive: false, ...given, ...options }));
  const secrets = await open();
  return { daemon, home, open, secrets, dashboard: await closing(startDashboard(secrets)) };
}

/** Runs a line of the page in a shell, with a new value as its input. */
function typed(line, cwd) {
  const command = `'${process.execPath}' '${ROOT}bin/passwd-keyring.js'`;
  return output('sh', ['-c', line.replace('passwd-keyring', command)], { cwd, input: 'a new value' });
}

async function statusOf(url, options = {}) {
  const [response] = await once(get(url, options), 'response');
  response.destroy();
  return response.statusCode;
}

describe.skipIf(noGnomeKeyring)('the server', () => {
  test('answers only a GET with its token, under its own name', async () => {
    const { dashboard, secrets } = await started();
    const { origin, search, port, hostname } = new URL(dashboard.url);
    for (const path of ['/', '/events']) {
      const url = origin + path + search;
      expect([await statusOf(url), await statusOf(url, { headers: { host: `localhost:${port}` } })]).toEqual([
        200, 200,
      ]);
      for (const query of ['', '?token=', `${search}x`, search.slice(0, -1), '?ticket='])
        expect(await statusOf(origin + path + query)).toBe(403);
      for (const host of [`rebound.invalid:${port}`, '127.0.0.1:1'])
        expect(await statusOf(url, { headers: { host } })).toBe(403);
      expect(await statusOf(url, { method: 'POST' })).toBe(405);
    }
    expect([hostname, await statusOf(`${origin}/other${search}`)]).toEqual(['127.0.0.1', 404]);
    // This is loopback too, and would answer if it listened on every address.
    expect((await failureOf(statusOf(`http://127.0.0.2:${port}/`))).code).toBe('ECONNREFUSED');
    expect((await failureOf(startDashboard(secrets, { port: Number(port) }))).code).toBe('CONFIG');
    expect(new URL((await closing(startDashboard(secrets))).url).search).not.toBe(search);
  });
});

describe.skipIf(noGnomeKeyring || noChromium)('the page', () => {
  async function visit(url, options = {}) {
    const page = await (await (await startChromium()).newContext(options)).newPage();
    page.setDefaultTimeout(30_000);
    const [complaints, events] = [[], []];
    page.on('console', (message) => complaints.push(message.text())).on('pageerror', (error) => complaints.push(error));
    const devtools = await page.context().newCDPSession(page);
    devtools.on('Network.eventSourceMessageReceived', ({ data }) => events.push(data));
    await devtools.send('Network.enable');
    await page.goto(url);
    const sees = (selector, text) => page.locator(selector, { hasText: text }).first().waitFor();
    return { page, complaints, events, sees };
  }

  test('starts empty, follows each change, shows names as text, and never gets a value', async () => {
    const { dashboard, secrets, open } = await started();
    const { page, complaints, events, sees } = await visit(dashboard.oneTimeUrl);
    await sees('#environments', 'No secrets yet');
    expect(await page.textContent('#where')).toBe('Environment default · backend secret-service');

    const markup = '<script>alert(1)</script><b>bold';
    await secrets.set(markup, CANARY, { ttl: '90d', tags: [markup], description: markup });
    await secrets.link(markup, { name: 'COPY', env: markup });
    await secrets.rotate(markup, { format: 'hex' });
    const rotated = await secrets.get(markup);
    await secrets.set('OLD', CANARY, { ttl: 1 });
    await (await open({ project: 'other' })).set('FOREIGN', CANARY);
    await output('secret-tool', ['store', '--label=x', 'group', 'shop', 'realm', 'production', 'user', 'BY_HAND'], {
      input: CANARY,
    });
    await sees('#environments tr', 'BY_HAND');
    await sees('#health tr', /expired.*OLD/);
    await sees('#expiry tr', /bold.*in 90 days.*hex/);
    await sees('#links li', `COPY shop / ${markup}`);
    await sees('#audit tr', 'rotation');
    expect([await page.locator('main b, main script').count(), complaints]).toEqual([0, []]);
    const everything = [await page.content(), ...events].join();
    expect(events.join()).toContain('BY_HAND');
    for (const hidden of [CANARY, rotated, 'FOREIGN']) expect(everything).not.toContain(hidden);
  });

  test('leads with what any environment lacks, and each command that it gives mends that', async () => {
    const { dashboard, open, home } = await started({ environments: ['staging', 'production'], required: ['A KEY'] });
    const [usual, staging, production] = [
      await open(),
      await open({ env: 'staging' }),
      await open({ env: 'production' }),
    ];
    await usual.set('A KEY', CANARY, { description: 'For billing', tags: ['web'] });
    await production.set('A KEY', '');
    await staging.set('OLD', CANARY, { ttl: 1 });
    await staging.set('-SOON', CANARY, { expires: new Date(Date.now() + 3 * 3_600_000) });
    await staging.set('SWAPPED', CANARY, { ttl: '90d' });
    await (await closing(getKeyring({ group: 'shop' }))).setPassword('SWAPPED', 'by another program', 'staging');
    const { page, sees } = await visit(dashboard.url, { timezoneId: 'Asia/Tokyo', locale: 'en-GB' });

    await sees('main > :first-child h2', '4 findings in production, staging');
    await sees('#health tr', /missing A KEY shop . production/);
    await sees('#health tr', /expired OLD shop . staging/);
    await sees('#health tr', /replaced SWAPPED/);
    const { expiresAt } = await staging.inspect('-SOON');
    const inTokyo = expiresAt.toLocaleTimeString('en-GB', { timeZone: 'Asia/Tokyo', timeStyle: 'short' });
    await sees('#health tr', new RegExp(`expiring -SOON.*in 3 hours.*${inTokyo}`));
    const cellsOf = (name) => page.locator('#environments tr', { hasText: name }).locator('th, td').allTextContents();
    expect(await cellsOf('A KEY')).toEqual(['A KEY webFor billing', 'set', 'from default', 'missing empty']);
    expect(await cellsOf('OLD')).toEqual(['OLD', 'not set', 'expired ', 'not set']);

    for (const line of await page.locator('#health .command code').allTextContents()) await typed(line, home.path);
    // It keeps its lifetime of a moment.
    await staging.clear('OLD');
    await sees('#health', /healthy.*missing in: default, staging, production/);
  });

  test("follows the project file and the branch, and an empty project's hint works anywhere", async () => {
    const { dashboard, home } = await started(
      { branches: { live: 'production' } },
      { project: undefined, env: undefined },
    );
    const { page, sees } = await visit(dashboard.url);
    await sees('#environments', 'No secrets yet');
    await typed(await page.textContent('#environments code'), '/');
    await sees('#environments tr', 'NAME');

    home.write('.git/HEAD', 'ref: refs/heads/live\n');
    await sees('#where', 'Environment production');
    home.write('.passwd-keyring.json', '{ "project": "shop", oops }');
    await sees('#error', '.passwd-keyring.json:1');
    home.write('.passwd-keyring.json', JSON.stringify({ project: 'shop', secrets: { NEW: { required: ['qa'] } } }));
    await sees('#health tr', /missing NEW shop . qa/);
  });

  test('follows the project to another store', async () => {
    const { dashboard, secrets, home } = await started({ required: ['KEY'] });
    await secrets.set('KEY', CANARY);
    const { sees } = await visit(dashboard.url);
    await sees('#health', 'healthy');
    setVariables({ PASSWD_KEYRING_MASTER_PASSWORD: 'master' });
    await typed('passwd-keyring migrate --group shop --from secret-service --to pwsafe3 --switch', home.path);
    await typed('passwd-keyring secret clear KEY', home.path);
    await sees('#where', 'backend pwsafe3');
    await sees('#health tr', /missing KEY/);
  });

  test('shows what would stop run, with commands that work from any folder and for an undeclared NODE_ENV', async () => {
    const declared = { SESSION: { generate: 'hex' }, CERT: {}, PASSWORD: {}, URL: { template: `db://\${PASSWORD}` } };
    const { dashboard, secrets } = await started({ environments: ['qa'], secrets: declared }, { env: undefined });
    await secrets.set('CERT', Buffer.from([0xff]));
    setVariables({ NODE_ENV: 'test' });
    const { page, sees } = await visit(dashboard.url);
    await sees('#health tr', /not text CERT shop . default.*"file": true/);
    await sees('#environments tr', /^URL.*needs PASSWORD/);
    for (const line of await page.locator('#health .command code').allTextContents())
      await typed(line, '/').catch((error) => expect(error.message).toContain('Still needed'));
    await sees('#health', /healthy/);
  });

  test('with 500 secrets on a phone, works by keyboard, and a drawing keeps scroll, focus and selection', async () => {
    const { dashboard, secrets } = await started({ required: ['LACKING'] }, { force: 'memory' });
    const long = 'L'.repeat(150);
    await secrets.setAll([long, ...Array.from({ length: 499 }, (_, at) => `S${at + 100}`)].map((name) => [name, 'v']));
    const { page, sees } = await visit(dashboard.url, {
      viewport: { width: 390, height: 800 },
      permissions: ['clipboard-read', 'clipboard-write'],
    });
    await sees('#environments h2', '501');
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(390);

    for (let step = 0; step < 6; step++) await page.keyboard.press('Tab');
    await page.keyboard.type('lack');
    await sees('#environments h2', '1 of 501');
    await page.keyboard.press('Tab');
    await page.keyboard.press('Enter');
    expect(await page.evaluate('navigator.clipboard.readText()')).toMatch(/^passwd-keyring secret set .* LACKING$/);
    await page.fill('#filter', '');

    await page.setViewportSize({ width: 1000, height: 800 });
    await page.focus('#health button');
    const row = page.locator('#environments code', { hasText: 'S400' });
    await row.evaluate((name) => {
      name.scrollIntoView();
      getSelection().selectAllChildren(name);
    });
    const state = async () => ({
      top: Math.round((await row.boundingBox()).y),
      ...(await page.evaluate('({ focus: document.activeElement.tagName, selection: String(getSelection()) })')),
    });
    const before = await state();
    await secrets.set('A_NEW_ROW', 'v');
    await sees('#environments h2', '502');
    expect(await state()).toEqual({ top: expect.closeTo(before.top, -1), focus: 'BUTTON', selection: 'S400' });
    expect((await page.locator('#environments thead th').first().boundingBox()).y).toBeGreaterThan(0);

    await page.keyboard.press('Shift+Tab');
    await page.keyboard.type('S4');
    await sees('#environments h2', '100 of 502');
    expect((await row.boundingBox()).y).toBeGreaterThan(0);
  });

  test('loads in a seventh tab, and gives the right advice after the master password has changed', async () => {
    const options = { force: 'pwsafe3', masterPassword: 'old', iterations: 2048 };
    const { dashboard, secrets, home } = await started({}, options);
    await secrets.set('KEY', CANARY);
    const { page, sees } = await visit(dashboard.url);
    for (let tabs = 1; tabs < 8; tabs++) {
      const tab = await page.context().newPage();
      await tab.goto(dashboard.url);
      await tab.locator('#environments', { hasText: 'KEY' }).waitFor();
    }
    await typed('PASSWD_KEYRING_MASTER_PASSWORD=old passwd-keyring vault passwd', home.path);
    await sees('#error', 'start it again with the new one');
    expect(await page.textContent('#error')).not.toContain('Reload');
  });

  test('follows the colour scheme, and says when the store is locked or the server is gone', async () => {
    const { dashboard, secrets, daemon } = await started();
    await secrets.set('KEY', CANARY);
    const { page, sees } = await visit(dashboard.url);
    await sees('#environments', 'KEY');
    const background = async (colorScheme) => {
      await page.emulateMedia({ colorScheme });
      return page.evaluate('getComputedStyle(document.body).backgroundColor');
    };
    expect(await background('dark')).not.toBe(await background('light'));
    await daemon.lock();
    await sees('#error', /lock/i);
    expect(await page.locator('#health').count()).toBe(0);
    await dashboard.close();
    await sees('#connection', 'Disconnected');
    await sees('[role=alert]', 'The server has stopped');
  });
});
