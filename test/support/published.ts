// The product as a user gets it: packed, with its dependencies in a registry.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { output, ROOT } from './programs.js';
import type { Registry } from './registry.js';

interface Locked {
  dev?: boolean;
  devOptional?: boolean;
  link?: boolean;
  peer?: boolean;
  hasInstallScript?: boolean;
}

export const readJson = (...path: string[]): ReturnType<typeof JSON.parse> =>
  JSON.parse(readFileSync(join(...path), 'utf8'));

export const PUBLIC_FOLDERS: string[] = [
  ...readdirSync(join(ROOT, 'packages')).map((name) => `packages/${name}`),
  'conformance',
].filter((folder) => existsSync(join(ROOT, folder, 'package.json')));

export const RUNTIME_DEPENDENCIES: [path: string, entry: Locked][] = Object.entries<Locked>(
  readJson(ROOT, 'package-lock.json').packages,
).filter(
  ([path, { dev, devOptional, link, peer }]) =>
    path.includes('node_modules/') && !dev && !devOptional && !link && !peer,
);

/** The folder must be named `package`. */
async function publishFolder(registry: Registry, folder: string): Promise<void> {
  await output('tar', ['czf', 'package.tgz', 'package'], { cwd: dirname(folder) });
  await registry.put(readJson(folder, 'package.json'), readFileSync(`${folder}.tgz`));
}

export async function republish(registry: Registry, path: string, leftOut?: RegExp): Promise<void> {
  const copy = registry.home.file(`dependencies/${path.replaceAll('/', '+')}/package`);
  cpSync(resolve(ROOT, path), copy, { recursive: true, filter: (file) => !leftOut?.test(file) });
  const { publishConfig, optionalDependencies = {}, ...manifest } = readJson(copy, 'package.json');
  // Other systems' binaries are not here, and Yarn looks up every one that is named.
  const here = Object.entries(optionalDependencies).filter(([name]) => existsSync(join(ROOT, 'node_modules', name)));
  writeFileSync(
    join(copy, 'package.json'),
    JSON.stringify({ ...manifest, optionalDependencies: Object.fromEntries(here) }),
  );
  await publishFolder(registry, copy);
}

/** Yarn looks up each of another system's binaries that our own manifest names. */
async function publishEmpty(registry: Registry, name: string, version: string): Promise<void> {
  const file = registry.home.write(
    `empty/${name}/package/package.json`,
    JSON.stringify({ name, version, os: ['win32'] }),
  );
  await publishFolder(registry, dirname(file));
}

/** They are repacked from node_modules, so that no test needs the network. */
export async function publishDependencies(registry: Registry): Promise<void> {
  const installed = RUNTIME_DEPENDENCIES.filter(([path]) => existsSync(join(ROOT, path)));
  await Promise.all(installed.map(([path]) => republish(registry, path)));
  const optional = Object.entries<string>(readJson(ROOT, 'package.json').optionalDependencies);
  const absent = optional.filter(([name]) => !existsSync(join(ROOT, 'node_modules', name)));
  await Promise.all(absent.map(([name, version]) => publishEmpty(registry, name, version)));
}

/** What the root manifest's `files` names. */
export function copyPublishedFiles(to: string): void {
  const { files }: { files: string[] } = readJson(ROOT, 'package.json');
  const expanded = (name: string): string[] => PUBLIC_FOLDERS.map((folder) => name.replace('packages/*', folder));
  for (const name of new Set(files.flatMap(expanded))) cpSync(join(ROOT, name), join(to, name), { recursive: true });
}

/** What `npm pack` gives, but made from a copy, so that nothing is rebuilt under the other tests. */
export async function packRoot(registry: Registry): Promise<string> {
  const copy = registry.home.file('root');
  copyPublishedFiles(copy);
  for (const name of ['package.json', 'README.md', 'LICENSE']) cpSync(join(ROOT, name), join(copy, name));
  mkdirSync(join(copy, 'scripts'));
  writeFileSync(join(copy, 'scripts/set-up.js'), '');
  return join(copy, (await registry.npm(['pack', '--silent'], copy)).trim());
}

/** A user's project, outside the checkout. */
export class Project {
  static #count = 0;
  readonly folder: string;
  readonly #registry: Registry;

  constructor(registry: Registry) {
    this.#registry = registry;
    this.folder = registry.home.file(`project-${++Project.#count}`);
    this.write('package.json', '{}');
  }

  async install(...specs: string[]): Promise<this> {
    await this.#registry.npm(['install', ...specs], this.folder);
    return this;
  }

  file(name: string): string {
    return join(this.folder, name);
  }

  write(name: string, content: string): string {
    mkdirSync(dirname(this.file(name)), { recursive: true });
    writeFileSync(this.file(name), content);
    return this.file(name);
  }

  node(name: string, source: string): Promise<string> {
    return output(process.execPath, [this.write(name, source)], { cwd: this.folder });
  }

  bin(name: string, ...args: string[]): Promise<string> {
    return output(this.file(`node_modules/.bin/${name}`), args, { cwd: this.folder });
  }
}
