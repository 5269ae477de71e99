// The commands that find expired, stale or revoked secrets, and replace them.

import { setTimeout as sleep } from 'node:timers/promises';
import { type Address, type Health, parseDuration, type Secrets } from '@passwd-keyring/secrets';
import { ago, chooseStoreAgain } from '@passwd-keyring/secrets/front-end';
import { Option } from 'commander';
import type { GlobalOptions, Parent } from '../../command.js';
import { EXIT, Failure } from '../../failure.js';
import { collect } from '../../flags.js';
import { canAsk, confirm } from '../../input.js';
import { complain, describeSync, pluralize, printRows, quoted, tell } from '../../output.js';
import { defineProjectCommand, describeScope, openProject } from '../../project.js';
import { FORMATS, lengthOption, PROVIDERS, prefixOption } from './flags.js';

/** A longer timer would fire at once. */
const MAX_SLEEP_MS = 2 ** 31 - 1;

const strictOption = new Option('--strict', 'exit with status 1 for a warning too');

function reportHealth(
  options: GlobalOptions & { strict?: boolean },
  secrets: Secrets,
  health: Health,
  more: object = {},
): void {
  const { status, count, findings, sync } = health;
  const rows = findings.map(({ problem, name, detail }) => [problem, name, detail]);
  printRows(options, { ...health, ...more }, rows);
  const found = findings.length === 0 ? 'healthy' : pluralize(findings.length, 'finding');
  tell(`${pluralize(count, 'secret')} in ${describeScope(secrets)}: ${found}.`);
  if (sync) tell(describeSync(sync, sync.unpushed.map(({ name, env }) => `${name} (${env})`).join(', ')));
  process.exitCode = status === 'failure' || (status === 'warning' && options.strict) ? EXIT.notFound : 0;
}

export function addHealthCommands(secret: Parent): void {
  defineProjectCommand(secret, 'health', {
    summary: 'report what is expired, stale, missing or oddly used',
    notes: [
      'The other checks:',
      '  secret check     only what is missing, expired or stale',
      '  secret validate  sends a key to its issuer, to ask whether it still works',
      '  status           a live page in the browser, for every environment',
      '  watch            this, again and again',
      '  doctor           the store itself: which is used, and whether it works',
    ],
    examples: ['secret health --strict'],
  })
    .option('--since <duration>', 'how far back to look for odd use (default: 7d)')
    .addOption(strictOption)
    .action(async (options) => {
      const since = ago(options.since);
      const secrets = await openProject(options);
      reportHealth(options, secrets, await secrets.health({ since }));
    });

  defineProjectCommand(secret, 'validate [name]', {
    summary: 'ask the issuer whether a key still works',
    examples: ['secret validate --all'],
  })
    .addOption(new Option('--all', 'all of them').conflicts(['provider', 'url', 'header']))
    .addOption(new Option('--provider <name>', 'who issued it').choices(PROVIDERS))
    .option('--url <url>', 'send the key to this URL, as a bearer token')
    .option('--header <name>', 'send the key in this header, in place of Authorization')
    .option('--allow <name=url>', "consent to one of the project file's checks; may be repeated", collect)
    .option('--timeout <duration>', 'how long to wait for each answer', '10s')
    .action(async (name, options) => {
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
      if (results.length === 0) tell(`There are no secrets in ${describeScope(secrets)}.`);
      if (refused.length > 0) tell('To consent, answer on a terminal, or give --allow NAME=URL.');
      if (results.some(({ result }) => result === 'invalid')) process.exitCode = EXIT.notFound;
      else if (results.some(({ result }) => result === 'error')) process.exitCode = EXIT.store;
    });

  defineProjectCommand(secret, 'rotate <name>', {
    summary: 'give it a new random value, and keep the old for --undo',
    examples: ['secret rotate SESSION_KEY'],
  })
    .addOption(new Option('--format <format>', 'give it this rotation format first').choices(FORMATS))
    .addOption(lengthOption)
    .addOption(prefixOption)
    .addOption(new Option('--undo', 'bring back the previous value').conflicts(['format', 'length', 'prefix']))
    .action(async (name, options) => {
      const { format, length, prefix, undo } = options;
      if (format === undefined && (length ?? prefix) !== undefined)
        throw new Failure('usage', '--length and --prefix need a --format.');
      const secrets = await openProject(options, 'write');
      await (undo ? secrets.undoRotation(name) : secrets.rotate(name, format && { format, length, prefix }));
      printRows(options, await secrets.inspect(name), []);
      const what = `${quoted(name)} in ${describeScope(secrets)}`;
      tell(undo ? `Brought back the previous value of ${what}.` : `Rotated ${what}. --undo brings back the old value.`);
    });
}

export function addWatchCommand(program: Parent): void {
  defineProjectCommand(program, 'watch', {
    summary: "keep reporting changes in a project's health",
    examples: ['watch --auto-rotate --interval 1h'],
  })
    .option('--once', 'look once, and exit as "secret health" does')
    .option('--interval <duration>', 'the time between checks', '1m')
    .option('--auto-rotate', 'rotate those that have a rotation format, once they are stale')
    .addOption(strictOption)
    .action(async (options) => {
      const interval = Math.min(parseDuration(options.interval), MAX_SLEEP_MS);
      const secrets = await openProject(options, options.autoRotate ? 'write' : 'read');
      let lastSeen: string | undefined;
      function hasChanged(seen: string): boolean {
        const differs = seen !== lastSeen;
        lastSeen = seen;
        return differs;
      }
      async function poll(): Promise<void> {
        const { rotated, failed } = options.autoRotate ? await secrets.rotateDue() : { rotated: [], failed: [] };
        for (const { name, project, env } of rotated) tell(`Rotated ${quoted(name)} (${project}, ${env}).`);
        const health = await secrets.health();
        if (!hasChanged(JSON.stringify([health.findings, failed])) && rotated.length === 0) return;
        for (const { name, reason } of failed) complain(`Could not rotate ${quoted(name)}. ${reason}`);
        reportHealth(options, secrets, health, { rotated, failed });
        if (failed.length > 0) process.exitCode = EXIT.store;
      }
      // A first look that fails is a mistake in the set-up. A later one is a store that may come back.
      await poll();
      while (!options.once) {
        await sleep(interval);
        await chooseStoreAgain(secrets)
          .then(poll)
          .catch(({ message }: Error) => hasChanged(message) && complain(message));
      }
    });
}
