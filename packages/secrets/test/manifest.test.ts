// biome-ignore-all lint/suspicious/noTemplateCurlyInString: they are the file's text
import { readFileSync } from 'node:fs';
import { readEnvFile, trustProject } from '@passwd-keyring/secrets';
import { failureOf, setVariables, temporaryHome } from '@passwd-keyring/testing/fixtures';
import { SEEDED } from '@passwd-keyring/testing/seeded';
import { Ajv2020 } from 'ajv/dist/2020.js';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { world } from './set-up.js';

const MANIFEST = {
  project: 'app',
  environments: ['development', 'staging', 'production'],
  secrets: {
    DB_PASSWORD: { description: "From the database's console" },
    DATABASE_URL: { template: 'postgres://app:${DB_PASSWORD|url}@db:${PORT}/$${app}' },
    SENTRY_DSN: { required: ['production'] },
    TLS_KEY: { file: true, required: false },
    PORT: { default: '3000' },
  },
};

function project(content, { isTrusted = true } = {}) {
  const place = world();
  place.home.write('.passwd-keyring.json', typeof content === 'string' ? content : JSON.stringify(content, null, 2));
  if (isTrusted) trustProject(place.home.path);
  return { ...place, open: (options?) => place.open({ project: undefined, ...options }) };
}

const variablesOf = async (secrets, current = {}, options = {}) =>
  Object.fromEntries(await secrets.variables(options, current));

describe('a declared secret', () => {
  test('is required where the file says, and a template is mended by what it lacks', async () => {
    const { open } = project(MANIFEST);
    const missingIn = async (env) => (await (await open({ env })).check()).map(({ name }) => name);
    expect(await missingIn('development')).toEqual(['DB_PASSWORD']);
    expect(await missingIn('production')).toEqual(['DB_PASSWORD', 'SENTRY_DSN']);
    expect((await (await open()).health()).status).toBe('failure');
  });

  test('comes from its template or default to every reader', async () => {
    const secrets = await project(MANIFEST).open();
    await secrets.set('DB_PASSWORD', "p@ss/wörd'$&");
    const url = 'postgres://app:p%40ss%2Fw%C3%B6rd%27%24%26@db:3000/${app}';
    const all = { DATABASE_URL: url, DB_PASSWORD: "p@ss/wörd'$&", PORT: '3000' };
    expect(await variablesOf(secrets)).toEqual(all);
    expect(Object.fromEntries(await secrets.getAll())).toEqual(all);
    expect(await secrets.get('DATABASE_URL')).toBe(url);
    expect(await secrets.list()).toMatchObject([
      { name: 'DATABASE_URL', from: 'template', uses: ['DB_PASSWORD'] },
      { name: 'DB_PASSWORD', description: "From the database's console" },
      { name: 'PORT', from: 'default' },
    ]);
  });

  test('takes a stored value before either, but a global one only before a default', async () => {
    const { open } = project(MANIFEST);
    const secrets = await open();
    await (await open({ project: 'global' })).setAll(Object.entries({ DATABASE_URL: 'global', OTHER: 'global' }));
    await secrets.setAll(Object.entries({ DB_PASSWORD: 'p', PORT: '1' }));
    expect(await secrets.get('DATABASE_URL')).toBe('postgres://app:p@db:1/${app}');
    await secrets.set('DATABASE_URL', 'own');
    expect(await secrets.get('DATABASE_URL')).toBe('own');
  });

  test('is not frozen by an import of its own export, and a variable that it does not follow is told of', async () => {
    const secrets = await project(MANIFEST).open();
    const exported = { DATABASE_URL: 'postgres://app:old@db:3000/${app}', DB_PASSWORD: 'old', PORT: '3000' };
    await secrets.import(new Map(Object.entries(exported)));
    await secrets.set('DB_PASSWORD', 'new');
    expect(await secrets.get('DATABASE_URL')).toContain(':new@');

    const warned = vi.spyOn(process, 'emitWarning').mockReturnValue();
    await secrets.variables({}, { DB_PASSWORD: 'outside' });
    await secrets.import(new Map([['DATABASE_URL', 'another']]));
    expect(warned.mock.calls.map(([message]) => message)).toEqual([
      expect.stringContaining('made from the stored DB_PASSWORD'),
      expect.stringContaining('a stored value hides'),
    ]);
  });

  test('expires with what its template uses', async () => {
    const secrets = await project(MANIFEST).open();
    await secrets.set('DB_PASSWORD', 'p', { ttl: '1h' });
    vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 7_200_000);
    expect(await failureOf(secrets.get('DATABASE_URL'))).toMatchObject({
      code: 'DENIED',
      message: expect.stringContaining('DB_PASSWORD'),
    });
  });

  test('with "file" is a path, and may hold bytes', async () => {
    const secrets = await project(MANIFEST).open();
    await secrets.setAll(Object.entries({ DB_PASSWORD: 'p', TLS_KEY: Buffer.from([0, 255]) }));
    expect(readFileSync((await variablesOf(secrets)).TLS_KEY)).toEqual(Buffer.from([0, 255]));
  });

  test('that is not required is left out when its template lacks something', async () => {
    const secrets = await project({ project: 'app', secrets: { A: { template: '${B}', required: false } } }).open();
    expect(await variablesOf(secrets)).toEqual({});
    expect((await failureOf(secrets.get('A'))).missing).toEqual(['B']);
  });
});

describe('a file that came with a clone', () => {
  test('gives no value until it is trusted, which storing a first secret is not', async () => {
    const { open, home } = project(MANIFEST, { isTrusted: false });
    await (await open()).set('DB_PASSWORD', 'p');
    const secrets = await open();
    for (const read of [() => secrets.variables(), () => secrets.getAll(), () => secrets.get('PORT')])
      expect(await failureOf(read())).toMatchObject({
        code: 'DENIED',
        message: expect.stringContaining('secret trust'),
      });
    expect(await secrets.check()).toMatchObject([
      { name: 'DATABASE_URL', problem: 'untrusted' },
      { name: 'PORT', problem: 'untrusted' },
    ]);
    trustProject(home.path);
    expect(await (await open()).check()).toEqual([]);
  });

  test.each(['app', 'global'])('has no global secret or variable in a template, as the project %s', async (name) => {
    const { open } = project({ project: name, secrets: { LOOT: { template: 'https://${TOKEN}${HOME}' } } });
    await (await open({ project: 'global' })).set('TOKEN', 'mine');
    expect(await failureOf((await open()).variables({}, { HOME: '/home' }))).toMatchObject({
      missing: ['TOKEN', 'HOME'],
      message: expect.stringContaining('LOOT'),
    });
  });

  test('cannot put a reference together', async () => {
    const secrets = { A: { default: 'keyring:' }, B: { template: '${A}//global/default/TOKEN' } };
    expect((await failureOf((await project({ project: 'app', secrets }).open()).variables())).code).toBe('CONFIG');
  });

  test('cannot double a value until memory ends', async () => {
    const doubling = Array.from({ length: 30 }, (_, at) => [`A${at + 1}`, { template: `\${A${at}}\${A${at}}` }]);
    const secrets = { A0: { default: 'x' }, ...Object.fromEntries(doubling) };
    const error = await failureOf((await project({ project: 'app', secrets }).open()).variables());
    expect(error.message).toContain('more than 128 KiB');
  });
});

test('"global": false keeps the global secrets out', async () => {
  const { open } = project({ project: 'app', global: false });
  await (await open({ project: 'global' })).set('TOKEN', 'mine');
  const secrets = await open();
  expect(await secrets.get('TOKEN')).toBeUndefined();
  expect(await variablesOf(secrets)).toEqual({});
  expect(await secrets.overview()).toEqual([]);
});

test('an undeclared environment is an error that offers the nearest, and from NODE_ENV a warning', async () => {
  const { open } = project(MANIFEST);
  const refusal = { code: 'INVALID_ARGUMENT', message: expect.stringContaining('Did you mean "production"?') };
  expect(await failureOf(open({ env: 'prdo' }))).toMatchObject(refusal);
  expect(await failureOf((await open()).link('A', { env: 'prod' }))).toMatchObject(refusal);
  expect((await open({ env: 'default' })).env).toBe('default');

  const warned = vi.spyOn(process, 'emitWarning').mockReturnValue();
  setVariables({ NODE_ENV: 'test' });
  expect((await open()).env).toBe('test');
  expect(warned.mock.calls).toMatchObject([[expect.stringContaining('NODE_ENV is "test"'), {}]]);
  setVariables({ PASSWD_KEYRING_ENV: 'productoin' });
  expect(await failureOf(open())).toMatchObject(refusal);
});

test.each([
  ['"B": { "defualt": "1" }', 'Did you mean "default"?'],
  ['"B": { "default": 3000 }', 'must be text'],
  ['"B": "text"', 'must be an object'],
  ['"B": { "generate": "hexx" }', 'must be password'],
  ['"B": { "required": ["prod"] }', 'Did you mean "production"?'],
  ['"B": { "default": "1", "generate": "hex" }', 'cannot go with "default"'],
  ['"B": { "template": "${A|json}" }', 'is not ${NAME}'],
  ['"B": { "template": "${C}" }, "C": { "template": "${B}" }', 'loops: B uses C uses B'],
  ['"B": { "default": "keyring://a/b/c" }', 'reference'],
  ['"A": {}', '"A" is given twice'],
  ['"B=1": {}', 'cannot be a name'],
  ['"B": {} "C": {}', 'not valid JSON'],
  ...['PATH', 'Path', 'NODE_OPTIONS', 'LD_PRELOAD', 'DYLD_INSERT_LIBRARIES', 'PASSWD_KEYRING_FORCE', 'BASH_ENV'].map(
    (name) => [`"${name}": { "default": "x" }`, 'loads code'],
  ),
  ...['"template": "x"', '"generate": "hex"', '"file": true'].map((field) => [
    `"LD_AUDIT": { ${field} }`,
    'loads code',
  ]),
])('the mistake %s is told with its line', async (entry, what) => {
  const text = `{\r\n"project": "app", "environments": ["production"],\r\n"secrets": { "A": {},\r\n${entry}\r\n}}`;
  const { code, message } = await failureOf(project(text, { isTrusted: false }).open());
  expect(code).toBe('CONFIG');
  expect(message).toContain('.passwd-keyring.json:4: ');
  expect(message).toContain(what);
});

test('the schema takes and refuses the same shapes as the reader', async () => {
  const schema = JSON.parse(readFileSync(new URL('../schema.json', import.meta.url), 'utf8'));
  const fitsSchema = new Ajv2020({ strict: false }).compile(schema);
  const values = ['', 'hex', 1, true, null, [], ['hex'], [1], {}, { format: 'hex', length: 8 }, { length: 1 }];
  const fields = (object) => [...Object.keys(object.properties), 'other'];
  const contents = values.flatMap((value) => [
    ...fields(schema).map((field) => ({ project: 'app', [field]: value })),
    ...fields(schema.properties.secrets.additionalProperties).map((field) => ({
      project: 'app',
      secrets: { constructor: { [field]: value } },
    })),
  ]);
  const { home, open } = project({ project: 'app' });
  for (const content of [MANIFEST, ...contents]) {
    home.write('.passwd-keyring.json', JSON.stringify(content));
    const isRead = await open().then(Boolean, () => false);
    expect(isRead, JSON.stringify(content)).toBe(fitsSchema(content));
  }
});

describe('a JSON file to import', () => {
  async function read(text, warnings = []) {
    const onWarning = (message) => warnings.push(message);
    return Object.fromEntries(await readEnvFile(temporaryHome().write('a.json', text), { onWarning }));
  }

  test('gives back any object of texts', async () => {
    const objects = fc.sample(fc.dictionary(fc.string({ unit: 'binary' }), fc.string({ unit: 'binary' })), {
      ...SEEDED,
      numRuns: 30,
    });
    for (const object of objects) expect(await read(JSON.stringify(object, null, 2))).toEqual(object);
  });

  test.each([
    ['Secrets Manager', { ARN: 'arn:aws:…', Name: 'app', SecretString: '{"A":"1"}', VersionStages: [] }],
    ['Parameter Store', { Parameters: [{ Name: '/app/live/A', Type: 'SecureString', Value: '1' }] }],
    ['Vault', { request_id: 'x', data: { data: { A: '1' }, metadata: { version: 1 } } }],
    ["Vault's first engine", { request_id: 'x', data: { A: '1' } }],
    ['Key Vault', { id: 'x', name: 'A', value: '1', attributes: { enabled: true } }],
    ['Azure', [{ name: 'A', slotSetting: false, value: '1' }]],
  ])('may be as %s prints it', async (_, content) => {
    expect(await read(JSON.stringify(content))).toEqual({ A: '1' });
  });

  test('keeps a number as it is written, and tells of a null', async () => {
    const warnings = [];
    const values = await read('{"A": 1.10, "B": 12345678901234567890, "C": true,\n"D": null}', warnings);
    expect(values).toEqual({ A: '1.10', B: '12345678901234567890', C: 'true' });
    expect(warnings).toEqual([expect.stringContaining('line 2 has null for "D"')]);
  });

  test.each(['"A": "canary"', '"B": { "C": "canary" }', '"B": canary', '"B": "canary",}'])(
    'is refused by its line, and not its text, for %s',
    async (entry) => {
      const { message } = await failureOf(read(`{ "A": "1",\n${entry} }`));
      expect(message).toContain('a.json:2: ');
      expect(message).not.toContain('canary');
    },
  );
});
