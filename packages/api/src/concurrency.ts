// The order in which work runs, and how much of it runs at once.

/** Runs work on one id in the order it was handed in, and work on different ids side by side. */
export class Turns {
  readonly #last = new Map<string, Promise<unknown>>();
  readonly #unfinished = new Set<Promise<unknown>>();
  #lastOnAll: Promise<unknown> | undefined;

  /** Starts `work` once all earlier work on any of `ids` has settled. Work on `all` counts as being on every id. */
  run<T>(ids: readonly string[] | 'all', work: () => Promise<T>): Promise<T> {
    const held = ids === 'all' ? [] : ids;
    const earlier = ids === 'all' ? [...this.#unfinished] : ids.flatMap((id) => this.#last.get(id) ?? []);
    if (this.#lastOnAll) earlier.push(this.#lastOnAll);
    const result = earlier.length === 0 ? work() : Promise.all(earlier).then(work);

    const forget = (): void => {
      this.#unfinished.delete(settled);
      if (this.#lastOnAll === settled) this.#lastOnAll = undefined;
      for (const id of held) if (this.#last.get(id) === settled) this.#last.delete(id);
    };
    const settled = result.then(forget, forget);
    // Work on all stands for everything before it, so a long queue of it stays cheap.
    if (ids === 'all') {
      this.#unfinished.clear();
      this.#lastOnAll = settled;
    } else this.#unfinished.add(settled);
    for (const id of held) this.#last.set(id, settled);
    return result;
  }
}

/** Runs no more than `count` pieces of work at once, first come first served. */
export class Slots {
  #free: number;
  readonly #waiting: (() => void)[] = [];

  constructor(count: number) {
    this.#free = count;
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await work();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    }
  }
}

/** Works on `limit` items at a time, until one fails. By default the first goes alone, so that a password is asked for once. */
export async function mapConcurrent<Item, Result>(
  items: readonly Item[],
  limit: number,
  work: (item: Item) => Promise<Result>,
  { firstAlone = true }: { firstAlone?: boolean } = {},
): Promise<Result[]> {
  const results: Result[] = [];
  let next = 0;
  async function workUntil(end: number): Promise<void> {
    while (next < end) {
      const at = next++;
      results[at] = await work(items[at] as Item).catch((error: unknown) => {
        next = items.length;
        throw error;
      });
    }
  }
  if (firstAlone) await workUntil(Math.min(1, items.length));
  await Promise.all(Array.from({ length: limit }, () => workUntil(items.length)));
  return results;
}
