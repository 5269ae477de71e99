import type { Explanation } from '@passwd-keyring/auto';
import { defineCommand, type Parent, VERSION, withProjectAsGroup } from '../command.js';
import { EXIT } from '../failure.js';
import { projectAsGroupOption } from '../flags.js';
import { explainKeyring, keyringOptions } from '../keyring.js';
import { printableLines, printData } from '../output.js';
import { warnIfReadableByAll } from '../settings.js';

/** The explanation has given the cure already. */
function summarize(explanation: Explanation): { text: string; status: number } {
  const { backend, error, problem, isMisplaced, isFallback, outlastsProcess } = explanation;
  const status = (error ?? problem)?.code === 'CONFIG' ? EXIT.usage : EXIT.store;
  if (error) return { text: 'no store can be used', status };
  if (problem) return { text: `${backend} is chosen, and cannot be used as it is`, status };
  if (isMisplaced) return { text: `${backend} is chosen, and the group has entries in another store`, status };
  if (outlastsProcess) return { text: `passwords are kept in ${backend}`, status: 0 };
  const text = 'scripts keep passwords in memory only, and this command keeps none';
  return { text, status: isFallback ? status : 0 };
}

export function addCommands(program: Parent): void {
  defineCommand(program, 'doctor', {
    summary: 'tell which store is used, and why',
    description:
      'Tells which store is used and why, and the cure for each problem. It is safe to paste into a bug report. To check the secrets in a project, use "secret health".',
    examples: ['doctor --app backup.sh'],
  })
    .addOption(projectAsGroupOption)
    .action(async (given) => {
      const options = withProjectAsGroup(given);
      const system = `passwd-keyring ${VERSION}, Node ${process.versions.node}, ${process.platform} ${process.arch}`;
      const explanation = await explainKeyring({ ...keyringOptions(options), lazySave: undefined });
      const { text, status } = summarize(explanation);
      printData(options, { system, ...explanation }, [system, printableLines(String(explanation)), `Result: ${text}.`]);
      for (const { name, value } of explanation.settings) warnIfReadableByAll(name, value);
      warnIfReadableByAll('masterPasswordFile', process.env.PASSWD_KEYRING_MASTER_PASSWORD_FILE ?? '');
      process.exitCode = status;
    });
}
