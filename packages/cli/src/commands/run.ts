import { existsSync } from 'node:fs';
import { codeOf } from '@passwd-keyring/files';
import { injectFrom, manifestOf, removePrivateFiles } from '@passwd-keyring/secrets/front-end';
import { descriptorsToPass, isUnderNohup, letGoOf } from '../child/inheritance.js';
import { carriageReturnIn, whyNotStarted } from '../child/not-started.js';
import { dieOfSigusr1, endAs, passSignalsOn } from '../child/signals.js';
import { type Command, prepareToStart } from '../child/start.js';
import type { OptionsOf, Parent } from '../command.js';
import { complain, quoted } from '../output.js';
import { defineProjectCommand, onlyFlag, openProject, warnOfEmptyProject } from '../project.js';

const NOHUP = '/usr/bin/nohup';
const NOT_FOR_THE_CHILD = /^PASSWD_KEYRING_(MASTER_PASSWORD(_FILE)?|PASSPHRASE)$/i;
const NOT_FOUND = 127;
const NOT_RUNNABLE = 126;
const STDERR = 2;

const declareRun = (program: Parent) =>
  defineProjectCommand(program, 'run <command...>', {
    summary: "run a program with the project's secrets as variables",
    description:
      "Runs a program with the project's secrets as variables. Without the --, a flag that is listed below is taken as run's own even after the command, but for --tag and --mask.",
    usage: '-- <command...>',
    examples: ['run --only API_KEY -- npm run dev'],
  })
    .option(...onlyFlag)
    .option('--tag <tag>', 'only those with this tag')
    .option('--override', 'replace variables that are already set')
    .option('--mask', "replace each secret in the command's output by its name")
    .option('--no-mask', 'do not, whatever the project file says');

export async function run(options: OptionsOf<typeof declareRun>, [program = '', ...args]: string[]): Promise<void> {
  const descriptors = descriptorsToPass();
  const start = prepareToStart();
  const outlivesTerminal = isUnderNohup() && existsSync(NOHUP);
  // The wait for a store may be long, too.
  if (outlivesTerminal) process.on('SIGHUP', () => {});
  const stopDyingOfSigusr1 = dieOfSigusr1();
  const secrets = await openProject(options);
  const { values, sensitive, isEmptyProject } = await injectFrom(secrets, options);
  if (isEmptyProject) await warnOfEmptyProject(secrets);

  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !NOT_FOR_THE_CHILD.test(name)));
  const words = outlivesTerminal ? { program: NOHUP, args: ['--', program, ...args] } : { program, args };
  const plain: Command = { ...words, options: { ...descriptors, env } };
  const isMasked = options.mask ?? manifestOf(secrets).file?.mask;
  const masking = isMasked ? (await import('../child/masking.js')).maskOutputOf(plain, sensitive) : undefined;
  const command = masking?.command ?? plain;

  const signalTo = passSignalsOn(masking);
  stopDyingOfSigusr1();
  const child = await start(command).catch((error: unknown) => {
    const code = program === '' ? 'ENOENT' : codeOf(error);
    complain(`Could not run ${quoted(program)}: ${whyNotStarted(program, code, values)}.`);
    process.exit(code === 'ENOENT' ? NOT_FOUND : NOT_RUNNABLE);
  });
  signalTo(child.pid);
  letGoOf(command.options.stdio.filter((descriptor) => descriptor !== STDERR));
  const relayed = masking?.relay(child);

  const ending = await child.ended;
  removePrivateFiles();
  signalTo(undefined);
  const lost = await relayed;
  if (lost) complain(`The command's output could not all be written (${lost}).`);
  const cause = 'status' in ending && ending.status === NOT_FOUND && carriageReturnIn(program);
  if (cause) complain(`Could not run ${quoted(program)}: ${cause}.`);
  letGoOf([STDERR]);
  // The command was not told, and may take itself for a success.
  endAs(lost ? { status: ('status' in ending && ending.status) || 1 } : ending);
}

export function addCommands(program: Parent): void {
  declareRun(program).action((words, options) => run(options, words));
}
