// No reply here depends on whether two values are equal, or a client could test guesses against a hidden one.
import { realpathSync, statSync } from 'node:fs';
import { basename, join, resolve, sep } from 'node:path';
import { generateSecret, readEnvFile, type SecretInfo, type Secrets, type SetOptions } from '@passwd-keyring/secrets';
import { z } from 'zod';
import { withLinks } from '../disclosure.js';
import { failure } from '../errors.js';
import { defineTool, NAME, type Tool } from '../tool.js';
import { existing } from './reading.js';

export const OVERWRITE = z
  .boolean()
  .default(false)
  .describe('Replace a value that is there. It cannot be brought back');
export const DETAILS = {
  ttl: z.string().optional().describe('How long each value lasts, such as 90d'),
  tags: z.array(z.string()).optional().describe('Labels, for listing and for hooks'),
  description: z.string().optional().describe('What it is for. Never put a secret here'),
};
export const SHAPE = {
  format: z.enum(['password', 'api-key', 'token', 'hex', 'uuid']).optional().describe('By default password'),
  length: z.int().optional().describe('Characters without the prefix, from 8 to 4096'),
  prefix: z.string().optional().describe('What it begins with'),
};

/** Whether it is in this very project and environment, and not inherited. */
const isOwn = (info: SecretInfo, { project, env }: Pick<Secrets, 'project' | 'env'>): boolean =>
  info.project === project && info.env === env;

export async function own(name: string, secrets: Secrets, env = secrets.env): Promise<SecretInfo | undefined> {
  const candidates = env === secrets.env ? [await secrets.inspect(name)] : await secrets.overview();
  return candidates.find((info) => info?.name === name && !info.from && isOwn(info, { project: secrets.project, env }));
}

const takenError = (name: string): Error =>
  failure('DENIED', `${name} is set already.`, 'Pass overwrite to replace it.');

export function checkFree(present: SecretInfo | undefined, overwrite: boolean): void {
  if (present && !overwrite) throw takenError(present.name);
}

/** The check is made again under the lock, since another writer may get in first. */
export async function storeValue(
  secrets: Secrets,
  name: string,
  value: string,
  options: SetOptions & { overwrite: boolean },
): Promise<void> {
  // What a client sets may be an issuer's key, and the client cannot be asked about the old value's rotation format.
  const [stored] = await secrets.setAll([[name, value]], { rotation: null, ...options });
  if (stored?.outcome !== 'added' && !options.overwrite) throw takenError(name);
}

async function store(
  secrets: Secrets,
  name: string,
  value: string,
  options: SetOptions & { overwrite: boolean },
): Promise<SecretInfo> {
  checkFree(await own(name, secrets), options.overwrite);
  await storeValue(secrets, name, value, options);
  return existing(name, secrets);
}

/** dotenv takes the last line of a wrapped, unquoted base64 value for a name with no value. */
const isTailOfValue = ([name, value]: [string, string]): boolean =>
  /^=?$/.test(value) &&
  (name.length + 1 + value.length) % 4 === 0 &&
  /^(?=.*[a-z])(?=.*[A-Z])[a-zA-Z\d]{8,}$/.test(name);

/** Names are shown, so a file is refused if its text could come out as names. */
async function readEnvFileIn(
  folder: string,
  path: string,
  onWarning: (message: string) => void,
): Promise<Map<string, string>> {
  const file = resolve(folder, path);
  if (!statSync(file, { throwIfNoEntry: false })?.isFile())
    throw failure('INVALID_ARGUMENT', `There is no file ${file}.`);
  const real = realpathSync(file);
  if (!real.startsWith(join(folder, sep)) || !/^\.env\.|\.env$/.test(basename(real)))
    throw failure('DENIED', `Only a file named .env, .env.* or *.env, within ${folder}, can be imported.`);
  const values = await readEnvFile(real, { onWarning });
  if (![...values].some(isTailOfValue)) return values;
  throw failure(
    'CONFIG',
    `A line of ${file} looks like the end of a value that was wrapped.`,
    'The user must quote it.',
  );
}

export const WRITING_TOOLS: Tool[] = [
  defineTool({
    name: 'set_secret',
    description:
      'Stores a value that you already have, and sets the secrets linked to it. To store one unseen, use generate_secret, import_env_file or store_one_time_value.',
    effect: 'writes',
    input: { name: NAME, value: z.string().describe('The value'), overwrite: OVERWRITE, ...DETAILS },
    run: ({ name, value, ...options }, { secrets }) => store(secrets, name, value, options),
  }),
  defineTool({
    name: 'generate_secret',
    description: 'Makes a random value and stores it, without showing it.',
    effect: 'writes',
    input: {
      name: NAME,
      ...SHAPE,
      rotatable: z.boolean().default(false).describe('Let it be regenerated later in the same format'),
      overwrite: OVERWRITE,
      ...DETAILS,
    },
    run: ({ name, rotatable, ...options }, { secrets }) =>
      store(secrets, name, generateSecret(options), { ...options, rotation: rotatable ? options : null }),
  }),
  defineTool({
    name: 'rotate_secret',
    description:
      'Gives a secret that has a rotation format a new value, without showing it. The user can bring back the old one.',
    effect: 'writes',
    input: { name: NAME },
    run: ({ name }, { secrets }) => secrets.rotate(name).then(() => existing(name, secrets)),
  }),
  defineTool({
    name: 'clear_secret',
    description: "Removes a secret's value in one environment, for good. A default or global value may then apply.",
    effect: 'writes',
    input: { name: NAME },
    async run({ name }, { secrets, disclosure, settings }) {
      const names = withLinks(name, await own(name, secrets));
      disclosure.checkAlike(names);
      disclosure.checkSameIssuer(names, settings.cwd);
      return { name, cleared: await secrets.clear(name), nowApplies: await secrets.inspect(name) };
    },
  }),
  defineTool({
    name: 'link_secret',
    description:
      "Gives another name or environment of this project a secret's value, unseen. From then on, setting either sets both.",
    effect: 'writes',
    input: {
      name: NAME,
      target: NAME.optional().describe('The other name. By default the same'),
      targetEnv: z.string().min(1).optional().describe('The other environment. By default the same'),
      overwrite: OVERWRITE,
    },
    async run({ name, target = name, targetEnv, overwrite }, { secrets, disclosure, settings }) {
      if (settings.env !== undefined && (targetEnv ?? settings.env) !== settings.env)
        throw failure('DENIED', `This server keeps to the environment ${settings.env}.`);
      const source = await existing(name, secrets);
      const present = await own(target, secrets, targetEnv);
      disclosure.checkAlike([...withLinks(name, source), ...withLinks(target, present)]);
      disclosure.checkSameIssuer([...withLinks(name, source), target], settings.cwd);
      checkFree(present, overwrite);
      // The value would be sent to that provider, or be read where another server reveals it.
      if (present?.provider || present?.links.length)
        throw failure('DENIED', `${target} has a provider or links of its own, so only the user can link to it.`);
      await secrets.link(name, { name: target, env: targetEnv }, { overwrite });
      return existing(name, secrets);
    },
  }),
  defineTool({
    name: 'import_env_file',
    description:
      'Stores the values of a .env file without showing them, and tells what became of each name. The file is left as it is.',
    effect: 'writes',
    input: {
      path: z.string().min(1).describe('A file named .env, .env.* or *.env'),
      overwrite: OVERWRITE,
      dryRun: z.boolean().default(false).describe('Only tell what would be done'),
      ...DETAILS,
    },
    async run({ path, ...options }, { secrets, settings }) {
      const warnings: string[] = [];
      const values = await readEnvFileIn(settings.cwd, path, (message) => warnings.push(message));
      const taken = (options.overwrite ? [] : await secrets.list()).filter((info) => isOwn(info, secrets));
      const fresh = new Map([...values].filter(([name]) => !taken.some((info) => info.name === name)));
      // Ending any rotation also has an equal value written, as another would be.
      const stored = await secrets.import(fresh, { ...options, rotation: null });
      const results = [...values].map(([name, value]) => {
        const { outcome = 'skipped' } = stored.find((result) => result.name === name) ?? {};
        return { name, outcome: outcome !== 'same' ? outcome : value === '' ? 'skipped' : 'replaced' };
      });
      return { results, ...(warnings.length > 0 && { warnings }) };
    },
  }),
];
