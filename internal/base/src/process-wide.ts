// One process may hold several copies of this code: an ES module, CommonJS, and one in each separate package.
// What they have to agree on is kept where all of them find it. Its shape is therefore fixed across releases.

export function processWide<T>(name: string, create: () => T): T {
  const key = Symbol.for(`passwd-keyring.${name}`);
  if (!(key in globalThis)) Object.defineProperty(globalThis, key, { value: create() });
  return Reflect.get(globalThis, key);
}

/** Starts `work` once all earlier work of this process in the same queue has settled. */
export function inTurn<T>(queue: string, work: () => Promise<T>): Promise<T> {
  const lastInQueue = processWide('queues', () => new Map<string, Promise<unknown>>());
  const result = (lastInQueue.get(queue) ?? Promise.resolve()).then(work);
  const leave = (): void => {
    if (lastInQueue.get(queue) === settled) lastInQueue.delete(queue);
  };
  const settled = result.then(leave, leave);
  lastInQueue.set(queue, settled);
  return result;
}

const WARNING_TYPE = 'PasswdKeyringWarning';

export interface WarningRequest {
  code: string;
  message: string;
  /** Of the warnings that agree in this, only the first is given. */
  once?: string | undefined;
}

const route = (): { deliver?: (warning: WarningRequest) => void } => processWide('warning-route', () => ({}));

/** For a thread that works for another, which then gives its warnings with `warnNow`. */
export function redirectWarnings(deliver: (warning: WarningRequest) => void): void {
  route().deliver = deliver;
}

function isFirst(once: string | undefined): boolean {
  const warned = processWide('warned', () => new Set<string>());
  return once === undefined || (!warned.has(once) && Boolean(warned.add(once)));
}

const warningOf = ({ code, message }: WarningRequest): Error =>
  Object.assign(new Error(message), { name: WARNING_TYPE, code });

/** For a synchronous call, after which the script goes on with no tick between. */
export function warnNow(request: WarningRequest): void {
  if (isFirst(request.once)) process.emit('warning', warningOf(request));
}

/** Node holds a warning until the next tick, which never comes after `process.exit` or an uncaught error. */
function warnSoon(request: WarningRequest): void {
  const held = processWide('held-warnings', () => {
    const warnings = new Set<Error>();
    process.once('exit', () => {
      for (const warning of warnings) process.emit('warning', warning);
    });
    return warnings;
  });
  const copy = warningOf(request);
  held.add(copy);
  process.nextTick(() => held.delete(copy));
  process.emitWarning(request.message, { type: WARNING_TYPE, code: request.code });
}

function warn(request: WarningRequest): void {
  if (isFirst(request.once)) (route().deliver ?? warnSoon)(request);
}

export const emitWarning = (code: string, message: string): void => warn({ code, message });

/** Two warnings are the same one if they agree in `once`. */
export const warnOnce = (code: string, message: string, once: string = message): void => warn({ code, message, once });

/** Makes `instanceof` hold for the instances of any copy of a class. */
export function brand(type: abstract new (...args: never[]) => object, name: string): void {
  const mark = Symbol.for(`passwd-keyring.${name}`);
  Object.defineProperty(type.prototype, mark, { value: true });
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: unknown, value: unknown): boolean {
      // A subclass inherits this method, and not the promise.
      if (this !== type) return Function.prototype[Symbol.hasInstance].call(this, value);
      return typeof value === 'object' && value !== null && mark in value;
    },
  });
}
