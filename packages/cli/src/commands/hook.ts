import {
  addHook,
  enableHook,
  type Hook,
  listHooks,
  parseDuration,
  removeHook,
  testHook,
} from '@passwd-keyring/secrets';
import { Option } from 'commander';
import { defineCommand, type Parent } from '../command.js';
import { EXIT, Failure } from '../failure.js';
import { wholeNumber } from '../flags.js';
import type { CommonOptions } from '../keyring.js';
import { printData, printRows, quoted, tell, warnOfUnused } from '../output.js';
import { namedProject } from '../project.js';

const noSuchHook = (id: string): Failure => new Failure('notFound', `There is no hook ${quoted(id)}.`);

const warnOfGroup = ({ group }: CommonOptions): void =>
  warnOfUnused({ group }, "a hook's id is the same in every project");

function filtersOf({ on, name, tag, project, env }: Hook): string {
  const given = Object.entries({ on, name, tag, project, env }).filter(([, value]) => value !== undefined);
  return given.map((filter) => filter.join('=')).join(' ') || 'every change';
}

const actionOf = ({ command, url, pid, signal = 'SIGHUP' }: Hook): string => command ?? url ?? `${signal} to ${pid}`;

/** One with no filter is for every project and environment. */
const matchesFilter = (filter: string | undefined, asked: string | undefined): boolean =>
  filter === undefined || asked === undefined || filter === asked;

export function addCommands(program: Parent): void {
  const parent = defineCommand(program, 'hook', {
    summary: 'act when a secret is written or cleared',
    examples: ['hook list'],
  });

  defineCommand(parent, 'add [id]', {
    summary: 'add a hook: a command to run, a URL to call or a signal to send',
    examples: ["hook add reload --name 'DB_*' --exec 'docker compose restart'"],
  })
    .option('--exec <command>', 'run this in the shell, in this folder')
    .option('--url <url>', 'POST the event here')
    .option('--pid <id>', 'signal this process', wholeNumber(1, 2 ** 31 - 1))
    .option('--signal <name>', 'with this signal (default: SIGHUP)')
    .addOption(
      new Option('--on <action>', 'only on a write, or only on a clear (default: both)').choices(['write', 'clear']),
    )
    .option('--name <glob>', 'only for this name, or names that match')
    .option('--tag <tag>', 'only for secrets with this tag')
    .option('--project <name>', 'only in this project')
    .option('--env <name>', 'only in this environment')
    .option('--timeout <duration>', 'stop it after this long (default: 30s)')
    .action(async (id, options) => {
      const { exec: command, url, pid, name, tag, env, on, timeout } = options;
      const project = namedProject(options);
      const hook = await addHook({
        ...{ id, name, tag, project, env, command, url, pid },
        on: on && [on],
        signal: options.signal?.toUpperCase().replace(/^(SIG)?/, 'SIG'),
        timeout: timeout === undefined ? undefined : parseDuration(timeout),
      });
      printData(options, hook, hook.id);
      tell(`Added the hook ${hook.id}, for ${filtersOf(hook)}${project === undefined ? ' in every project' : ''}.`);
    });

  defineCommand(parent, 'list', {
    summary: 'list the hooks',
    examples: ['hook list --project my-app'],
  })
    .option('--project <name>', 'only those that fire in this project')
    .option('--env <name>', 'only those that fire in this environment')
    .action((options) => {
      const project = namedProject(options);
      const hooks = listHooks().filter(
        (hook) => matchesFilter(hook.project, project) && matchesFilter(hook.env, options.env),
      );
      const rows = hooks.map((hook) => [
        hook.id,
        hook.enabled ? 'enabled' : 'disabled',
        filtersOf(hook),
        actionOf(hook),
      ]);
      printRows(options, hooks, rows, 'No hooks. Add one with "passwd-keyring hook add".');
    });

  defineCommand(parent, 'clear <id>', {
    summary: 'remove a hook',
    examples: ['hook clear reload'],
  }).action((id, options) => {
    warnOfGroup(options);
    if (!removeHook(id)) throw noSuchHook(id);
    tell(`Removed the hook ${id}.`);
  });

  defineCommand(parent, 'enable <id>', {
    summary: 'turn a hook on',
    examples: ['hook enable reload'],
  }).action((id, options) => {
    warnOfGroup(options);
    if (!enableHook(id)) throw noSuchHook(id);
    tell(`Enabled the hook ${id}.`);
  });

  defineCommand(parent, 'disable <id>', {
    summary: 'turn a hook off',
    examples: ['hook disable reload'],
  }).action((id, options) => {
    warnOfGroup(options);
    if (!enableHook(id, false)) throw noSuchHook(id);
    tell(`Disabled the hook ${id}.`);
  });

  defineCommand(parent, 'test <id>', {
    summary: 'run a hook now, and show its output',
    examples: ['hook test reload'],
  }).action(async (id, options) => {
    warnOfGroup(options);
    const outcome = await testHook(id);
    if (!outcome) throw noSuchHook(id);
    printData(options, outcome);
    tell(`The hook ${id} ${outcome.ok ? 'worked' : 'failed'}: ${outcome.detail}.`);
    if (!outcome.ok) process.exitCode = EXIT.store;
  });
}
