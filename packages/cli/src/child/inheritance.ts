// What a program would have inherited had `env` started it, and which Node does not pass on by itself.

import type { SpawnOptions } from 'node:child_process';
import { closeSync, fstatSync, lstatSync, openSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { isatty } from 'node:tty';
import { attempt } from '@passwd-keyring/files';
import { hasTerminal } from '@passwd-keyring/input';

const UNREADABLE = ['ENOENT', 'EACCES', 'EBADF', 'EINVAL', 'ESRCH'];

function parentIgnoresHangUp(): boolean {
  const status = attempt(() => readFileSync(`/proc/${process.ppid}/status`, 'utf8'), ...UNREADABLE);
  // SIGHUP is the mask's lowest bit.
  return /^SigIgn:\s*[\da-f]*[13579bdf]$/m.test(status ?? '');
}

/** Node undoes `nohup` before any of our code runs, so it has to be told by its traces. */
export function isUnderNohup(): boolean {
  if (process.platform === 'win32' || [0, 1, 2].some(isatty)) return false;
  // bash and zsh put the program that they start in this variable.
  const started = basename(process.env._ ?? '');
  if (started === 'nohup' || parentIgnoresHangUp()) return true;
  // With no terminal to hang up, the signal is meant for the program, as a request to reload.
  return !/^passwd[-_]keyring/.test(started) && fstatSync(1).isFile() && hasTerminal();
}

/** The descriptors above 2 that this process was given. */
function inheritedDescriptors(): number[] {
  const listed = process.platform === 'win32' ? [] : (attempt(() => readdirSync('/dev/fd'), ...UNREADABLE) ?? []);
  const all = listed
    .map(Number)
    .filter((descriptor) => descriptor > 2)
    .sort((a, b) => a - b);
  if (process.platform !== 'linux')
    return all.filter((descriptor) => attempt(() => fstatSync(descriptor), 'EBADF')?.isFile());

  const targets = all.map((descriptor) => attempt(() => readlinkSync(`/dev/fd/${descriptor}`), ...UNREADABLE) ?? '');
  // Node's own begin with its event loop's. After that they are more of those, devices, and pipes of which it has both ends.
  const firstOwn = targets.findIndex((target) => target.startsWith('anon_inode:'));
  // The mode of a descriptor's link tells whether it reads or writes.
  const endsOf = (target: string): Set<number> =>
    new Set(all.filter((_, at) => targets[at] === target).map((each) => lstatSync(`/dev/fd/${each}`).mode));
  const isOwnPipe = (target: string): boolean => target.startsWith('pipe:') && endsOf(target).size > 1;
  const mayHaveComeInAMessage = (target: string): boolean => target.startsWith('socket:') && Boolean(process.send);
  const isOwn = (target: string, at: number): boolean =>
    at >= firstOwn &&
    (/^(anon_inode:|\/dev\/(null|pts|tty))/.test(target) || isOwnPipe(target) || mayHaveComeInAMessage(target));
  return all.filter((_, at) => targets[at] && !isOwn(targets[at], at));
}

/** Node removes this variable, but Linux keeps the environment that a process started with. */
function serializationOfChannel(): 'json' | 'advanced' {
  const environment = attempt(() => readFileSync('/proc/self/environ', 'latin1'), ...UNREADABLE) ?? '';
  return environment.split('\0').includes('NODE_CHANNEL_SERIALIZATION_MODE=advanced') ? 'advanced' : 'json';
}

export interface Descriptors extends Pick<SpawnOptions, 'serialization'> {
  stdio: (number | 'ignore' | 'ipc' | 'pipe')[];
}

/** Each descriptor at its own number. The master password's stays behind. Call it before anything is opened. */
export function descriptorsToPass(): Descriptors {
  const withheld = Number(/\/fd\/(\d+)$/.exec(process.env.PASSWD_KEYRING_MASTER_PASSWORD_FILE ?? '')?.[1]);
  const passed = [0, 1, 2, ...inheritedDescriptors().filter((descriptor) => descriptor !== withheld)];
  const stdio: Descriptors['stdio'] = Array.from({ length: Math.max(...passed) + 1 }, (_, descriptor) =>
    passed.includes(descriptor) ? descriptor : 'ignore',
  );
  if (!process.send) return { stdio };
  const channel = (process.channel as { fd?: number } | undefined)?.fd ?? -1;
  stdio[channel > 2 ? channel : stdio.length] = 'ipc';
  return { stdio, serialization: serializationOfChannel() };
}

/**
 * Gives up our copies. Then a pipe ends when the child closes it, and Node, as it exits, does not undo what the child
 * made of the terminal.
 */
export function letGoOf(descriptors: Descriptors['stdio']): void {
  if (process.platform === 'win32') return;
  for (const descriptor of new Set(descriptors.filter((each) => typeof each === 'number'))) {
    attempt(() => closeSync(descriptor), 'EBADF');
    // No file that is opened later may take a standard number.
    if (descriptor <= 2) openSync('/dev/null', 'r+');
  }
}
