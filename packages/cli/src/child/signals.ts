// To whoever signals us or waits for us, we stand for the child.
import { writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import { attempt, statusOf } from '@passwd-keyring/files';
import { hasTerminal } from '@passwd-keyring/input';
import type { Ending } from './start.js';

const NAMES = Object.keys(constants.signals) as NodeJS.Signals[];
/** Those that cannot be caught, the one that is about the child, and second names. */
const NOT_PASSED_ON = ['SIGKILL', 'SIGSTOP', 'SIGCHLD', 'SIGIOT', 'SIGPOLL'];
/** A terminal sends these to the child itself, and a second one often means "stop at once". */
const FROM_THE_KEYBOARD = ['SIGINT', 'SIGQUIT', 'SIGBREAK'];
/** Windows has no others. */
const ASKING_TO_END = ['SIGINT', 'SIGBREAK', 'SIGHUP', 'SIGTERM'];
const STOPPING = ['SIGTSTP', 'SIGTTIN', 'SIGTTOU'];
const DUMPING_CORE = /^SIG(QUIT|ILL|TRAP|ABRT|BUS|FPE|SEGV|XCPU|XFSZ|SYS)$/;

/** Has a signal do to us what it does to a program that does not catch it. */
function raise(signal: number): void {
  const names = NAMES.filter((name) => constants.signals[name] === signal);
  const listeners = names.flatMap((name) => process.listeners(name).map((listener) => ({ name, listener })));
  for (const name of names) process.removeAllListeners(name);
  process.kill(process.pid, signal);
  for (const { name, listener } of listeners) process.on(name, listener);
}

/** Our memory has secrets, and a file of it would also replace the child's. */
function preventCoreDump(): boolean {
  try {
    writeFileSync('/proc/self/coredump_filter', '0');
    process.chdir('/proc');
    return true;
  } catch {
    return false;
  }
}

/** A shell stops its loop, and a supervisor knows the cause, only if we die of the signal itself. */
export function endAs(ending: Ending): void {
  process.exitCode = 'status' in ending ? ending.status : 128 + ending.signal;
  if ('status' in ending || process.platform === 'win32') return;
  const name = NAMES.find((each) => constants.signals[each] === ending.signal) ?? '';
  if (!DUMPING_CORE.test(name) || preventCoreDump()) raise(ending.signal);
}

/** Left alone, Node would answer this signal by opening its debugger to every local user. */
export function dieOfSigusr1(): () => void {
  const die = (): void => endAs({ signal: constants.signals.SIGUSR1 });
  if (process.platform !== 'win32') process.on('SIGUSR1', die);
  return () => void process.off('SIGUSR1', die);
}

/**
 * Call it before the child exists, so that there is no moment in which a signal would end only this process.
 * Returns what to give the child's number to, and then `undefined` once it has ended.
 */
export function passSignalsOn({ passesKeys = false } = {}): (pid: number | undefined) => void {
  const early: NodeJS.Signals[] = [];
  let child: number | undefined;
  let hasEnded = false;
  let askedToStop: NodeJS.Signals | undefined;

  /** A shell takes the terminal back once we stop. The child may ignore the request, or need time. */
  function stopWithChild(): void {
    const signal = askedToStop;
    if (!signal || child === undefined || statusOf(child)?.isStopped === false) return;
    askedToStop = undefined;
    raise(constants.signals[signal]);
  }

  function passOn(signal: NodeJS.Signals): void {
    // We may still be waiting for a slow reader of its output.
    if (hasEnded && ASKING_TO_END.includes(signal)) endAs({ signal: constants.signals[signal] });
    if (child === undefined) return void early.push(signal);
    const pid = child;
    const isSentAlready = FROM_THE_KEYBOARD.includes(signal) && !passesKeys && hasTerminal() && !early.includes(signal);
    if (!isSentAlready) attempt(() => process.kill(pid, signal), 'ESRCH', 'EPERM', 'ENOSYS', 'EINVAL');
    if (signal === 'SIGCONT') askedToStop = undefined;
    if (STOPPING.includes(signal)) askedToStop = signal;
    stopWithChild();
  }

  const isPassedOn = (name: string): boolean =>
    process.platform === 'win32' ? ASKING_TO_END.includes(name) : !NOT_PASSED_ON.includes(name);
  for (const signal of NAMES.filter(isPassedOn)) process.on(signal, () => passOn(signal));
  process.on('SIGCHLD', stopWithChild);
  return (pid) => {
    child = pid;
    hasEnded = pid === undefined;
    if (pid !== undefined) for (const signal of [...early]) passOn(signal);
    early.length = 0;
  };
}
