// The real Windows node.exe and the real native binding, under Wine.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, cpSync, existsSync, mkdirSync, mkdtempSync, openSync, readFileSync, renameSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { TEST_CACHE } from '../install/cache.js';
import { Home } from './home.js';
import { lacks, type Outcome, output, ROOT, run } from './programs.js';

const NODE = join(TEST_CACHE, 'node-windows/node.exe');

export const noWine: boolean = process.platform !== 'linux' || lacks('wine', 'x86_64-w64-mingw32-gcc', NODE);

const BINDING = `@napi-rs/keyring-win32-x64-msvc@${createRequire(import.meta.url)('@napi-rs/keyring/package.json').version}`;

const KOFFI = '@koromix/koffi-win32-x64';
const KOFFI_VERSION = createRequire(import.meta.url)('../../package.json').optionalDependencies[KOFFI];

/** The binding imports this from a library that Wine 8 lacks. */
const PROCESS_PRNG = `#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE buffer, SIZE_T size) { return SystemFunction036(buffer, size); }`;

export const windowsPath = (path: string): string => `Z:${path.replaceAll('/', '\\')}`;

/** npm will not install another system's package, so it is fetched and unpacked, once. */
export async function unpacked(spec: string): Promise<string> {
  const folder = join(ROOT, 'node_modules/.cache', spec.replaceAll('/', '+'));
  if (existsSync(join(folder, 'ready'))) return join(folder, 'ready');
  mkdirSync(folder, { recursive: true });
  // Another test file may be at it too.
  const cwd = mkdtempSync(join(folder, 'draft-'));
  // The user's own home has npm's settings, such as the registry.
  const env = { ...process.env, HOME: process.env.REAL_HOME, NODE_EXTRA_CA_CERTS: process.env.REAL_CA_CERTS };
  const archive = (await output('npm', ['pack', '--silent', spec], { cwd, env })).trim();
  await output('tar', ['xzf', archive], { cwd });
  if (!existsSync(join(folder, 'ready'))) renameSync(join(cwd, 'package'), join(folder, 'ready'));
  return join(folder, 'ready');
}

/** A Windows of its own, with its own credentials. */
export class Wine {
  readonly home: Home = new Home();
  readonly #variables: Record<string, string> = {
    WINEPREFIX: this.home.file('prefix'),
    WINEDLLOVERRIDES: 'mscoree=;mshtml=;winedbg.exe=',
    WINEDEBUG: '-all',
  };
  #runs = 0;

  async start(): Promise<this> {
    const binding = await unpacked(BINDING);
    this.#variables.NAPI_RS_NATIVE_LIBRARY_PATH = windowsPath(join(binding, 'keyring.win32-x64-msvc.node'));
    cpSync(await unpacked(`${KOFFI}@${KOFFI_VERSION}`), this.home.file(`modules/${KOFFI}`), { recursive: true });
    this.#variables.NODE_PATH = windowsPath(this.home.file('modules'));
    await this.run('wineboot', ['-i']);
    await this.run('winecfg', ['-v', 'win10']);
    const library = this.home.file('prefix/drive_c/windows/system32/bcryptprimitives.dll');
    await output('x86_64-w64-mingw32-gcc', [
      '-shared',
      '-o',
      library,
      this.home.write('prng.c', PROCESS_PRNG),
      '-ladvapi32',
    ]);
    return this;
  }

  /** Output goes through files, since Node fails when it is a Unix pipe. */
  async run(program: string, args: string[]): Promise<Outcome> {
    const [out, err] = [this.home.file(`${++this.#runs}.out`), this.home.file(`${this.#runs}.err`)];
    const stdio = [openSync('/dev/null', 'r'), openSync(out, 'w'), openSync(err, 'w')];
    const [status, signal] = await once(
      spawn('wine', [program, ...args], { cwd: ROOT, env: this.#env, stdio }),
      'exit',
    );
    for (const descriptor of stdio) closeSync(descriptor);
    return { status, signal, stdout: readFileSync(out, 'utf8'), stderr: readFileSync(err, 'utf8') };
  }

  node(...args: string[]): Promise<Outcome> {
    return this.run(NODE, args);
  }

  /** Runs an ES module that can import our packages by name, and returns what it gives to `answer`. */
  async script(source: string): Promise<unknown> {
    const answer = 'const answer = (value) => console.log(JSON.stringify(value));';
    const { status, stdout, stderr } = await this.node('--input-type=module', '--eval', `${answer}\n${source}`);
    if (status !== 0) throw new Error(`node.exe exited with ${status}: ${stderr}`);
    return JSON.parse(stdout);
  }

  async stop(): Promise<void> {
    await run('wineserver', ['-k'], { env: this.#env });
    await run('wineserver', ['-w'], { env: this.#env });
    this.home.remove();
  }

  get #env(): NodeJS.ProcessEnv {
    const { USERPROFILE, LOCALAPPDATA, ...env } = this.home.env;
    return { ...env, ...this.#variables };
  }
}
