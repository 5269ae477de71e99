// Waiting for a lock or for the next slice of work must go on in a user's test that mocks `Date` and the timers.

/** Milliseconds since the process started. No mocking library replaces this clock. */
export const now = (): number => process.uptime() * 1000;

/** Node's own timers have these fields, and no mock's do. Other runtimes are taken on trust. */
function isReal(timer: unknown): boolean {
  const { bun, deno } = process.versions;
  return Boolean(bun || deno) || '_idleNext' in Object(timer);
}

function startWithoutTimers(ms: number, fire: () => void): () => void {
  // An open port keeps the process alive, which waiting on a cell does not.
  const { port1: port } = new (process.getBuiltinModule('node:worker_threads').MessageChannel)();
  port.on('message', () => {});
  let isCancelled = false;
  const cell = new Int32Array(new SharedArrayBuffer(4));
  void Promise.resolve(Atomics.waitAsync(cell, 0, 0, Math.max(ms, 1)).value).then(() => {
    port.close();
    if (!isCancelled) fire();
  });
  return () => {
    isCancelled = true;
    Atomics.notify(cell, 0);
  };
}

/** Returns what cancels it. */
export function startTimer(ms: number, fire: () => void): () => void {
  const cancel = clearTimeout;
  const timer = setTimeout(fire, ms);
  if (isReal(timer)) return () => cancel(timer);
  cancel(timer);
  return startWithoutTimers(ms, fire);
}

export const sleep = (ms: number): Promise<void> => new Promise((resolve) => startTimer(ms, resolve));

/** Lets other events through. */
export const nextTurn = (): Promise<void> =>
  new Promise((resolve) => {
    if (!isReal(setImmediate(resolve))) startTimer(0, resolve);
  });
