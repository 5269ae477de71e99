import { reportError } from './failure.js';
import { warn } from './output.js';
import { shortCutIn, takeShortCut } from './short-cuts.js';

/** Runs the command, as its process's whole job: it takes over warnings, and sets the exit status. */
export async function main(args: string[] = process.argv.slice(2)): Promise<void> {
  process.removeAllListeners('warning').on('warning', warn);
  // Whoever reads the output, `head` for one, may stop early. The status is still the command's own.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') process.exitCode = reportError(error);
    setImmediate(() => process.exit());
  });
  process.stderr.on('error', () => {});
  try {
    const shortCut = shortCutIn(args);
    if (shortCut) await takeShortCut(shortCut);
    else await (await import('./program.js')).runProgram(args);
  } catch (error) {
    process.exitCode = reportError(error);
  }
}
