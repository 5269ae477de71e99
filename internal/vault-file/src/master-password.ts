import { statSync } from 'node:fs';
import { tryAgent } from '@passwd-keyring/agent';
import { type Call, KeyringError } from '@passwd-keyring/api';
import { processWide, shellWord, standaloneIn, type Tool } from '@passwd-keyring/api/internal';
import { CREDENTIAL_NAME, expandHome, masterPasswordCredential } from '@passwd-keyring/files';
import { askOnTerminal, hasTerminal } from '@passwd-keyring/input';
import { isSupplied, type MasterPasswordOptions, passwordVariables, VARIABLE } from './about.js';
import { isAbsentOrEmpty, realFileOf } from './location.js';
import { fromCommand, fromFile, fromFunction, fromText, type Supplied } from './password-sources.js';

const TRIES = 3;

/** On Windows a shell knows no single quotes, and a path has backslashes. */
export const unlockCommand = (file: string): string =>
  `passwd-keyring unlock ${process.platform === 'win32' ? 'FILE' : shellWord(file)}`;

const isWrong = (error: unknown): error is KeyringError =>
  error instanceof KeyringError && error.code === 'BAD_MASTER_PASSWORD';

/** Ours are set for all of an account's vaults, so a tool's vault may well have another password. */
const isForAllVaults = ({ origin }: Supplied, tool: Tool | undefined): boolean =>
  tool !== undefined && origin !== undefined && !origin.startsWith(tool.variable);

function withHint(error: KeyringError, supplied: Supplied, tool: Tool | undefined): KeyringError {
  const { flaw, origin } = supplied;
  const notes = [
    tool && origin && `It came from ${origin}.`,
    isForAllVaults(supplied, tool) && `${tool?.variable} would come before that.`,
    flaw && `Note that ${flaw}.`,
  ].filter(Boolean);
  if (notes.length === 0) return error;
  return new KeyringError(error.code, error.summary, { hint: [error.hint ?? [], notes].flat().join(' ') });
}

/** For a tool's users, who cannot change its options. */
export function toolsHint(options: object): string | undefined {
  const { variable } = standaloneIn(options) ?? {};
  return variable && `Set ${variable} to it, or ${variable}_FILE to the path of a file that holds it.`;
}

/** The file that the master password is to come from, and the setting that names it. */
function passwordFileOf(options: MasterPasswordOptions): { path: string; origin: string } | undefined {
  const { masterPassword, masterPasswordFile, masterPasswordCommand } = options;
  if (masterPassword !== undefined) return undefined;
  if (masterPasswordFile) return { path: masterPasswordFile, origin: 'masterPasswordFile' };
  const [origin] = masterPasswordCommand ? [] : passwordVariables(options);
  return origin?.endsWith('_FILE') ? { path: String(process.env[origin]), origin } : undefined;
}

async function fromEnvironment(options: object, signal: AbortSignal): Promise<Supplied | undefined> {
  const [variable] = passwordVariables(options);
  const value = variable ? process.env[variable] : masterPasswordCredential();
  if (!value) return undefined;
  const origin = variable ?? `the credential ${CREDENTIAL_NAME}`;
  const isPath = variable?.endsWith('_FILE') ?? true;
  return { ...(isPath ? await fromFile(value, origin, signal) : fromText(value, origin)), origin };
}

export function checkNewPassword(password: unknown, mayBeEmpty = false): string {
  if (typeof password === 'string' && (password !== '' || mayBeEmpty) && password.isWellFormed()) return password;
  throw new KeyringError('INVALID_ARGUMENT', 'A new master password must be text, and not empty.');
}

/** Options that agree in these give the same master password. */
export function sourcesIn(options: MasterPasswordOptions & { app: string }): unknown[] {
  const { masterPassword, masterPasswordFile, masterPasswordCommand, app } = options;
  if (typeof masterPassword === 'string') return [masterPassword];
  const variables = passwordVariables(options).map((name) => [name, process.env[name]]);
  const environment = JSON.stringify([standaloneIn(options)?.variable, variables, masterPasswordCredential()]);
  return [masterPassword, masterPassword && app, masterPasswordFile, masterPasswordCommand, environment];
}

/** Whether trying it has no effect: a function or a command may prompt, and a pipe can be read only once. */
export function suppliesQuietly(options: MasterPasswordOptions): boolean {
  const { masterPassword, masterPasswordFile, masterPasswordCommand } = options;
  if (masterPassword !== undefined) return typeof masterPassword === 'string';
  if (!masterPasswordFile && masterPasswordCommand) return false;
  const file = passwordFileOf(options);
  return !file || (statSync(expandHome(file.path), { throwIfNoEntry: false })?.isFile() ?? true);
}

/** Fails if the master password is to come from a file that cannot be read. */
export async function checkPasswordFile(options: MasterPasswordOptions, { signal }: Call): Promise<void> {
  const file = passwordFileOf(options);
  if (file && suppliesQuietly(options)) await fromFile(file.path, file.origin, signal);
}

/** A function or a command may well be waiting for a person. */
const patiently = <T>(call: Call, work: () => Promise<T>): Promise<T> =>
  call.interactive ? call.prompt(work) : work();

/** What the option `masterPassword` gives. */
export async function passwordIn(
  { masterPassword, app, file }: MasterPasswordOptions & { app: string; file: string },
  call: Call,
): Promise<string | undefined> {
  if (typeof masterPassword !== 'function') return masterPassword;
  return patiently(call, () => fromFunction(() => masterPassword({ app, file })));
}

type Options = MasterPasswordOptions & { app: string; file: string; isOptional: boolean; mayLackKey: boolean };

/** What was typed for a file serves its other keyrings, for as long as the keyring that asked stays open. */
const typedFor = processWide('typed', () => new Map<string, WeakRef<{ password: string | undefined }>>());

/** One vault's master password: got when first needed, and kept once it has proved right. */
export class MasterPassword {
  readonly #options: Options;
  #known: { password: string | undefined } | undefined;
  #isFromAgent = false;

  constructor(options: Options) {
    if (!['undefined', 'string', 'function'].includes(typeof options.masterPassword)) {
      throw new KeyringError('INVALID_ARGUMENT', 'masterPassword must be a string or a function.');
    }
    this.#options = options;
  }

  get isFromAgent(): boolean {
    return this.#isFromAgent;
  }

  /** Tries `open` with the password. A person at the terminal gets three tries. */
  async unlock<T>(call: Call, open: (password: string | undefined, isKnown: boolean) => Promise<T>): Promise<T> {
    const known = this.#known;
    const attempt = async (password: string | undefined): Promise<T> => {
      const opened = await open(password, known !== undefined && password === known.password);
      if (!this.#known || this.#known.password !== password) this.#known = { password };
      return opened;
    };
    // Another program may have changed the password since it was right.
    if (known) {
      try {
        return await attempt(known.password);
      } catch (error) {
        if (!isWrong(error) || !(isSupplied(this.#options) || this.#canAsk(call))) throw error;
      }
    }

    const supplied = await this.#supplied(call);
    if (supplied) {
      try {
        return await attempt(supplied.password);
      } catch (error) {
        if (!isWrong(error)) throw error;
        const tool = standaloneIn(this.#options);
        if (!isForAllVaults(supplied, tool) || !this.#canAsk(call)) throw withHint(error, supplied, tool);
      }
    }
    const { file, isOptional, mayLackKey } = this.#options;
    const held = await tryAgent('take', { space: 'vault', id: await realFileOf(file) });
    // Trying no key costs a key derivation, so a person is asked first, and can just press Enter.
    const noKey = mayLackKey && !isOptional && !this.#canAsk(call) ? '' : undefined;
    for (const password of new Set([held, typedFor.get(file)?.deref()?.password, noKey])) {
      try {
        if (typeof password !== 'string') continue;
        const opened = await attempt(password);
        this.#isFromAgent = password === held;
        return opened;
      } catch (error) {
        if (!isWrong(error)) throw error;
      }
    }
    for (let tries = isOptional ? 0 : 1; ; tries++) {
      const question = `${tries > 1 ? 'Wrong password. ' : ''}Master password for ${file}: `;
      try {
        const opened = await attempt(tries === 0 ? undefined : await this.#ask(question, call));
        this.#share();
        return opened;
      } catch (error) {
        if (!isWrong(error) || tries === TRIES) throw error;
      }
    }
  }

  /** The password for a vault that is about to be made. */
  async choose(call: Call): Promise<string> {
    const supplied = this.#known?.password !== undefined ? undefined : await this.#supplied(call);
    if (supplied?.flaw) {
      throw new KeyringError(
        'CONFIG',
        `No vault file was made, since nobody could type its master password: ${supplied.flaw}.`,
        { hint: 'Make it one line of UTF-8.' },
      );
    }
    const given = this.#known?.password ?? supplied?.password;
    const chosen = given ?? (await this.#askTwice(call));
    this.replace(checkNewPassword(chosen, this.#options.isOptional));
    if (given === undefined) this.#share();
    return chosen;
  }

  #share(): void {
    if (this.#known) typedFor.set(this.#options.file, new WeakRef(this.#known));
  }

  replace(password: string | undefined): void {
    if (this.#known && typedFor.get(this.#options.file)?.deref() === this.#known) typedFor.delete(this.#options.file);
    this.#known = password === undefined ? undefined : { password };
  }

  async #supplied(call: Call): Promise<Supplied | undefined> {
    const { masterPasswordFile, masterPasswordCommand } = this.#options;
    const given = await passwordIn(this.#options, call);
    if (given !== undefined) return { password: given };
    if (masterPasswordFile) return fromFile(masterPasswordFile, 'masterPasswordFile', call.signal);
    if (masterPasswordCommand) return patiently(call, () => fromCommand(masterPasswordCommand, call.signal));
    return fromEnvironment(this.#options, call.signal);
  }

  #canAsk(call: Call): boolean {
    return call.interactive && hasTerminal();
  }

  async #ask(question: string, call: Call): Promise<string> {
    if (this.#canAsk(call)) return call.prompt(() => askOnTerminal(question, call));
    const why = call.interactive ? 'there is no terminal to ask on' : 'interactive is false';
    const start = isAbsentOrEmpty(this.#options.file)
      ? 'Set'
      : `Run "${unlockCommand(this.#options.file)}" on a terminal, or set`;
    throw new KeyringError('LOCKED', `${this.#options.file} needs a master password, and ${why}.`, {
      hint:
        toolsHint(this.#options) ??
        `${start} masterPassword, masterPasswordFile or masterPasswordCommand, or ${VARIABLE}_FILE.`,
    });
  }

  async #askTwice(call: Call): Promise<string> {
    let notice = standaloneIn(this.#options)?.introduction ?? '';
    for (let tries = 0; tries < TRIES; tries++) {
      const password = await this.#ask(`${notice}Master password for the new vault file ${this.#options.file}: `, call);
      if (password !== '' && password === (await this.#ask('Repeat it: ', call))) return password;
      notice = password === '' ? 'It cannot be empty. ' : 'They differ. ';
    }
    throw new KeyringError(
      'BAD_MASTER_PASSWORD',
      'No master password was typed twice alike, so no vault file was made.',
      {
        hint: 'Try again.',
      },
    );
  }
}
