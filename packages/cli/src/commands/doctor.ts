import type { Explanation } from '@passwd-keyring/auto';
import { EXIT } from '../failure.js';
import { type CommonOptions, explainKeyring, keyringOptions } from '../keyring.js';
import { printableLines, printData } from '../output.js';
import { VERSION } from '../version.js';

/** The explanation has given the cure already. */
function verdictOn(explanation: Explanation): { text: string; status: number } {
  const { backend, error, problem, isMisplaced, isFallback, outlastsProcess } = explanation;
  const status = (error ?? problem)?.code === 'CONFIG' ? EXIT.usage : EXIT.store;
  if (error) return { text: 'no store can be used', status };
  if (problem) return { text: `${backend} is chosen, and cannot be used as it is`, status };
  if (isMisplaced) return { text: `${backend} is chosen, and the group has entries in another store`, status };
  if (outlastsProcess) return { text: `passwords are kept in ${backend}`, status: 0 };
  const text = 'scripts keep passwords in memory only, and this command keeps none';
  return { text, status: isFallback ? status : 0 };
}

export async function doctor(options: CommonOptions): Promise<void> {
  const system = `passwd-keyring ${VERSION}, Node ${process.versions.node}, ${process.platform} ${process.arch}`;
  const explanation = await explainKeyring({ ...keyringOptions(options), lazySave: undefined });
  const { text, status } = verdictOn(explanation);
  printData(options, { system, ...explanation }, [system, printableLines(String(explanation)), `Result: ${text}.`]);
  process.exitCode = status;
}
