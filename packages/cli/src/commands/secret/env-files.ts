// The commands that read and write .env files.

import { execFile } from 'node:child_process';
import { basename, dirname, resolve } from 'node:path';
import { formatSecrets, readEnvFile } from '@passwd-keyring/secrets';
import { manifestOf } from '@passwd-keyring/secrets/front-end';
import { Option } from 'commander';
import type { Parent } from '../../command.js';
import { Failure } from '../../failure.js';
import { writeOut } from '../../output/write-out.js';
import { quoted, warn, warnOfUnused } from '../../output.js';
import { defineProjectCommand, describeScope, onlyFlag, openProject, reportStored } from '../../project.js';
import {
  descriptionOption,
  dryRunOption,
  expiresOption,
  outputOption,
  overwriteFileOption,
  tagOption,
  ttlOption,
} from './flags.js';
import { setOptionsOf } from './values.js';

/** False where that cannot be told. A repository's own settings must not get to run a program. */
function isTrackedByGit(file: string): Promise<boolean> {
  const args = [
    '-c',
    'core.fsmonitor=false',
    '--literal-pathspecs',
    'ls-files',
    '--error-unmatch',
    '--',
    basename(file),
  ];
  // Windows would look for git in the working directory first.
  const options = { cwd: dirname(process.execPath), timeout: 5000, windowsHide: true };
  return new Promise((done) => {
    execFile('git', ['-C', dirname(resolve(file)), ...args], options, (error) => done(!error));
  });
}

export function addEnvFileCommands(secret: Parent): void {
  defineProjectCommand(secret, 'import <file>', {
    summary: 'store the values of a .env or JSON file',
    examples: ['secret import .env --dry-run'],
  })
    .addOption(tagOption)
    .addOption(descriptionOption)
    .addOption(ttlOption)
    .addOption(expiresOption)
    .option(...onlyFlag)
    .addOption(
      new Option('--syntax <program>', 'the program that the file was written for').choices([
        'dotenv',
        'compose',
        'shell',
        'json',
      ]),
    )
    .option('--encoding <name>', 'what it was saved in, such as windows-1251')
    .option('--skip-existing', 'keep the values that are there')
    .addOption(new Option('--overwrite', 'replace them, as by default, with no warning').conflicts('skipExisting'))
    .addOption(dryRunOption)
    .action(async (file, options) => {
      const { only, dryRun, skipExisting, syntax, encoding } = options;
      const doubts: string[] = [];
      const values = await readEnvFile(file, { syntax, encoding, onWarning: (message) => doubts.push(message) });
      const absent = only?.filter((name) => !values.has(name)) ?? [];
      if (absent.length > 0) throw new Failure('notFound', `${file} has no ${absent.join(', ')}. Nothing was stored.`);
      const secrets = await openProject(options, dryRun ? 'read' : 'write');
      const chosen = [...values].filter(([name]) => only?.includes(name) ?? true);
      const results = await secrets.import(new Map(chosen), {
        ...setOptionsOf(options),
        dryRun,
        overwrite: !skipExisting,
      });
      reportStored(options, results, describeScope(secrets));

      // Last, where a long list of names cannot scroll them away.
      for (const [name, value] of chosen) {
        if (value.startsWith('keyring://')) warn(`${name} is stored as text. Only a variable's reference is resolved.`);
      }
      for (const doubt of doubts) warn(doubt);
      if (doubts.length > 0 && !dryRun) warn(`Check those values before you delete ${file}.`);
      if (await isTrackedByGit(file)) {
        warn(
          `${file} is tracked by git, so its secrets stay in the history after it is deleted. Replace those that are real.`,
        );
      }
    });

  defineProjectCommand(secret, 'export', {
    summary: 'print all secrets with their values',
    examples: ['secret export --format shell'],
  })
    .addOption(outputOption)
    .addOption(overwriteFileOption)
    .addOption(
      new Option('--format <format>', 'the kind of file (default: dotenv)').choices(['dotenv', 'json', 'shell']),
    )
    .addOption(
      new Option('--syntax <program>', 'the one program that a dotenv file is for').choices(['dotenv', 'compose']),
    )
    .option(...onlyFlag)
    .option('--tag <tag>', 'only those with this tag')
    .action(async (options) => {
      const { only, tag, syntax, format = options.json ? 'json' : 'dotenv' } = options;
      if (format !== 'dotenv') warnOfUnused({ syntax }, 'it is for the dotenv format');
      if (format !== 'json') warnOfUnused({ json: options.json }, '--format names another');
      const secrets = await openProject(options);
      const values = await secrets.getAll({ only, tag });
      if (tag !== undefined && values.size === 0)
        warn(`No secret in ${describeScope(secrets)} has the tag ${quoted(tag)}.`);
      // A program that reads these as variables would take the value for a path.
      const files =
        only || format === 'json' ? [] : [...values.keys()].filter((name) => manifestOf(secrets).isFile(name));
      for (const name of files) values.delete(name);
      if (files.length > 0) warn(`Left out, since only "run" makes a file of it: ${files.join(', ')}.`);
      writeOut(options, await formatSecrets(values, format, { syntax }));
    });
}
