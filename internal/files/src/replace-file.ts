import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

interface ReplaceOptions {
  /** Of the new file, less the umask. By default only its owner can read it. */
  mode?: number;
  /** Gets the finished draft. If it throws, the old file stays. */
  beforeRename?(draft: string): void;
}

/**
 * Replaces a file so that a reader, or a crash, finds the old one or the new. A link at `file` is itself replaced, so
 * give the real path to write through one. It blocks, so a vault, which may be large, has `saveAtomically` instead.
 */
export function replaceFile(file: string, content: string | Uint8Array, options: ReplaceOptions = {}): void {
  const { mode = 0o600, beforeRename } = options;
  // The name need only be unused, which is not worth the time that loading `node:crypto` takes.
  const draft = join(dirname(file), `.${process.pid}-${Math.random().toString(36).slice(2)}.saving`);
  try {
    writeFileSync(draft, content, { flag: 'wx', mode, flush: true });
    beforeRename?.(draft);
    renameSync(draft, file);
  } finally {
    rmSync(draft, { force: true });
  }
}
