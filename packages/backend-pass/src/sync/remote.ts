// The remote: which it is, and fetching and pushing within a deadline. Its address is never shown.
import { spawn } from 'node:child_process';
import { isatty } from 'node:tty';
import { KeyringError } from '@passwd-keyring/api';
import type { Repository } from './repository.js';

/** With no terminal either, git and ssh have no way left to ask. */
const NO_PROMPTS = {
  GIT_TERMINAL_PROMPT: '0',
  GIT_ASKPASS: '',
  SSH_ASKPASS_REQUIRE: 'never',
  GCM_INTERACTIVE: 'never',
};
const NEEDS_CREDENTIALS =
  /could not read (Username|Password)|unable to get password|Authentication failed|Permission denied \(|Host key verification failed/i;
const HTTP_LOGIN = /(?<=^https?:\/\/)[^/]*@/;
const REFUSED = /returned error: 40[13]|\[(remote )?rejected\]|Permission to .* denied|read.only/i;
/** ssh's connection master may outlive git, and hold its pipes open. */
const LAST_WORDS_MS = 200;
const MOST_OUTPUT = 64 * 1024;

export interface Upstream {
  remote: string;
  /** The remote's name for the branch, such as `refs/heads/main`. */
  ref: string;
  /** Our record of where that is. */
  trackingRef: string;
  /** Our branch, if git has yet to be told that it follows this one. */
  unlinkedBranch: string | undefined;
}

interface Outcome {
  isDone: boolean;
  output: string;
}

export async function remotesOf(repository: Repository): Promise<string[]> {
  return (await repository.text(['remote'])).split('\n').filter(Boolean);
}

/** A branch that follows none is taken to follow its namesake on the only remote, or on `origin`. */
export async function upstreamOf(repository: Repository): Promise<Upstream> {
  const { root } = repository;
  const remotes = await remotesOf(repository);
  if (remotes.length === 0) {
    throw new KeyringError('CONFIG', `${root} has no remote, so there is nothing to sync with.`, {
      hint: 'Run "git remote add origin URL" there.',
    });
  }
  const head = await repository.ask('symbolic-ref', '--quiet', 'HEAD');
  if (!head) throw new KeyringError('CONFIG', `${root} is on no branch.`, { hint: 'Run "git switch BRANCH" there.' });
  const branch = head.replace('refs/heads/', '');
  const linked = await repository.ask('config', `branch.${branch}.remote`);
  const remote = linked ?? (remotes.length === 1 ? remotes[0] : 'origin');
  if (remote === undefined || !remotes.includes(remote)) {
    throw new KeyringError('CONFIG', `The branch ${branch} of ${root} follows none of its remotes.`, {
      hint: 'Run "git push --set-upstream REMOTE HEAD" there.',
    });
  }
  const ref = (await repository.ask('config', `branch.${branch}.merge`)) ?? head;
  const trackingRef = `refs/remotes/${remote}/${ref.replace('refs/heads/', '')}`;
  return { remote, ref, trackingRef, unlinkedBranch: linked ? undefined : branch };
}

/** Git may quote an address, and a server the token in it. */
function withoutAddresses(text: string, addresses: string[]): string {
  const secrets = addresses.flatMap((address) => {
    const login = /:\/\/([^/]*)@/.exec(address)?.[1]?.split(':') ?? [];
    const query = [...address.matchAll(/[?&][^=&]*=([^&]+)/g)].map(([, value = '']) => value);
    // The last part of a login is its password, or a token that stands alone. For ssh it is a mere user.
    return [...(address.startsWith('ssh:') ? [] : login.slice(-1)), ...query];
  });
  let shown = text.replace(/\w+:\/\/[^\s']+/g, '(the remote)');
  for (const secret of secrets.filter(Boolean)) shown = shown.replaceAll(secret, '(hidden)');
  return shown;
}

export class Remote {
  readonly name: string;
  readonly #repository: Repository;
  readonly #upstream: Upstream;
  readonly #timeout: number;

  constructor(repository: Repository, upstream: Upstream, timeout: number) {
    this.name = upstream.remote;
    this.#repository = repository;
    this.#upstream = upstream;
    this.#timeout = timeout;
  }

  /** Resolves to the branch's latest commit, or to `undefined` if the remote is empty. */
  async fetch(): Promise<string | undefined> {
    const { ref, trackingRef } = this.#upstream;
    const options = ['--progress', '--no-tags', '--no-recurse-submodules', '--no-auto-gc'];
    const fetched = await this.#run(['fetch', ...options], [`+${ref}:${trackingRef}`]);
    if (fetched.isDone) return this.#repository.commitAt(trackingRef);
    if (!fetched.output.includes("couldn't find remote ref")) throw await this.#errorOf(fetched);

    const listed = await this.#run(['ls-remote', '--heads'], []);
    if (!listed.isDone) throw await this.#errorOf(listed);
    const [, other] = /\trefs\/heads\/(.*)/.exec(listed.output) ?? [];
    if (other === undefined) return undefined;
    // To push a second branch would split the team in two, and tell nobody.
    throw new KeyringError(
      'CONFIG',
      `The remote ${this.name} has the branch ${other}, and not ${ref.replace('refs/heads/', '')}.`,
      {
        hint: `Run "git fetch" and "git branch --set-upstream-to ${this.name}/${other}" in ${this.#repository.root}.`,
      },
    );
  }

  /** Resolves to the remote's refusal, if it refused. That may only be because somebody else has pushed. */
  async push(commit: string): Promise<KeyringError | undefined> {
    const { ref, trackingRef } = this.#upstream;
    const options = ['--progress', '--no-follow-tags', '--recurse-submodules=no'];
    const pushed = await this.#run(['push', ...options], [`${commit}:${ref}`]);
    if (pushed.isDone) return void (await this.#repository.bytes(['update-ref', trackingRef, commit]));
    const error = await this.#errorOf(pushed);
    if (pushed.output.includes('failed to push some refs')) return error;
    throw error;
  }

  /** So that `pass git pull` works too. */
  async link(): Promise<void> {
    const { unlinkedBranch, ref } = this.#upstream;
    if (unlinkedBranch === undefined) return;
    await this.#repository.bytes(['config', `branch.${unlinkedBranch}.merge`, ref]);
    await this.#repository.bytes(['config', `branch.${unlinkedBranch}.remote`, this.name]);
  }

  /** Git does not tell when it is prompting. So it first runs with no way to, and a silent remote costs no `promptTimeout`. */
  async #run(command: string[], refspecs: string[]): Promise<Outcome> {
    const { call } = this.#repository;
    const outcome = await this.#start([...command, '--', this.name, ...refspecs], false);
    const canAsk = call.interactive && (isatty(0) || Boolean(process.env.GIT_ASKPASS));
    if (outcome.isDone || !canAsk || !NEEDS_CREDENTIALS.test(outcome.output)) return outcome;
    const target = await this.#withoutLogin(command[0] === 'push');
    return target ? call.prompt(() => this.#start([...command, '--', target, ...refspecs], true)) : outcome;
  }

  /** Git's prompt quotes the address's user, which may be a token. `undefined` if git's config would put that back. */
  async #withoutLogin(isPush: boolean): Promise<string | undefined> {
    const address = await this.#repository.text(['remote', 'get-url', ...(isPush ? ['--push'] : []), '--', this.name]);
    if (!HTTP_LOGIN.test(address)) return this.name;
    const bare = address.replace(HTTP_LOGIN, '');
    return HTTP_LOGIN.test(await this.#repository.text(['ls-remote', '--get-url', '--', bare])) ? undefined : bare;
  }

  #start(args: string[], mayPrompt: boolean): Promise<Outcome> {
    const { env, call } = this.#repository;
    call.signal.throwIfAborted();
    // A session of its own has no terminal, and can be ended along with its ssh.
    const detached = !mayPrompt && process.platform !== 'win32';
    const child = spawn(...this.#repository.commandLine(args), {
      env: mayPrompt ? env : { ...env, ...NO_PROMPTS },
      stdio: ['ignore', 'pipe', 'pipe'],
      detached,
      windowsHide: true,
    });
    return new Promise((resolve, reject) => {
      let output = '';
      let silentQuarters = 0;
      let lastWords: NodeJS.Timeout | undefined;

      function cleanUp(): void {
        clearInterval(watch);
        clearTimeout(lastWords);
        call.signal.removeEventListener('abort', abort);
        child.stdout.destroy();
        child.stderr.destroy();
      }

      function stop(reason: unknown): void {
        cleanUp();
        child.unref();
        reject(reason);
        try {
          if (child.pid) process.kill(detached ? -child.pid : child.pid);
        } catch {
          // It has just ended by itself.
        }
      }

      function end(status: number | null): void {
        cleanUp();
        resolve({ isDone: status === 0, output });
      }

      const abort = (): void => stop(call.signal.reason);
      // This stands in for the call's deadline, whose error would not say that it is the remote that is silent.
      const watch = setInterval(
        () => {
          call.progress();
          if (!mayPrompt && ++silentQuarters > 4) stop(this.#unreachable(`it was silent for ${this.#timeout} ms`));
        },
        Math.min(this.#timeout / 4, 2 ** 31 - 1),
      );
      for (const stream of [child.stdout, child.stderr]) {
        stream.setEncoding('utf8').on('data', (text: string) => {
          output = (output + text).slice(-MOST_OUTPUT);
          silentQuarters = 0;
        });
      }
      call.signal.addEventListener('abort', abort);
      child.on('error', stop).on('close', end);
      child.on('exit', (status) => {
        lastWords = setTimeout(end, LAST_WORDS_MS, status);
      });
    });
  }

  async #errorOf({ output }: Outcome): Promise<KeyringError> {
    const urls = (await this.#repository.ask('remote', 'get-url', '--all', '--', this.name)) ?? '';
    const pushUrls = (await this.#repository.ask('remote', 'get-url', '--all', '--push', '--', this.name)) ?? '';
    const shown = withoutAddresses(output, `${urls}\n${pushUrls}`.split('\n'));
    const line =
      /^ ! .*|^ssh: .*|^.*Permission denied.*|^Host key.*|^(fatal|error): .*/m.exec(shown)?.[0] ?? 'no reason given';
    const reason = line
      .replace(/^(fatal:|error:| !) /, '')
      .replace(/ \w{40,} ->/, '')
      .replace(/[.\s]+$/, '');
    if (NEEDS_CREDENTIALS.test(output)) {
      return new KeyringError('DENIED', `Logging in to the remote ${this.name} failed: ${reason}.`, {
        hint: 'Sync on a terminal, or give git an SSH key or a credential helper.',
      });
    }
    if (REFUSED.test(output) || output.includes('failed to push some refs')) {
      return new KeyringError('DENIED', `The remote ${this.name} refused: ${reason}.`, {
        hint: 'Your changes are kept here. Check that you may read and write there.',
      });
    }
    return this.#unreachable(reason);
  }

  #unreachable(reason: string): KeyringError {
    return new KeyringError('UNREACHABLE', `The remote ${this.name} could not be reached: ${reason}.`, {
      hint: 'This clone still works, and keeps your changes. Sync again later.',
    });
  }
}
