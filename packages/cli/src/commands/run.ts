import { existsSync } from 'node:fs';
import { codeOf } from '@passwd-keyring/files';
import { injectFrom } from '@passwd-keyring/secrets/front-end';
import { descriptorsToPass, isUnderNohup, letGoOf } from '../child/inheritance.js';
import { carriageReturnIn, whyNotStarted } from '../child/not-started.js';
import { dieOfSigusr1, endAs, passSignalsOn } from '../child/signals.js';
import { prepareToStart } from '../child/start.js';
import type { OptionsOf, Parent } from '../command.js';
import { complain, quoted } from '../output.js';
import { defineProjectCommand, onlyOption, openProject } from '../project.js';

const NOHUP = '/usr/bin/nohup';
const NOT_FOR_THE_CHILD = /^PASSWD_KEYRING_(MASTER_PASSWORD(_FILE)?|PASSPHRASE)$/i;
const NOT_FOUND = 127;
const NOT_RUNNABLE = 126;
const STDERR = 2;

const declareRun = (program: Parent) =>
  defineProjectCommand(program, 'run <command...>', {
    summary: "run a program with the project's secrets as variables",
    description:
      "Runs a program with the project's secrets as variables. Without the --, a flag that is listed below is taken as run's own, even after the command.",
    usage: '-- <command...>',
    examples: ['run --only API_KEY -- npm run dev'],
  })
    .addOption(onlyOption)
    .option('--override', 'replace variables that are already set');

async function run(options: OptionsOf<typeof declareRun>, [program = '', ...args]: string[]): Promise<void> {
  const descriptors = descriptorsToPass();
  const start = prepareToStart();
  const outlivesTerminal = isUnderNohup() && existsSync(NOHUP);
  // The wait for a store may be long, too.
  if (outlivesTerminal) process.on('SIGHUP', () => {});
  const stopDyingOfSigusr1 = dieOfSigusr1();
  const variables = await injectFrom(await openProject(options), options);
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !NOT_FOR_THE_CHILD.test(name)));

  const signalTo = passSignalsOn();
  stopDyingOfSigusr1();
  try {
    const child = outlivesTerminal
      ? await start(NOHUP, ['--', program, ...args], { ...descriptors, env })
      : await start(program, args, { ...descriptors, env });
    signalTo(child.pid);
    letGoOf(descriptors.stdio.filter((descriptor) => descriptor !== STDERR));
    const ending = await child.ended;
    signalTo(undefined);
    const cause = 'status' in ending && ending.status === NOT_FOUND && carriageReturnIn(program);
    if (cause) complain(`Could not run ${quoted(program)}: ${cause}.`);
    letGoOf([STDERR]);
    endAs(ending);
  } catch (error) {
    const code = program === '' ? 'ENOENT' : codeOf(error);
    complain(`Could not run ${quoted(program)}: ${whyNotStarted(program, code, variables)}.`);
    process.exit(code === 'ENOENT' ? NOT_FOUND : NOT_RUNNABLE);
  }
}

export function addCommands(program: Parent): void {
  declareRun(program).action((words, options) => run(options, words));
}
