// Within one process, those who want a lock queue in memory. Only the first of them has a ticket.
import { processWide, startTimer } from '@passwd-keyring/base';

interface Line {
  /** Settles once all who are in the line have left it. */
  last: Promise<unknown>;
  length: number;
  /** When the first in line last got nearer to the lock, by `now()`. */
  movedAt: number;
}

const lines = processWide('lock-lines', () => new Map<string, Line>());

export class PlaceInLine {
  readonly line: Line;
  readonly #lockFile: string;
  readonly #earlier: Promise<unknown>;
  #tellNext = (): void => {};

  constructor(lockFile: string) {
    this.line = lines.get(lockFile) ?? { last: Promise.resolve(), length: 0, movedAt: 0 };
    lines.set(lockFile, this.line);
    this.#lockFile = lockFile;
    this.#earlier = this.line.last;
    const left = new Promise<void>((resolve) => {
      this.#tellNext = resolve;
    });
    this.line.last = this.#earlier.then(() => left);
    this.line.length++;
  }

  /** Resolves as soon as this place is the first, or to false after `ms`. */
  becomesFirstWithin(ms: number): Promise<boolean> {
    return new Promise((resolve) => {
      const cancel = startTimer(ms, () => resolve(false));
      void this.#earlier.then(() => {
        cancel();
        resolve(true);
      });
    });
  }

  leave(): void {
    if (--this.line.length === 0) lines.delete(this.#lockFile);
    this.#tellNext();
  }
}
