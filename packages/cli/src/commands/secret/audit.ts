import { type Address, findAnomalies, readAudit } from '@passwd-keyring/secrets';
import { ago } from '@passwd-keyring/secrets/front-end';
import { Option } from 'commander';
import { defineCommand, type Parent } from '../../command.js';
import { wholeNumber } from '../../flags.js';
import { printTable } from '../../output/table.js';
import type { Colour } from '../../output.js';
import { namedProject } from '../../project.js';

const OUTCOME_COLOURS: Record<string, Colour> = {
  done: 'green',
  missing: 'yellow',
  refused: 'red',
  expired: 'red',
  failed: 'red',
};
const WHEN = { WHEN: ({ time }: { time: string }): Date => new Date(time) };
const WHICH = {
  PROJECT: ({ project }: Address): string => project,
  ENV: ({ env }: Address): string => env,
  NAME: ({ name }: Address): string => name,
};

export function addAuditCommand(program: Parent): void {
  defineCommand(program, 'audit', {
    summary: 'show the log of what was done to secrets',
    examples: ["audit --name 'DB_*' --since 7d"],
  })
    .option('--project <name>', 'only this project')
    .option('--env <name>', 'only this environment')
    .option('--name <glob>', 'only these secrets')
    .addOption(
      new Option('--action <action>', 'only this kind of event').choices([
        'read',
        'write',
        'clear',
        'validate',
        'hook',
        'mcp',
      ]),
    )
    .option('--since <duration>', 'only events this recent, such as 7d')
    .option('--limit <n>', 'only this many, the newest', wholeNumber(1, 1e6))
    .option('--anomalies', 'report bursts and unusual hours')
    .action(async (options) => {
      const since = ago(options.since);
      const events = readAudit({ ...options, project: namedProject(options), since });
      const last = <T>(all: T[]): T[] => all.slice(-(options.limit ?? all.length));
      if (options.anomalies) {
        await printTable(options, last(findAnomalies(events)), {
          plain: ({ time, kind, project, env, name, count }) => [time, kind, project, env, name, `${count}`],
          columns: {
            ...WHEN,
            KIND: ({ kind }) => ({ text: kind, colour: 'yellow' }),
            ...WHICH,
            COUNT: ({ count }) => `${count}`,
          },
          ifEmpty: 'No odd use is in the log. "passwd-keyring audit" shows all use.',
        });
        return;
      }
      await printTable(options, last(events), {
        plain: ({ time, action, project, env, name, outcome, detail }) =>
          [time, action, project, env, name, outcome].concat(detail ?? []),
        columns: {
          ...WHEN,
          ACTION: ({ action }) => action,
          ...WHICH,
          OUTCOME: ({ outcome }) => ({ text: outcome, colour: OUTCOME_COLOURS[outcome] }),
          DETAIL: ({ detail }) => detail,
        },
        ifEmpty:
          'Nothing like that is in the log. It fills as you use "passwd-keyring secret" and "passwd-keyring run".',
      });
    });
}
