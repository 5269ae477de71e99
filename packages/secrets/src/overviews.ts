// What the command's `setup`, `diff`, `scan` and `watch` need to know of a project.
import { problemsOf } from './audit/health.js';
import { logEvent } from './audit/log.js';
import { type Secret, valueIn } from './model/metadata.js';
import type { Declaration } from './project/declarations.js';
import type { Manifest } from './project/manifest.js';
import type { NamedValue } from './read/variables.js';
import { type Secrets, sourceOf } from './secrets.js';

export interface Unset extends Declaration {
  name: string;
  /** Whether a program could not start without it. */
  isNeeded: boolean;
}

export interface Difference {
  name: string;
  state: 'same' | 'differs' | 'only-first' | 'only-second';
}

export const manifestOf = (secrets: Secrets): Manifest => sourceOf(secrets).scope.manifest;

export const chooseStoreAgain = (secrets: Secrets): Promise<void> => sourceOf(secrets).store.chooseAgain();

export const isEmptyProject = (secrets: Secrets): Promise<boolean> => sourceOf(secrets).scope.isEmptyProject();

/** What the project file asks a person or a generator for, and the store lacks, in the file's order. */
export async function unsetIn(secrets: Secrets): Promise<Unset[]> {
  const { scope } = sourceOf(secrets);
  const { manifest } = scope;
  const resolution = await scope.resolve();
  const needed = problemsOf(resolution, manifest).flatMap(({ name, problem }) => (problem === 'missing' ? name : []));
  const known = new Set([...resolution.secrets, ...resolution.gaps].map(({ name }) => name));
  return [...new Set([...manifest.declarations.keys(), ...needed])]
    .filter((name) => needed.includes(name) || !known.has(name))
    .map((name) => ({ ...manifest.declarations.get(name), name, isNeeded: needed.includes(name) }));
}

async function seenBy(secrets: Secrets): Promise<Map<string, Secret>> {
  const { scope } = sourceOf(secrets);
  const { secrets: found, gaps } = await scope.resolve();
  const untrusted = gaps.find(({ problem }) => problem === 'untrusted');
  if (untrusted) throw scope.manifest.errorFor(untrusted);
  return new Map(found.map((secret) => [secret.name, secret]));
}

/** By what a program would get in each, inherited values included. */
export async function compare(first: Secrets, second: Secrets): Promise<Difference[]> {
  const inFirst = await seenBy(first);
  const inSecond = await seenBy(second);
  function stateOf(name: string): Difference['state'] {
    if (!inSecond.has(name)) return 'only-first';
    if (!inFirst.has(name)) return 'only-second';
    return inFirst.get(name)?.stored === inSecond.get(name)?.stored ? 'same' : 'differs';
  }
  return [...new Set([...inFirst.keys(), ...inSecond.keys()])].sort().map((name) => ({ name, state: stateOf(name) }));
}

/** The stored values of every environment, expired ones too. They are to be searched for, and never shown. */
export async function everyValue(secrets: Secrets): Promise<NamedValue[]> {
  const all = await sourceOf(secrets).scope.everywhere();
  logEvent('read', all, 'done', 'scan');
  return all.map((secret) => [secret.name, valueIn(secret)]);
}
