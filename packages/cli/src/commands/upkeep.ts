import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Address,
  type GenerateOptions,
  type Health,
  type ProviderName,
  parseDuration,
  type Secrets,
} from '@passwd-keyring/secrets';
import { ago } from '@passwd-keyring/secrets/front-end';
import { EXIT, Failure } from '../failure.js';
import { canAsk, confirm } from '../input.js';
import { complain, counted, describeSync, printRows, quoted, tell } from '../output.js';
import { openProject, type ProjectOptions, whereIs } from '../project.js';

type Judging = ProjectOptions & { strict?: boolean };

/** A longer timer would fire at once. */
const LONGEST_SLEEP = 2 ** 31 - 1;

function reportHealth(options: Judging, secrets: Secrets, health: Health, more: object = {}): void {
  const { status, count, findings, sync } = health;
  const rows = findings.map(({ problem, name, detail }) => [problem, name, detail]);
  printRows(options, { ...health, ...more }, rows);
  const found = findings.length === 0 ? 'healthy' : counted(findings.length, 'finding');
  tell(`${counted(count, 'secret')} in ${whereIs(secrets)}: ${found}.`);
  if (sync) tell(describeSync(sync, sync.unpushed.map(({ name, env }) => `${name} (${env})`).join(', ')));
  process.exitCode = status === 'failure' || (status === 'warning' && options.strict) ? EXIT.notFound : 0;
}

export async function health(options: Judging & { since?: string }): Promise<void> {
  const since = ago(options.since);
  const secrets = await openProject(options);
  reportHealth(options, secrets, await secrets.health({ since }));
}

interface Validating extends ProjectOptions {
  all?: boolean;
  provider?: ProviderName;
  url?: string;
  header?: string;
  allow?: string[];
  timeout: string;
}

export async function validate(options: Validating, name?: string): Promise<void> {
  const { all, provider, url, header, allow = [] } = options;
  if ((name === undefined) !== Boolean(all)) throw new Failure('usage', 'Give either one name or --all.');
  const refused: string[] = [];
  async function consent({ name, project, url }: Address & { url: string }): Promise<boolean> {
    const question = `The project file wants to send ${quoted(name)} (project ${project}) to ${url}. Allow that from now on?`;
    const isNamed = allow.some((pair) => [pair, `${pair}/`].includes(`${name}=${url}`));
    const isGiven = isNamed || (canAsk() && (await confirm(question)));
    if (!isGiven) refused.push(name);
    return isGiven;
  }
  const settings = { provider, url, header, consent, timeout: parseDuration(options.timeout) };
  const secrets = await openProject(options);
  const results = await secrets.validate(name === undefined ? undefined : [name], settings);
  const rows = results.map(({ result, name, provider = '-', detail }) => [result, name, provider, detail]);
  printRows(options, results, rows);
  if (results.length === 0) tell(`There are no secrets in ${whereIs(secrets)}.`);
  if (refused.length > 0) tell('To consent, answer on a terminal, or give --allow NAME=URL.');
  if (results.some(({ result }) => result === 'invalid')) process.exitCode = EXIT.notFound;
  else if (results.some(({ result }) => result === 'error')) process.exitCode = EXIT.store;
}

export async function rotate(
  options: ProjectOptions & GenerateOptions & { undo?: boolean },
  name: string,
): Promise<void> {
  const { format, length, prefix, undo } = options;
  if (format === undefined && (length ?? prefix) !== undefined)
    throw new Failure('usage', '--length and --prefix need a --format.');
  const secrets = await openProject(options, 'write');
  await (undo ? secrets.undoRotation(name) : secrets.rotate(name, format && { format, length, prefix }));
  printRows(options, await secrets.inspect(name), []);
  const what = `${quoted(name)} in ${whereIs(secrets)}`;
  tell(undo ? `Brought back the previous value of ${what}.` : `Rotated ${what}. --undo brings back the old value.`);
}

export async function watch(
  options: Judging & { once?: boolean; interval: string; autoRotate?: boolean },
): Promise<void> {
  const interval = Math.min(parseDuration(options.interval), LONGEST_SLEEP);
  const secrets = await openProject(options, options.autoRotate ? 'write' : 'read');
  let lastSeen: string | undefined;
  function isNews(seen: string): boolean {
    const differs = seen !== lastSeen;
    lastSeen = seen;
    return differs;
  }
  async function look(): Promise<void> {
    const { rotated, failed } = options.autoRotate ? await secrets.rotateDue() : { rotated: [], failed: [] };
    for (const { name, project, env } of rotated) tell(`Rotated ${quoted(name)} (${project}, ${env}).`);
    const health = await secrets.health();
    if (!isNews(JSON.stringify([health.findings, failed])) && rotated.length === 0) return;
    for (const { name, reason } of failed) complain(`Could not rotate ${quoted(name)}. ${reason}`);
    reportHealth(options, secrets, health, { rotated, failed });
    if (failed.length > 0) process.exitCode = EXIT.store;
  }
  // A first look that fails is a mistake in the set-up. A later one is a store that may come back.
  await look();
  while (!options.once) {
    await sleep(interval);
    await look().catch(({ message }: Error) => isNews(message) && complain(message));
  }
}
