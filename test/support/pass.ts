// An account with a GPG key and a password store, all in a temporary home.
import { chmodSync, mkdirSync, readFileSync } from 'node:fs';
import { Home } from './home.js';
import { lacks, output, run, waitFor } from './programs.js';

export const noPass: boolean = lacks('pass', 'gpg', 'gpgconf', 'git');

export class PassAccount {
  readonly home: Home = new Home();
  readonly store: string = this.home.file('.password-store');
  readonly name: string;
  fingerprint = '';

  constructor(name = 'ann') {
    this.name = name;
  }

  async start(passphrase = ''): Promise<this> {
    mkdirSync(this.home.file('.gnupg'), { mode: 0o700 });
    // With no dirmngr, gpg never looks for a key on the network.
    this.home.write('.gnupg/gpg.conf', 'disable-dirmngr\n');
    this.home.write('.gitconfig', `[user]\nname = ${this.name}\nemail = ${this.name}@example.invalid\n`);
    const unattended = ['--batch', '--pinentry-mode=loopback', `--passphrase=${passphrase}`];
    await this.run('gpg', ...unattended, '--quick-generate-key', this.name, 'future-default', 'default', 'never');
    this.fingerprint = /^fpr:+(\w+)/m.exec(await this.run('gpg', '--with-colons', '--list-keys'))?.[1] ?? '';
    await this.pass('init', this.fingerprint);
    return this;
  }

  run(program: string, ...args: string[]): Promise<string> {
    return output(program, args, { env: this.home.env, cwd: this.home.path });
  }

  pass(...args: string[]): Promise<string> {
    return this.run('pass', ...args);
  }

  async insert(name: string, content: string | Uint8Array): Promise<void> {
    await output('pass', ['insert', '--multiline', '--force', name], { env: this.home.env, input: content });
  }

  /** Imports another account's public key, and signs it unless told not to. */
  async meet(other: PassAccount, { trust = true } = {}): Promise<void> {
    await this.run('gpg', '--import', this.home.write('other.asc', await other.run('gpg', '--armor', '--export')));
    if (trust) await this.run('gpg', '--batch', '--yes', '--quick-lsign-key', other.fingerprint);
  }

  /** Stands in for the person at the prompt. `reply` is a shell command that prints pinentry's answer. */
  async answerPrompts(reply: string): Promise<void> {
    const script = `#!/bin/sh
      echo OK
      while read -r command rest; do
        case "$command $rest" in
          GETPIN*) echo >> ${this.home.file('prompts')}; ${reply};;
          "GETINFO pid") echo "D $$"; echo OK;;
          *) echo OK;;
        esac
      done`;
    chmodSync(this.home.write('pinentry', script), 0o700);
    this.home.write('.gnupg/gpg-agent.conf', `pinentry-program ${this.home.file('pinentry')}\n`);
    await this.forgetPassphrase();
  }

  /** Resolves to what lets it go on. One SIGSTOP, sent just as a connection ends, does not always stop it. */
  async freezeAgent(): Promise<() => void> {
    const pid = Number(/^D (\d+)/m.exec(await this.run('gpg-connect-agent', 'GETINFO pid', '/bye'))?.[1]);
    const isStopped = (): boolean => /^State:\s+T/m.test(readFileSync(`/proc/${pid}/status`, 'utf8'));
    await waitFor('gpg-agent to stop', () => process.kill(pid, 'SIGSTOP') && isStopped());
    return () => void process.kill(pid, 'SIGCONT');
  }

  async forgetPassphrase(): Promise<void> {
    await run('gpgconf', ['--kill', 'all'], { env: this.home.env });
  }

  async stop(): Promise<void> {
    await this.forgetPassphrase();
    this.home.remove();
  }
}
