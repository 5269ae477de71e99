// The manual, as a new user meets it: in the installed package.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { blocksIn, examplesIn } from '@passwd-keyring/testing/guide';
import { ROOT, run } from '@passwd-keyring/testing/programs';
import { Project, PUBLIC_FOLDERS, packRoot, publishDependencies } from '@passwd-keyring/testing/published';
import { Registry } from '@passwd-keyring/testing/registry';
import { noTerminal } from '@passwd-keyring/testing/terminal';
import { replay, runScript } from '@passwd-keyring/testing/transcript';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';

const PACKAGE_PAGES = PUBLIC_FOLDERS.map((folder) => `${folder}/README.md`);
const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
  ...PACKAGE_PAGES,
];
const WITH_EXAMPLES = PAGES.filter((page) => blocksIn(page).some(({ language }) => /^(console|js)$/.test(language)));

/** These need a server, so the test that has one runs them. */
const RUN_ELSEWHERE = [
  { page: 'packages/connections/README.md', index: 0, by: 'packages/connections/test/oauth2.test.ts' },
];

let registry: Registry;
let project: Project;

beforeAll(async () => {
  registry = await new Registry().start();
  await publishDependencies(registry);
  project = await new Project(registry).install(await packRoot(registry));
});
afterAll(() => registry?.stop());

const proseOf = (file) => readFileSync(file, 'utf8').replace(/^```.*?^```$/gms, '');

function anchorsIn(file) {
  const headings = proseOf(file).match(/^#+ .*/gm) ?? [];
  return headings.map((line) =>
    line
      .replace(/^#+ /, '')
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-')
      .toLowerCase(),
  );
}

function linksIn(folder, page) {
  const file = join(folder, page);
  return [...proseOf(file).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)].map(([link, path, anchor]) => {
    const target = path ? join(dirname(file), path) : file;
    const isLive = existsSync(target) && (anchor === undefined || anchorsIn(target).includes(anchor));
    return { page, link, target, isLive };
  });
}

test.each([
  ['the clone', () => ROOT],
  ['the installed package', () => project.file('node_modules/passwd-keyring')],
])('every link in %s leads to its file and its heading', (_, folder) => {
  const links = PAGES.flatMap((page) => linksIn(folder(), page));
  expect(links.length).toBeGreaterThan(50);
  expect(links.filter(({ isLive }) => !isLive)).toEqual([]);
});

describe("a package's README, which is alone in its own tarball", () => {
  test('links to nothing outside the package', () => {
    const links = PACKAGE_PAGES.flatMap((page) => linksIn(ROOT, page));
    expect(links.filter(({ page, target }) => !target.startsWith(join(ROOT, dirname(page), sep)))).toEqual([]);
  });

  test('names only pages that the passwd-keyring package has', () => {
    const named = PACKAGE_PAGES.flatMap((page) => proseOf(join(ROOT, page)).match(/\bdocs\/[\w-]+\.md/g) ?? []);
    expect(named).toContain('docs/settings.md');
    expect(named.filter((page) => !existsSync(project.file(`node_modules/passwd-keyring/${page}`)))).toEqual([]);
  });
});

/** A block whose first line is a comment with only a file's name is that file. */
const fileNameOf = (code: string): string | undefined => /^(?:\/\/|#) (\S*\.\w+)\n/.exec(code)?.[1];

const extensionOf = (code: string): string => (/\brequire\(/.test(code) ? 'cjs' : 'mjs');

/** A page's `js` blocks, less those that one of its transcripts or another test runs. */
function scriptsIn(page: string): { name: string; code: string }[] {
  const commands = examplesIn(page, 'console').flatMap((code) => code.match(/^\$ .*\bnode .*/gm) ?? []);
  return examplesIn(page)
    .map((code, index) => ({ name: fileNameOf(code) ?? `example-${index}.${extensionOf(code)}`, code }))
    .filter((_, index) => !RUN_ELSEWHERE.some((other) => other.page === page && other.index === index))
    .filter(({ name }) => !commands.some((command) => command.split(' ').includes(name)));
}

test.each(RUN_ELSEWHERE)('$by runs the example that is left to it', ({ page, index, by }) => {
  expect(readFileSync(join(ROOT, by), 'utf8')).toContain(`examplesIn('${page}')[${index}]`);
});

test('no JavaScript escapes this test under another name', () => {
  const others = PAGES.filter((page) =>
    /^( +```js|```(javascript|[cm]js))\b/m.test(readFileSync(join(ROOT, page), 'utf8')),
  );
  expect(others).toEqual([]);
});

describe.skipIf(noGnomeKeyring || noTerminal)('every example runs as written', () => {
  test.concurrent.for(WITH_EXAMPLES)('in %s', async (page, { expect, onTestFinished }) => {
    const keyring = await startGnomeKeyring();
    const { bus } = keyring;
    const env = {
      ...Object.fromEntries(Object.entries(bus.env).filter(([name]) => !/^(npm_|NODE_ENV$)/i.test(name))),
      PATH: `${project.file('node_modules/.bin')}:${process.env.PATH}`,
      npm_config_progress: 'false',
      npm_config_update_notifier: 'false',
    };
    onTestFinished(async () => {
      await run('passwd-keyring', ['agent', 'stop'], { env });
      await keyring.stop();
    });
    const { home } = bus;
    const cwd = dirname(home.write('my-app/package.json', '{}'));
    await run('ln', ['-s', project.file('node_modules'), cwd]);

    for (const { language, code } of blocksIn(page)) {
      const name = fileNameOf(code);
      if (name) home.write(`my-app/${name}`, code);
      if (language !== 'console') continue;
      const { shown, pattern } = await replay(code, { cwd, env });
      expect(shown.replaceAll(home.path, '/home/ann')).toMatch(pattern);
    }

    // These come last: they may use what a transcript made, and must not change what it shows.
    const files = scriptsIn(page).map(({ name, code }) => home.write(`my-app/${name}`, code));
    const outcomes = await Promise.all(files.map((file) => runScript(file, { cwd, env })));
    expect(outcomes.filter(({ status }) => status !== 0)).toEqual([]);
  });
});
