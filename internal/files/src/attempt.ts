export const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException | undefined)?.code ?? '';

/** A clause for a message. */
export const whyNotWritten = (error: unknown): string =>
  /^(ENOSPC|EDQUOT)$/.test(codeOf(error)) ? 'the disk is full' : `the system answered ${codeOf(error)}`;

/** For `catch`: lets these codes of the file system pass, and no others. */
export const ignoring =
  (...codes: string[]) =>
  (error: unknown): undefined => {
    if (!codes.includes(codeOf(error))) throw error;
  };

/** The same around a synchronous call. */
export function attempt<T>(work: () => T, ...codes: string[]): T | undefined {
  try {
    return work();
  } catch (error) {
    return ignoring(...codes)(error);
  }
}

/** For what the caller can do without, whatever the reason that it fails. */
export function orUndefined<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
