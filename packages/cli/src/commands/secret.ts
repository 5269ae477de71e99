import { type GenerateOptions, generateSecret, type ListFilter, type Secrets } from '@passwd-keyring/secrets';
import { EXIT, Failure } from '../failure.js';
import { readInput, readSecret } from '../input.js';
import { printable, printData, printRows, quoted, tell, warnOfUnused } from '../output.js';
import { openProject, type ProjectOptions, whereIs } from '../project.js';
import { detailsOf, type LabelFlags, type LifetimeFlags, setOptionsOf, type UpkeepFlags } from '../secret-flags.js';
import { printTable } from '../table.js';
import { writeOut } from '../write-out.js';

type NewValueOptions = ProjectOptions & LabelFlags & LifetimeFlags;

const STATE_COLOURS = { fresh: 'green', stale: 'yellow', expired: 'red' } as const;

/** The environments in which the project itself has this name. */
/** It is for a hint, so a store that may not be listed gives none. */
async function environmentsWith(secrets: Secrets, name: string): Promise<string[]> {
  const all = await secrets.overview().catch(() => []);
  return all.filter((info) => info.name === name && info.project === secrets.project).map(({ env }) => env);
}

/** Only a person is told where else it is, since finding that out lists the store. */
async function notSet(secrets: Secrets, name: string): Promise<Failure> {
  const others = process.stderr.isTTY ? await environmentsWith(secrets, name) : [];
  const hint = others.length > 0 ? ` It is set in: ${others.join(', ')}. Choose one with --env.` : '';
  return new Failure('notFound', `There is no secret ${quoted(name)} in ${whereIs(secrets)}.${hint}`);
}

async function readBytes(): Promise<Buffer> {
  const bytes = process.stdin.isTTY ? undefined : await readInput();
  if (!bytes?.length) throw new Failure('usage', '--bytes takes standard input, and there was none.');
  return bytes;
}

export async function set(options: NewValueOptions & UpkeepFlags & { bytes?: boolean }, name: string): Promise<void> {
  const settings = setOptionsOf(options);
  const secrets = await openProject(options, 'ask');
  // This checks the name and unlocks the store before anything is typed.
  await secrets.inspect(name);
  await secrets.set(name, await (options.bytes ? readBytes() : readSecret(`Value of ${quoted(name)}: `)), settings);
  printData(options, options.json && (await secrets.inspect(name)));
  tell(`Stored ${quoted(name)} in ${whereIs(secrets)}.`);
}

export async function update(options: ProjectOptions & LabelFlags & UpkeepFlags, name: string): Promise<void> {
  const details = detailsOf(options);
  if (Object.values(details).every((detail) => detail === undefined))
    throw new Failure('usage', 'Say what to change. --help lists the options.');
  const secrets = await openProject(options, 'write');
  await secrets.update(name, details);
  printData(options, options.json && (await secrets.inspect(name)));
  tell(`Updated ${quoted(name)} in ${whereIs(secrets)}.`);
}

export async function rename(options: ProjectOptions, name: string, newName: string): Promise<void> {
  const secrets = await openProject(options, 'write');
  if (!(await secrets.inspect(name))) throw await notSet(secrets, name);
  // The library refuses this too, but with a code that would exit as a failure of the store.
  const taken = await secrets.inspect(newName);
  if (taken?.project === secrets.project && taken.env === secrets.env)
    throw new Failure('usage', `${quoted(newName)} is set already. Clear it first, or choose another name.`);
  await secrets.rename(name, newName);
  printData(options, options.json && (await secrets.inspect(newName)));
  tell(`Renamed ${quoted(name)} to ${quoted(newName)} in ${whereIs(secrets)}.`);
  const others = await environmentsWith(secrets, name);
  if (others.length > 0) tell(`It keeps the old name in: ${others.join(', ')}. Rename those with --env.`);
}

export async function generate(
  options: NewValueOptions & GenerateOptions & { overwrite?: boolean; rotatable?: boolean },
  name?: string,
): Promise<void> {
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
  tell(`Stored a random value as ${quoted(name)} in ${whereIs(secrets)}.`);
}

export async function get(options: ProjectOptions & { clip?: boolean }, name: string): Promise<void> {
  const secrets = await openProject(options);
  const value = await secrets.get(name);
  if (value === undefined) throw await notSet(secrets, name);
  if (options.clip) {
    if (typeof value !== 'string')
      throw new Failure('usage', `${quoted(name)} is bytes, and the clipboard takes text.`);
    await (await import('../clipboard.js')).copyForAWhile(options, quoted(name), value);
  } else if (typeof value === 'string') printData(options, { name, value }, value);
  else if (options.json) printData(options, { name, base64: value.toString('base64') });
  else writeOut({}, value);
}

export async function clear(options: ProjectOptions, name: string): Promise<void> {
  const secrets = await openProject(options);
  const cleared = await secrets.clear(name);
  const other = await secrets.inspect(name);
  const rest = other ? ` The value from the project ${other.project}, environment ${other.env} applies.` : '';
  if (!cleared) throw new Failure('notFound', `There is no secret ${quoted(name)} in ${whereIs(secrets)}.${rest}`);
  printData(options, { cleared: 1 });
  tell(`Cleared ${quoted(name)} from ${whereIs(secrets)}.${rest}`);
}

export async function list(options: ProjectOptions & ListFilter, glob?: string): Promise<void> {
  if (glob !== undefined) warnOfUnused({ glob: options.glob }, 'the pattern was given as an argument too');
  const secrets = await openProject(options);
  const filter = { ...options, glob: glob ?? options.glob };
  const isFiltered = [filter.glob, filter.tag, filter.expired, filter.stale].some(Boolean);
  printTable(options, await secrets.list(filter), {
    plain: ({ name, project, env, state, tags }) => [name, project, env, state, tags.join(',')],
    columns: {
      NAME: ({ name }) => name,
      PROJECT: ({ project }) => project,
      ENV: ({ env }) => env,
      STATE: ({ state }) => ({ text: state, colour: STATE_COLOURS[state] }),
      CHANGED: ({ updatedAt }) => updatedAt,
      EXPIRES: ({ expiresAt }) => expiresAt,
      TAGS: ({ tags }) => tags.join(', '),
    },
    ifEmpty: isFiltered
      ? `No secret in ${whereIs(secrets)} matches. "passwd-keyring secret list" shows them all.`
      : `No secrets in ${whereIs(secrets)}. Add one with "passwd-keyring secret set NAME", or a file's with "secret import .env".`,
  });
}

export async function inspect(options: ProjectOptions, name: string): Promise<void> {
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
}

export async function check(options: ProjectOptions): Promise<void> {
  const secrets = await openProject(options);
  const problems = await secrets.check();
  printRows(
    options,
    problems,
    problems.map(({ problem, name }) => [problem, name]),
  );
  if (problems.length === 0) tell(`Nothing is missing, expired or stale in ${whereIs(secrets)}.`);
  if (problems.some(({ problem }) => problem !== 'stale')) process.exitCode = EXIT.notFound;
}

export async function link(
  options: ProjectOptions & { toProject?: string; toEnv?: string; overwrite?: boolean },
  name: string,
  target = name,
): Promise<void> {
  const secrets = await openProject(options, 'write');
  await secrets.link(name, { name: target, project: options.toProject, env: options.toEnv }, options);
  const place = `${options.toProject ?? secrets.project}, ${options.toEnv ?? secrets.env}`;
  printData(options, options.json && (await secrets.inspect(name)));
  tell(
    `Linked ${quoted(target)} (${place}) to ${quoted(name)} (${secrets.project}, ${secrets.env}). Setting either now sets both.`,
  );
}

export async function unlink(options: ProjectOptions, name: string): Promise<void> {
  const secrets = await openProject(options, 'write');
  if (!(await secrets.unlink(name)))
    throw new Failure('notFound', `${quoted(name)} has no links in ${whereIs(secrets)}.`);
  printData(options, options.json && (await secrets.inspect(name)));
  tell(`Unlinked ${quoted(name)}. It keeps its value.`);
}
