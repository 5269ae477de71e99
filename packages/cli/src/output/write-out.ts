import { closeSync, fsyncSync, openSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { replaceFile } from '@passwd-keyring/files';
import { Failure } from '../failure.js';
import { tell, warnOfUnused } from '../output.js';

type Content = string | Uint8Array;

/** Leaves the whole file, or none. */
function create(path: string, content: Content): void {
  const file = openSync(path, 'wx', 0o600);
  try {
    writeFileSync(file, content);
    fsyncSync(file);
  } catch (error) {
    rmSync(path);
    throw error;
  } finally {
    closeSync(file);
  }
}

/** The old file stays until the new one is whole. A pipe or a device is written to as it is. */
function replace(path: string, content: Content): void {
  const old = statSync(path, { throwIfNoEntry: false });
  if (!old) create(path, content);
  else if (old.isFile()) replaceFile(realpathSync(path), content);
  else writeFileSync(path, content);
}

/** To a file that only this user can read, or with none to stdout. */
export function writeOut(
  { output, overwrite }: { output?: string | undefined; overwrite?: boolean | undefined },
  content: Content,
): void {
  if (output === undefined) {
    warnOfUnused({ overwrite }, 'there is no --output');
    if (typeof content !== 'string' && process.stdout.isTTY)
      throw new Failure('usage', 'This is binary. Redirect the output, or give --output.');
    return void process.stdout.write(content);
  }
  try {
    (overwrite ? replace : create)(output, content);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new Failure('usage', `Could not write ${output}: ${code === 'EEXIST' ? 'it already exists' : code}.`);
  }
  tell(`Wrote ${output}.`);
}
