// The commands that store, read and describe one secret.

import { generateSecret, type SecretInfo, type Secrets, type SetOptions } from '@passwd-keyring/secrets';
import { Option } from 'commander';
import type { OptionsOf, Parent } from '../../command.js';
import { Failure } from '../../failure.js';
import { clipOption } from '../../flags.js';
import { readInput, readSecret } from '../../input.js';
import { printTable } from '../../output/table.js';
import { writeOut } from '../../output/write-out.js';
import { printable, printData, quoted, tell, warnOfUnused } from '../../output.js';
import { defineProjectCommand, describeScope, openProject } from '../../project.js';
import {
  descriptionOption,
  expiresOption,
  FORMATS,
  lengthOption,
  prefixOption,
  providerOption,
  rotationFormatOption,
  rotationLengthOption,
  rotationPrefixOption,
  tagOption,
  ttlOption,
} from './flags.js';

const STATE_COLOURS = { fresh: 'green', stale: 'yellow', expired: 'red' } as const;

/** Those in which the project itself has this name. It is for a hint, so a store that may not be listed gives none. */
async function environmentsWith(secrets: Secrets, name: string): Promise<string[]> {
  const all = await secrets.overview().catch(() => []);
  return all.filter((info) => info.name === name && info.project === secrets.project).map(({ env }) => env);
}

/** Only a person is told where else it is, since finding that out lists the store. */
async function notSet(secrets: Secrets, name: string): Promise<Failure> {
  const others = process.stderr.isTTY ? await environmentsWith(secrets, name) : [];
  const hint = others.length > 0 ? ` It is set in: ${others.join(', ')}. Choose one with --env.` : '';
  return new Failure('notFound', `There is no secret ${quoted(name)} in ${describeScope(secrets)}.${hint}`);
}

const describeSource = ({ from, project, env }: SecretInfo): string =>
  from ? `The project file's ${from}` : `The value from the project ${project}, environment ${env}`;

async function readBytes(): Promise<Buffer> {
  const bytes = process.stdin.isTTY ? undefined : await readInput();
  if (!bytes?.length) throw new Failure('usage', '--bytes takes standard input, and there was none.');
  return bytes;
}

const declareSet = (secret: Parent) =>
  defineProjectCommand(secret, 'set <name>', {
    summary: 'store a secret, from a hidden prompt or standard input',
    hint: 'The value is never an argument: type it at the prompt, or pipe it in.',
    examples: ['secret set API_KEY --env production --ttl 90d'],
  })
    .addOption(tagOption)
    .addOption(descriptionOption)
    .addOption(ttlOption)
    .addOption(expiresOption)
    .addOption(rotationFormatOption)
    .addOption(rotationLengthOption)
    .addOption(rotationPrefixOption)
    .addOption(providerOption)
    .option('--bytes', 'store standard input as it is');

/** Other commands take some of these too. */
type SetFlags = OptionsOf<typeof declareSet>;

export function setOptionsOf(options: SetFlags): SetOptions {
  const {
    tag,
    description,
    provider,
    rotationFormat: format,
    rotationLength: length,
    rotationPrefix: prefix,
  } = options;
  if ((format ?? 'none') === 'none' && (length ?? prefix) !== undefined)
    throw new Failure('usage', '--rotation-length and --rotation-prefix need a --rotation-format.');
  return {
    tags: tag,
    description,
    rotation: format === 'none' ? null : format && { format, length, prefix },
    provider: provider === 'none' ? null : provider,
    ttl: options.ttl === 'never' ? null : options.ttl,
    expires: options.expires,
  };
}

export function addValueCommands(secret: Parent): void {
  declareSet(secret).action(async (name, options) => {
    const settings = setOptionsOf(options);
    const secrets = await openProject(options, 'ask');
    // This checks the name and unlocks the store before anything is typed.
    await secrets.inspect(name);
    await secrets.set(name, await (options.bytes ? readBytes() : readSecret(`Value of ${quoted(name)}: `)), settings);
    printData(options, options.json && (await secrets.inspect(name)));
    tell(`Stored ${quoted(name)} in ${describeScope(secrets)}.`);
  });

  defineProjectCommand(secret, 'get <name>', {
    summary: "print a secret's value",
    examples: ['secret get API_KEY'],
  })
    .addOption(clipOption)
    .action(async (name, options) => {
      const secrets = await openProject(options);
      const value = await secrets.get(name);
      if (value === undefined) throw await notSet(secrets, name);
      if (options.clip) {
        if (typeof value !== 'string')
          throw new Failure('usage', `${quoted(name)} is bytes, and the clipboard takes text.`);
        await (await import('../../output/clipboard.js')).copyToClipboard(options, quoted(name), value);
      } else if (typeof value === 'string') printData(options, { name, value }, value);
      else if (options.json) printData(options, { name, base64: value.toString('base64') });
      else writeOut({}, value);
    });

  defineProjectCommand(secret, 'clear <name>', {
    summary: "remove a secret's value in one environment",
    examples: ['secret clear API_KEY --env staging'],
  }).action(async (name, options) => {
    const secrets = await openProject(options, 'clear');
    const cleared = await secrets.clear(name);
    const other = await secrets.inspect(name);
    const rest = other ? ` ${describeSource(other)} applies.` : '';
    if (!cleared)
      throw new Failure('notFound', `There is no secret ${quoted(name)} in ${describeScope(secrets)}.${rest}`);
    printData(options, { cleared: 1 });
    tell(`Cleared ${quoted(name)} from ${describeScope(secrets)}.${rest}`);
  });

  defineProjectCommand(secret, 'list [glob]', {
    summary: 'list the secrets, without their values',
    examples: ["secret list 'DB_*' --stale"],
  })
    .option('--glob <pattern>', 'only names that match')
    .option('--tag <tag>', 'only those with this tag')
    .option('--expired', 'only expired ones')
    .option('--stale', 'only those past 75% of their life')
    .action(async (glob, options) => {
      if (glob !== undefined) warnOfUnused({ glob: options.glob }, 'the pattern was given as an argument too');
      const secrets = await openProject(options);
      const filter = { ...options, glob: glob ?? options.glob };
      const isFiltered = [filter.glob, filter.tag, filter.expired, filter.stale].some(Boolean);
      await printTable(options, await secrets.list(filter), {
        plain: ({ name, project, env, state, tags }) => [name, project, env, state, tags.join(',')],
        columns: {
          NAME: ({ name }) => name,
          PROJECT: ({ project }) => project,
          ENV: ({ env, from }) => (from ? `(the file's ${from})` : env),
          STATE: ({ state }) => ({ text: state, colour: STATE_COLOURS[state] }),
          CHANGED: ({ updatedAt }) => updatedAt,
          EXPIRES: ({ expiresAt }) => expiresAt,
          TAGS: ({ tags }) => tags.join(', '),
        },
        ifEmpty: isFiltered
          ? `No secret in ${describeScope(secrets)} matches. "passwd-keyring secret list" shows them all.`
          : `No secrets in ${describeScope(secrets)}. Add one with "passwd-keyring secret set NAME", or a file's with "secret import .env".`,
      });
    });

  defineProjectCommand(secret, 'inspect <name>', {
    summary: "show a secret's details, without its value",
    examples: ['secret inspect API_KEY'],
  }).action(async (name, options) => {
    const secrets = await openProject(options);
    const info = await secrets.inspect(name);
    if (!info) throw await notSet(secrets, name);
    const facts = {
      ...info,
      rotation: Object.values(info.rotation ?? {}),
      links: info.links.map((link) => `${link.project}/${link.env}/${link.name}`),
    };
    const shown = Object.entries(facts).map(([key, value]) => [
      key,
      value instanceof Date ? value.toISOString() : [value ?? []].flat().join(', '),
    ]);
    printData(
      options,
      info,
      shown.filter(([, value]) => value).map((row) => printable(row.join(': '))),
    );
  });

  defineProjectCommand(secret, 'update <name>', {
    summary: "change a secret's details or expiry, and not its value",
    examples: ['secret update KEY --rotation-format hex'],
  })
    .addOption(tagOption)
    .addOption(descriptionOption)
    .option('--ttl <duration>', 'how long this value lasts from now, and each later one, or "never"')
    .addOption(expiresOption)
    .addOption(rotationFormatOption)
    .addOption(rotationLengthOption)
    .addOption(rotationPrefixOption)
    .addOption(providerOption)
    .action(async (name, options) => {
      const details = setOptionsOf(options);
      if (Object.values(details).every((detail) => detail === undefined))
        throw new Failure('usage', 'Say what to change. --help lists the options.');
      const secrets = await openProject(options, 'write');
      await secrets.update(name, details);
      printData(options, options.json && (await secrets.inspect(name)));
      tell(`Updated ${quoted(name)} in ${describeScope(secrets)}.`);
    });

  defineProjectCommand(secret, 'rename <name> <new-name>', {
    summary: 'give a secret another name, with its links and details',
    examples: ['secret rename DB_URL DATABASE_URL'],
  }).action(async (name, newName, options) => {
    const secrets = await openProject(options, 'write');
    if (!(await secrets.inspect(name))) throw await notSet(secrets, name);
    // The library refuses this too, but with a code that would exit as a failure of the store.
    const taken = await secrets.inspect(newName);
    if (taken?.project === secrets.project && taken.env === secrets.env && !taken.from)
      throw new Failure('usage', `${quoted(newName)} is set already. Clear it first, or choose another name.`);
    await secrets.rename(name, newName);
    printData(options, options.json && (await secrets.inspect(newName)));
    tell(`Renamed ${quoted(name)} to ${quoted(newName)} in ${describeScope(secrets)}.`);
    const others = await environmentsWith(secrets, name);
    if (others.length > 0) tell(`It keeps the old name in: ${others.join(', ')}. Rename those with --env.`);
  });

  defineProjectCommand(secret, 'generate [name]', {
    summary: 'store a random value, or with no name print one',
    examples: ['secret generate API_KEY --format api-key --prefix sk_'],
  })
    .addOption(tagOption)
    .addOption(descriptionOption)
    .addOption(ttlOption)
    .addOption(expiresOption)
    .addOption(new Option('--format <format>', 'its kind (default: password)').choices(FORMATS))
    .addOption(lengthOption)
    .addOption(prefixOption)
    .option('--rotatable', 'let it be regenerated in the same format')
    .option('--overwrite', 'replace a value that is there')
    .action(async (name, options) => {
      const value = generateSecret(options);
      if (name === undefined) {
        const { project, env, tag, description, ttl, expires, rotatable, overwrite } = options;
        warnOfUnused(
          { project, env, tag, description, ttl, expires, rotatable, overwrite },
          'with no name, nothing is stored',
        );
        return printData(options, { value }, value);
      }
      const secrets = await openProject(options, 'write');
      const [result] = await secrets.setAll([[name, value]], {
        ...setOptionsOf(options),
        rotation: options.rotatable ? options : undefined,
        overwrite: options.overwrite,
      });
      if (result?.outcome === 'skipped')
        throw new Failure('usage', `${quoted(name)} is set already. --overwrite replaces it.`);
      printData(options, result);
      tell(`Stored a random value as ${quoted(name)} in ${describeScope(secrets)}.`);
    });
}
