// The commands over a folder's project file, and what it asks for.

import { initProject, trustProject } from '@passwd-keyring/secrets';
import { compare, isEmptyProject, readProjectFile } from '@passwd-keyring/secrets/front-end';
import { defineCommand, type Parent } from '../../command.js';
import { EXIT, Failure } from '../../failure.js';
import { printTable } from '../../output/table.js';
import { printable, printData, printRows, quoted, tell, warnOfUnused } from '../../output.js';
import {
  defineProjectCommand,
  describeScope,
  namedProject,
  openProject,
  projectFlag,
  warnOfEmptyProject,
} from '../../project.js';

export function addProjectCommands(secret: Parent): void {
  defineCommand(secret, 'init [name]', {
    summary: 'make this folder a project, with a .passwd-keyring.json',
    examples: ['secret init my-app'],
  })
    .option('--project <name>', "the project (default: the folder's name)")
    .option('--env <name>', "the project's default environment")
    .action((name, options) => {
      if (name !== undefined) warnOfUnused({ project: options.project }, 'the name was given as an argument too');
      const claim = initProject({ project: name ?? namedProject(options), env: options.env });
      printData(options, claim);
      tell(`Created .passwd-keyring.json for the project ${quoted(claim.project)}. Commit it: it holds no secret.`);
    });

  defineCommand(secret, 'trust', {
    summary: "let a cloned folder use its project's secrets",
    examples: ['secret trust'],
  })
    .option('--project <name>', 'only if the file names this project')
    .option('--env <name>', 'has no effect: a folder is trusted with every environment')
    .action((options) => {
      const expected = namedProject(options);
      const named = readProjectFile(process.cwd())?.project;
      if (expected !== undefined && named !== undefined && named !== expected) {
        throw new Failure(
          'usage',
          `The project file here names ${quoted(named)}, and not ${quoted(expected)}. Nothing was trusted.`,
        );
      }
      const claim = trustProject();
      warnOfUnused({ env: options.env }, 'a folder is trusted with every environment');
      printData(options, claim);
      tell(`${claim.folder} may now use the secrets of the project ${quoted(claim.project)}.`);
    });

  defineProjectCommand(secret, 'env', {
    summary: 'tell which environment applies, and why',
    examples: ['secret env'],
  }).action(async (options) => {
    const { project, env, envReason } = await openProject(options);
    printData(options, { project, env, reason: envReason }, printable(`${env}, because ${envReason}`));
  });

  defineProjectCommand(secret, 'check', {
    summary: 'report what is missing, expired or stale',
    description: 'Reports what is missing, expired or stale. "secret health" reports that and more.',
    examples: ['secret check --env production'],
  }).action(async (options) => {
    const secrets = await openProject(options);
    const isEmpty = await isEmptyProject(secrets);
    if (isEmpty) await warnOfEmptyProject(secrets);
    const problems = await secrets.check();
    printRows(
      options,
      problems,
      problems.map(({ problem, name }) => [problem, name]),
    );
    if (problems.length === 0 && !isEmpty) tell(`Nothing is missing, expired or stale in ${describeScope(secrets)}.`);
    if (problems.some(({ problem }) => problem !== 'stale')) process.exitCode = EXIT.notFound;
  });

  defineCommand(secret, 'diff <env> <other-env>', {
    summary: 'name the secrets that differ between two environments',
    examples: ['secret diff staging production'],
  })
    .option(...projectFlag)
    .action(async (first, second, options) => {
      const one = await openProject({ ...options, env: first });
      const other = await openProject({ ...options, env: second });
      const words = {
        'only-first': `only in ${first}`,
        'only-second': `only in ${second}`,
        same: 'same',
        differs: 'differs',
      };
      await printTable(options, await compare(one, other), {
        plain: ({ state, name }) => [words[state], name],
        columns: { NAME: ({ name }) => name, VALUE: ({ state }) => words[state] },
        ifEmpty: `The project ${one.project} has no secrets in either.`,
      });
    });
}
