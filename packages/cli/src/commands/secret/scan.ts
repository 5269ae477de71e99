// `secret scan`: whether a stored value has found its way into a file.

import { everyValue } from '@passwd-keyring/secrets/front-end';
import { defineCommand, type Parent } from '../../command.js';
import { EXIT } from '../../failure.js';
import { scanPaths, scanStaged } from '../../leaks/scan.js';
import { Masker, Search, SHORTEST } from '../../leaks/search.js';
import { complain, pluralize, printable, printData, tell, warn } from '../../output.js';
import { openProject, projectFlag } from '../../project.js';

export function addScanCommand(secret: Parent): void {
  defineCommand(secret, 'scan [paths...]', {
    summary: 'find stored values in files, or in the next commit',
    description:
      'Finds the stored values of every environment in files, by default those of this folder. It prints the file, the line and the name of each, and then exits 1.',
    examples: ['secret scan dist', 'secret scan --staged'],
  })
    .option(...projectFlag)
    .option('--staged', "look in what git's next commit would add or change")
    .action(async (paths, options) => {
      const secrets = await openProject(options);
      const values = await everyValue(secrets);
      const search = new Search(values);
      if (values.length === 0) warn(`The project ${secrets.project} has no secrets to look for.`);
      if (search.tooShort.length > 0)
        warn(`Not looked for, since it is shorter than ${SHORTEST} bytes: ${search.tooShort.join(', ')}.`);
      const { leaks, files, unread } = options.staged
        ? await scanStaged(search, paths)
        : scanPaths(search, paths.length > 0 ? paths : ['.']);

      // A file's own name may have the value.
      const masked = (file: string): string => String(new Masker(search).write(Buffer.from(file), { isLast: true }));
      const shown = leaks.map((leak) => ({ ...leak, file: masked(leak.file) }));
      printData(
        options,
        shown,
        shown.map(({ file, line, name }) => printable(`${file}:${line}: ${name}`)),
      );
      for (const { file, code } of unread) complain(`Could not read ${masked(file)} (${code}).`);
      tell(
        `Found ${leaks.length > 0 ? pluralize(leaks.length, 'secret') : 'no secret'} in ${pluralize(files, 'file')}.`,
      );
      if (leaks.length > 0) process.exitCode = EXIT.notFound;
      else if (unread.length > 0) process.exitCode = EXIT.usage;
    });
}
