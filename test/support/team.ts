// People who share a pass store through a bare repository on disk. Their keys are made once, and their clones for each test.
import { chmodSync, rmSync } from 'node:fs';
import { delimiter } from 'node:path';
import { Home } from './home.js';
import { PassAccount } from './pass.js';
import { type Outcome, output, ROOT, run } from './programs.js';
import { shellQuote } from './terminal.js';

const BIN = `${ROOT}packages/cli/bin/passwd-keyring.js`;

/** The group `app` is in their clone. */
export class Member extends PassAccount {
  readonly clone: string = this.home.file('team-passwords');

  get env(): NodeJS.ProcessEnv {
    return {
      ...this.home.env,
      PATH: `${this.home.file('bin')}${delimiter}${process.env.PATH}`,
      PASSWORD_STORE_DIR: this.clone,
      NODE_ENV: undefined,
    };
  }

  override run(program: string, ...args: string[]): Promise<string> {
    return output(program, args, { env: this.env, cwd: this.home.path });
  }

  override async insert(name: string, content: string): Promise<void> {
    await output('pass', ['insert', '--multiline', '--force', name], { env: this.env, input: `${content}\n` });
  }

  async show(name: string): Promise<string> {
    return (await this.pass('show', name)).trim();
  }

  async git(...args: string[]): Promise<string> {
    return (await this.run('git', '-C', this.clone, ...args)).trim();
  }

  init(...members: Member[]): Promise<string> {
    return this.pass('init', ...members.map(({ name }) => name));
  }

  /** Runs the command on the group `app`. A last argument that is an object gives its `input` or more `env`. */
  cli(...args: (string | { input?: string; env?: NodeJS.ProcessEnv })[]): Promise<Outcome> {
    const { input = '', env = {} } = args.find((arg) => typeof arg === 'object') ?? {};
    const words = args.filter((arg) => typeof arg === 'string');
    return run(process.execPath, [BIN, '--group=app', ...words], {
      env: { ...this.env, ...env },
      cwd: this.home.path,
      input,
    });
  }

  /** What a command that must succeed prints with `--json`. */
  async json(...args: string[]): Promise<unknown> {
    return JSON.parse(await this.run(process.execPath, BIN, '--group=app', '--json', ...args));
  }

  /** A shell script in their home. */
  script(name: string, lines: string): string {
    chmodSync(this.home.write(name, `#!/bin/sh\n${lines}\n`), 0o700);
    return this.home.file(name);
  }

  /** `more` is added to the group's section. */
  configure(more = ''): void {
    const section = (group: string, dir: string): string => `[group:${group}]\nforce = pass\npass.dir = ${dir}\n`;
    this.home.write('.password-store/.gpg-id', this.name);
    this.home.write('.passwd-keyring.cfg', `${section('global', this.store)}${section('app', this.clone)}${more}\n`);
  }
}

export class Team {
  readonly ann: Member = new Member('ann@example.com');
  readonly bob: Member = new Member('bob@example.com');
  readonly cy: Member = new Member('cy@example.com');
  readonly #server = new Home();
  readonly remote: string = this.#server.file('passwords.git');
  readonly #all = [this.ann, this.bob, this.cy];

  /** Everyone has signed everyone's key. */
  async start(): Promise<this> {
    await Promise.all(this.#all.map((member) => member.start()));
    for (const member of this.#all) for (const other of this.#all) if (other !== member) await member.meet(other);
    return this;
  }

  /** An empty remote, and no clones. */
  async reset(): Promise<void> {
    for (const member of this.#all) {
      for (const folder of [member.clone, member.home.file('bin')]) rmSync(folder, { recursive: true, force: true });
      member.script('bin/passwd-keyring', `exec ${shellQuote(process.execPath, BIN)} "$@"`);
      member.configure();
    }
    rmSync(this.remote, { recursive: true, force: true });
    await this.ann.run('git', 'init', '--bare', this.remote);
  }

  /** Ann makes a store for these members, with these entries, and all three clone it. */
  async share(members: Member[], entries: Record<string, string> = {}): Promise<void> {
    const { ann, bob, cy } = this;
    await this.reset();
    await ann.init(...members);
    for (const [name, password] of Object.entries(entries)) await ann.insert(name, password);
    await ann.pass('git', 'init');
    await ann.git('remote', 'add', 'origin', this.remote);
    await ann.git('push', '--set-upstream', 'origin', 'HEAD');
    for (const member of [bob, cy]) await member.run('git', 'clone', this.remote, member.clone);
  }

  /** Every password that a member can get out of the remote's whole history. */
  async readableBy(member: Member): Promise<string[]> {
    const git = `git -C ${shellQuote(this.remote)}`;
    const ids = `${git} rev-list --objects --all | grep '\\.gpg$' | cut -d' ' -f1`;
    const all = await member.run('sh', '-c', `for id in $(${ids}); do ${git} cat-file blob $id | gpg -qd; done; true`);
    return [...new Set(all.split('\n').filter(Boolean))].sort();
  }

  async stop(): Promise<void> {
    await Promise.all(this.#all.map((member) => member.stop()));
    this.#server.remove();
  }
}
