// A team on pass and git, with the real programs.
import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { openSecrets } from '@passwd-keyring/secrets';
import { surveyOf } from '@passwd-keyring/secrets/front-end';
import { atLocalHour, closing, setVariables } from '@passwd-keyring/testing/fixtures';
import { noGnomeKeyring, startGnomeKeyring } from '@passwd-keyring/testing/gnome-keyring';
import { examplesIn } from '@passwd-keyring/testing/guide';
import { Home } from '@passwd-keyring/testing/home';
import { serve } from '@passwd-keyring/testing/loopback';
import { noPass } from '@passwd-keyring/testing/pass';
import { output, run, waitFor } from '@passwd-keyring/testing/programs';
import { Member, Team } from '@passwd-keyring/testing/team';
import { noTerminal } from '@passwd-keyring/testing/terminal';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { onTerminal } from './set-up.js';

const namesOf = (items) => items.map(({ name }) => name);

describe.skipIf(noPass)('a team', () => {
  let team: Team;
  let ann: Team['ann'];
  let bob: Team['bob'];
  let cy: Team['cy'];
  beforeAll(async () => {
    team = await new Team().start();
    ({ ann, bob, cy } = team);
  });
  beforeEach(() => atLocalHour(12));
  afterAll(() => team.stop());

  const push = (member) => member.git('push');
  const findings = async (member, kind) =>
    namesOf((await member.json('secret', 'health')).findings.filter(({ problem }) => problem === kind));

  async function expectInStep(member) {
    expect(await member.git('status', '--porcelain')).toBe('');
    expect(await member.git('rev-parse', 'HEAD')).toBe(await member.git('-C', team.remote, 'rev-parse', 'HEAD'));
  }

  /** Puts a git on the member's PATH that runs `action` before the first command with this word. */
  function beforeGit(member, word, action) {
    const done = member.home.file('bin/done');
    member.script(
      'bin/git',
      `PATH=\${PATH#*:}
      case "$*" in *"${word}"*) if mkdir ${done} 2>/dev/null; then ${action}; fi;; esac
      exec git "$@"`,
    );
  }

  describe('merging', () => {
    test('changes to different entries merge, and the clone tells what is not pushed', async () => {
      await team.share([ann, bob], { 'app/default/A': 'a', 'app/old/GONE': 'x' });
      await ann.insert('app/default/A', 'from ann');
      await ann.pass('rm', '--force', 'app/old/GONE');
      await push(ann);
      await bob.cli('secret', 'set', 'B', { input: 'from bob' });
      expect((await bob.cli('secret', 'health')).stderr).toContain(
        'Never synced with origin. Not pushed: B (default).',
      );
      expect((await bob.cli('doctor')).stdout).toContain('changes not pushed: 1.');

      expect(await bob.cli('sync')).toMatchObject({
        status: 0,
        stdout: 'pulled\tapp/default/A\npulled\tapp/old/GONE\npushed\tapp/default/B\n',
        stderr: 'Synced with origin: 2 pulled, 1 pushed.\n',
      });
      await expectInStep(bob);
      expect(existsSync(`${bob.clone}/app/old`)).toBe(false);
      expect((await bob.cli('doctor')).stdout).toMatch(/last synced: 2\d.*Z, with origin\n +changes not pushed: none/);
      await ann.json('sync');
      expect(await ann.show('app/default/B')).toBe('from bob');
      expect(await bob.show('app/default/A')).toBe('from ann');
    });

    test('each kind of clash keeps both versions, for all to see, until one is chosen', async () => {
      await team.share([ann, bob], { 'app/e/BOTH': '0', 'app/e/ANN_CLEARS': '0', 'app/e/BOB_CLEARS': '0' });
      for (const [member, own, others] of [
        [ann, 'ANN', 'BOB'],
        [bob, 'BOB', 'ANN'],
      ]) {
        for (const name of ['BOTH', 'ADDED', `${others}_CLEARS`]) await member.insert(`app/e/${name}`, own);
        await member.insert('app/e/EQUAL', 'same');
        await member.pass('rm', '--force', `app/e/${own}_CLEARS`);
      }
      await push(ann);
      const { clashes } = await bob.json('sync');
      expect(clashes).toMatchObject([
        { name: 'app/e/ADDED', other: { author: bob.name, isCleared: false } },
        { name: 'app/e/ANN_CLEARS', other: { author: ann.name, isCleared: true } },
        { name: 'app/e/BOB_CLEARS', other: { author: bob.name, isCleared: true } },
        { name: 'app/e/BOTH', other: { author: bob.name, isCleared: false } },
      ]);
      await expectInStep(bob);

      const unseen = await ann.cli('sync', '--keep=current', 'app/e/BOTH');
      expect(unseen.stderr).toContain('has only now come in');
      expect((await ann.cli('sync', '--status', '--strict')).status).toBe(1);
      expect(await findings(ann, 'clash')).toEqual(['ADDED', 'ANN_CLEARS', 'BOB_CLEARS', 'BOTH']);
      const doctor = (await ann.cli('doctor')).stdout;
      expect(doctor).toContain('clashes: 4.');
      expect(doctor).not.toContain('BOTH');
      expect(await ann.json('list')).toHaveLength(5);
      expect(await ann.show('app/e/BOTH')).toBe('ANN');
      expect(await ann.show(clashes[3].other.name)).toBe('BOB');
      expect(await ann.show('app/e/ANN_CLEARS')).toBe('BOB');

      await ann.json('sync', '--keep=other', 'app/e/BOTH');
      await ann.json('sync', '--keep=other', 'app/e/ANN_CLEARS');
      await ann.json('sync', '--keep=current', 'app/e/ADDED');
      expect(namesOf((await bob.json('sync')).clashes)).toEqual(['app/e/BOB_CLEARS']);
      expect(await bob.show('app/e/BOTH')).toBe('BOB');
      expect(await bob.show('app/e/ADDED')).toBe('ANN');
      expect(readdirSync(`${bob.clone}/app/e`).join(' ')).toMatch(
        /^\.clash-\w+\.json ADDED.gpg BOB_CLEARS.gpg BOTH.gpg EQUAL.gpg$/,
      );
      expect((await bob.cli('sync', '--keep=other', 'app/e/BOTH')).status).toBe(2);
    });

    test("a secret's value, metadata and previous value stay together, and a copy follows pass init", async () => {
      await team.share([ann, bob], { 'app/default/KEY': 'first' });
      await ann.json('secret', 'update', 'KEY', '--description=from ann');
      await push(ann);
      await bob.json('secret', 'rotate', 'KEY', '--format=hex');
      const rotated = await bob.show('app/default/KEY');
      expect(namesOf((await bob.json('sync')).clashes)).toEqual(['app/default/KEY']);
      expect(await bob.show('app/default/KEY')).toBe('first');
      expect(await bob.show('app/passwd-keyring:meta:default/KEY')).toContain('from ann');
      expect(existsSync(`${bob.clone}/app/passwd-keyring:previous:default/KEY.gpg`)).toBe(false);

      await bob.init(ann, bob, cy);
      await push(bob);
      await cy.git('pull');
      await cy.json('sync', '--keep=other', 'app/default/KEY');
      expect(await cy.show('app/default/KEY')).toBe(rotated);
      expect(await cy.show('app/passwd-keyring:meta:default/KEY')).toContain('"hex"');
      expect(await cy.show('app/passwd-keyring:previous:default/KEY')).toBe('first');
    });

    test('of several other versions one must be named, and a record cannot reach past its entry', async () => {
      await team.share([ann, bob, cy]);
      const record = { version: 1, entry: 'app/e/X.gpg', files: ['.gpg-id'], author: 'x', time: '2026-01-01' };
      ann.home.write('team-passwords/app/e/.clash-00000000.json', JSON.stringify(record));
      let clashes = [];
      for (const member of [ann, bob, cy]) {
        await member.insert('app/e/K', member.name);
        ({ clashes } = await member.json('sync'));
      }
      expect(namesOf(clashes)).toEqual(['app/e/K', 'app/e/K']);
      expect((await cy.cli('sync', '--keep=other', 'app/e/K')).stderr).toContain('has 2 other versions');
      const { other } = clashes.find(({ other }) => other.author === bob.name);
      expect((await cy.json('sync', '--keep=other', other.name)).clashes).toEqual([]);
      expect(await cy.show('app/e/K')).toBe(bob.name);
    });

    test("the status page's command for a clash settles it", async () => {
      await team.share([ann, bob], { 'app/default/KEY': '0' });
      await ann.insert('app/default/KEY', 'ANN');
      await push(ann);
      await bob.insert('app/default/KEY', 'BOB');
      await bob.json('sync');
      setVariables({ ...bob.env, PASSWORD_STORE_DIR: undefined });
      const survey = await surveyOf(await closing(openSecrets({ project: 'app', cwd: bob.home.path })));

      const { command, operand } = survey.findings.find(({ problem }) => problem === 'clash').remedy;
      await bob.run('passwd-keyring', ...command, operand);
      expect(await findings(bob, 'clash')).toEqual([]);
    });

    test('two members who choose differently have a clash again', async () => {
      await team.share([ann, bob]);
      await ann.insert('app/e/K', 'ANN');
      await push(ann);
      await bob.insert('app/e/K', 'BOB');
      await bob.json('sync');
      await ann.git('pull');
      beforeGit(
        bob,
        ' push ',
        `HOME=${ann.home.path} ${ann.home.file('bin/passwd-keyring')} sync --group app --keep current app/e/K`,
      );
      const { clashes } = await bob.json('sync', '--keep=other', 'app/e/K');
      expect(await bob.show('app/e/K')).toBe('ANN');
      expect(await bob.show(clashes[0].other.name)).toBe('BOB');
      await expectInStep(bob);
    });
  });

  describe('members', () => {
    test('what was written for the old members reaches a new one, and no leaver, even in the history', async () => {
      await team.share([ann, bob], { 'app/e/CHANGED': 'old', 'app/e/CLEARED': 'old' });
      await ann.init(ann, bob, cy);
      await push(ann);
      await bob.insert('app/e/CHANGED', 'for cy');
      await bob.pass('rm', '--force', 'app/e/CLEARED');
      expect(await bob.json('sync')).toMatchObject({ clashes: [], reencrypted: [{ name: 'app/e/CHANGED' }] });
      await cy.git('pull');
      expect(await cy.show('app/e/CHANGED')).toBe('for cy');

      // This time the new list is the one that comes second.
      await bob.init(ann, bob);
      await ann.git('pull');
      await ann.insert('app/e/CHANGED', 'pushed for cy');
      await push(ann);
      expect(await bob.json('sync')).toMatchObject({ clashes: [], reencrypted: [{ name: 'app/e/CHANGED' }] });
      await ann.insert('app/e/ADDED', 'not for cy');
      await ann.json('sync');
      expect(await team.readableBy(cy)).toEqual(['for cy', 'old', 'pushed for cy']);
      await cy.git('pull');
      await expect(cy.show('app/e/CHANGED')).rejects.toThrow('No secret key');
    });

    test('a value that one writes just before removing a member never reaches them', async () => {
      await team.share([ann, bob, cy], { 'app/e/K': 'old' });
      await ann.insert('app/e/K', 'new');
      await ann.init(ann, bob);
      await ann.json('sync');
      expect(await team.readableBy(cy)).toEqual(['old']);
      await expectInStep(ann);
    });

    test("a leaver who is still in a folder's own list is named", async () => {
      await team.share([ann, bob, cy], { 'app/e/K': 'old' });
      await bob.pass('init', '--path=app/e', ann.name, cy.name);
      expect((await bob.cli('sync')).stderr).not.toContain('was removed');
      await ann.init(ann, bob);
      for (const command of [['sync'], ['secret', 'health']])
        expect((await ann.cli(...command)).stderr).toContain(
          `${cy.name} was removed from .gpg-id, and is still in app/e/.gpg-id`,
        );
    });

    test("a leaver whose address ends in a member's is told from that member", async () => {
      const joann = await new Member('joann@example.com').start();
      onTestFinished(() => joann.stop());
      await team.share([ann, bob], { 'app/default/K': 'old' });
      // Her key must come first in the keyring.
      await bob.run('gpg', '--batch', '--yes', '--delete-keys', ann.fingerprint);
      for (const member of [joann, ann]) await bob.meet(member);
      await bob.init(ann, bob, joann);
      await bob.init(ann, bob);
      expect(await findings(bob, 'exposed')).toEqual(['K']);
    });

    test('a job with no public keys does not take a member who is spelt another way for a leaver', async () => {
      const job = await new Member('ci@example.com').start();
      onTestFinished(() => job.stop());
      await team.share([ann, bob], { 'app/default/K': 'old' });
      await ann.meet(job);
      await ann.pass('init', ann.fingerprint, bob.fingerprint, job.name);
      await push(ann);
      rmSync(job.clone, { recursive: true });
      await job.run('git', 'clone', team.remote, job.clone);
      job.configure();
      expect(await findings(job, 'exposed')).toEqual([]);
    });

    test('a clone with nothing checked out is an error whose cure works', async () => {
      await team.share([ann, bob], { 'app/default/K': 'k' });
      await ann.git('-C', team.remote, 'symbolic-ref', 'HEAD', 'refs/heads/another');
      rmSync(bob.clone, { recursive: true });
      await bob.run('git', 'clone', team.remote, bob.clone);
      const { stderr } = await bob.cli('secret', 'get', 'K');
      await bob.git('switch', /"git switch (.*?)"/.exec(stderr)[1]);
      expect((await bob.cli('secret', 'get', 'K')).stdout).toBe('k\n');
    });

    test('a value that was written for a leaver and then replaced is never pushed', async () => {
      await team.share([ann, bob, cy]);
      await ann.init(ann, bob);
      await push(ann);
      await bob.insert('app/e/K', 'brief');
      await bob.pass('rm', '--force', 'app/e/K');
      await bob.json('sync');
      expect(await team.readableBy(cy)).toEqual([]);
    });

    test('two changes of members merge, and a removal holds however the leaver is spelt', async () => {
      await team.share([ann, bob], { 'app/e/K': 'old' });
      await bob.pass('init', ann.fingerprint, bob.fingerprint, cy.name);
      await bob.insert('app/e/NEW', 'from bob');
      await push(bob);
      await ann.init(ann);
      expect((await ann.json('sync')).clashes).toEqual([]);
      expect(readFileSync(`${ann.clone}/.gpg-id`, 'utf8')).toBe(`${ann.fingerprint}\n${cy.name}\n`);
      for (const member of [bob, cy]) await member.git('pull');
      expect(await cy.show('app/e/NEW')).toBe('from bob');
      expect(await cy.show('app/e/K')).toBe('old');
      await expect(bob.show('app/e/NEW')).rejects.toThrow('No secret key');
    });

    test('nothing is encrypted for a list of members that lacks its signature, and no signature is made up', async () => {
      await team.share([ann, bob]);
      const env = { PASSWORD_STORE_SIGNING_KEY: ann.fingerprint };
      await bob.init(ann, bob, cy);
      await push(bob);
      await ann.insert('app/e/K', 'private');
      expect((await ann.cli('sync', { env })).stderr).toContain('.gpg-id is not signed');
      expect(await team.readableBy(cy)).toEqual([]);

      const signedInit = (...names) => output('pass', ['init', ...names], { env: { ...ann.env, ...env } });
      await signedInit(ann.name);
      expect((await ann.cli('sync', { env })).stderr).toContain(`with ${ann.name} ${cy.name}, and sync again`);
      await signedInit(ann.name, cy.name);
      expect((await ann.cli('sync', { env })).status).toBe(0);
      await expectInStep(ann);
    });

    test("a leaver's password is told from a new one, wherever in the entry it is", async () => {
      const mime = (password) => `GOPASS-SECRET-1.0\nPassword: ${password}`;
      await team.share([ann, bob], { 'app/e/KEPT': mime('one'), 'app/e/NEW': mime('two') });
      await ann.init(ann);
      await ann.insert('app/e/KEPT', 'one');
      await ann.insert('app/e/NEW', mime('three'));
      expect(await findings(ann, 'exposed')).toEqual(['KEPT']);
    });

    test('health lists what a leaver could read, until it has a new value', async () => {
      const names = ['KEPT', 'DESCRIBED', 'RENAMED', 'SET_BACK', 'REPLACED'];
      await team.share([ann, bob], {
        ...Object.fromEntries(names.map((name) => [`app/default/${name}`, `old ${name}`])),
        'app/production/KEPT': 'old in production',
      });
      expect(await findings(ann, 'exposed')).toEqual([]);
      await ann.pass('init', ann.fingerprint);
      await ann.json('secret', 'update', 'DESCRIBED', '--description=new');
      await ann.json('secret', 'rename', 'RENAMED', 'NEW_NAME');
      await ann.insert('app/default/SET_BACK', 'new');
      await ann.insert('app/default/SET_BACK', 'old SET_BACK\nwith a note');
      await ann.insert('app/default/ADDED', 'newer');
      expect(await findings(ann, 'exposed')).toContain('REPLACED');
      await ann.insert('app/default/REPLACED', 'newest');
      const { stdout, status } = await ann.cli('secret', 'health', '--strict');
      const row = (name, env = 'default') =>
        `exposed\t${name}\tin the environment ${env}, unchanged since ${bob.name} lost access\n`;
      expect(stdout).toBe(
        [row('DESCRIBED'), row('KEPT'), row('NEW_NAME'), row('SET_BACK'), row('KEPT', 'production')].join(''),
      );
      expect(status).toBe(1);

      // Cy can decrypt nothing from before she joined.
      await ann.init(ann, cy);
      await push(ann);
      await cy.git('pull');
      expect(await findings(cy, 'exposed')).toEqual(['DESCRIBED', 'KEPT', 'KEPT']);
    });

    test('an entry that git merged is exposed by its keys, and is put right before it is pushed', async () => {
      await team.share([ann, bob, cy]);
      await ann.init(ann, bob);
      await push(ann);
      await bob.insert('app/e/K', 'late');
      await bob.git('pull', '--rebase');
      expect(await findings(bob, 'exposed')).toEqual(['K']);
      await bob.json('sync');
      expect(await team.readableBy(cy)).toEqual([]);
      expect(await findings(bob, 'exposed')).toEqual([]);
    });
  });

  describe('faults', () => {
    test('a store with nothing to sync says so, and so does a wrong remote', async () => {
      await team.share([ann]);
      const refusal = async (...args) => {
        const { status, stderr } = await ann.cli('sync', ...args);
        expect(status).toBe(2);
        return stderr;
      };
      expect(await refusal('--backend=memory')).toContain('is kept in memory, which has nothing to sync');
      expect(await refusal('app')).toContain('give both --keep and its name');
      await ann.git('switch', '--create', 'side');
      expect(await refusal()).toMatch(/has the branch \w+, and not side/);
      rmSync(`${ann.clone}/.git`, { recursive: true });
      expect(await refusal()).toContain('is not a git repository');
      await ann.insert('app/e/K', 'private');
      await ann.pass('git', 'init');
      expect(await refusal()).toContain('has no remote');
      await ann.git('remote', 'add', 'origin', team.remote);
      expect(await refusal()).toContain('no history in common');

      rmSync(`${ann.clone}/.git/HEAD`);
      expect(await findings(ann, 'unchecked')).toEqual(['app']);
    });

    test('a remote that is down, silent or wants a login ends in time, and its token is not shown', async () => {
      await team.share([ann]);
      ann.configure('timeout = 2000\ninteractive = false');
      const { origin } = await serve(({ url }, response) => {
        if (url.startsWith('/login')) response.writeHead(401, { 'WWW-Authenticate': 'Basic' }).end();
        if (url.startsWith('/down')) response.writeHead(503).end();
      });
      const env = {
        no_proxy: '127.0.0.1',
        GIT_ASKPASS: ann.script('askpass', `echo "$1" >> ${ann.home.file('bin/asked')}; echo x`),
      };
      async function failureAt(path) {
        await ann.git('remote', 'set-url', 'origin', `${origin.replace('//', '//s3cret@')}/${path}`);
        const { status, stdout, stderr } = await ann.cli('sync', { env });
        expect(status).toBe(3);
        expect(stdout + stderr).not.toMatch(/s3cret|127\.0/);
        return stderr;
      }
      expect(await failureAt('down')).toContain('The remote origin could not be reached');
      expect(await failureAt('silent')).toContain('could not be reached: it was silent for 2000 ms');
      expect(await failureAt('login')).toContain('Logging in to the remote origin failed');
      expect(existsSync(ann.home.file('bin/asked'))).toBe(false);
      ann.configure();
      await failureAt('login');
      const prompts = readFileSync(ann.home.file('bin/asked'), 'utf8');
      expect(prompts).toContain('Password for');
      expect(prompts).not.toContain('s3cret');
      expect((await ann.cli('doctor')).stdout).not.toContain('s3cret');
    });

    test('a push that the remote refuses is not tried for ever', async () => {
      await team.share([ann]);
      await ann.run('git', '-C', team.remote, 'config', 'receive.hideRefs', 'refs/heads');
      await ann.insert('app/e/K', 'kept');
      expect((await ann.cli('sync')).stderr).toContain('The remote origin refused');
      expect(namesOf((await ann.json('sync', '--status')).unpushed)).toEqual(['app/e/K']);
    });

    test("uncommitted entries are synced, and the user's other files and unfinished merge are left alone", async () => {
      await team.share([ann, bob], { 'app/e/K': '0' });
      await ann.insert('app/e/K', 'ANN');
      ann.home.write('team-passwords/README', 'from ann');
      await ann.git('add', 'README');
      await ann.git('commit', '--message=README');
      await push(ann);
      await bob.insert('app/e/K', 'BOB');
      await expect(bob.git('pull', '--no-rebase')).rejects.toThrow();
      expect((await bob.cli('sync')).stderr).toContain('A git merge is unfinished');
      expect((await bob.cli('doctor')).stdout).toContain('git merge --abort');
      await bob.git('merge', '--abort');

      await bob.insert('app/e/LOOSE', 'loose');
      await bob.git('reset', 'HEAD~');
      bob.home.write('team-passwords/notes.txt', 'plain');
      for (const [name, refusal] of [
        ['app/e/PLAIN.gpg', 'is not encrypted to any key'],
        ['README', 'a sync would replace it'],
      ]) {
        const file = bob.home.write(`team-passwords/${name}`, 'plain');
        expect((await bob.cli('sync')).stderr).toContain(refusal);
        rmSync(file);
      }
      expect(namesOf((await bob.json('sync')).pushed)).toEqual(['app/e/K', 'app/e/LOOSE']);
      expect(await bob.git('status', '--porcelain')).toBe('?? notes.txt');
    });

    test.skipIf(noTerminal)('a merge is signed by a gpg that knows our terminal', async () => {
      await team.share([ann, bob]);
      await ann.insert('app/e/A', 'ANN');
      await push(ann);
      await bob.insert('app/e/B', 'BOB');
      const signer = bob.script('bin/signer', `echo "$GPG_TTY" > ${bob.home.file('tty')}; exec gpg "$@"`);
      const settings = { 'pass.signcommits': 'true', 'gpg.program': signer, 'user.signingkey': bob.fingerprint };
      for (const setting of Object.entries(settings)) await bob.git('config', ...setting);
      setVariables({ ...bob.home.variables, GPG_TTY: 'not a tty' });
      expect(await onTerminal('sync', '--group=app').status()).toBe(0);
      expect(readFileSync(bob.home.file('tty'), 'utf8')).toMatch(/^\/dev\/pts\/\d+\n$/);
    });

    test('what comes in is refused if it lacks a required signature, or would be written through a link', async () => {
      await team.share([ann, bob]);
      await ann.insert('app/e/K', 'ANN');
      await push(ann);
      await bob.git('config', 'merge.verifySignatures', 'true');
      expect((await bob.cli('sync')).stderr).toContain('no trusted signature');
      await bob.git('config', 'merge.verifySignatures', 'false');
      symlinkSync(bob.home.file('bin'), `${bob.clone}/app`);
      expect((await bob.cli('sync')).stderr).toContain('is a link');
      expect(existsSync(bob.home.file('bin/e'))).toBe(false);
    });

    test('a kill between the files and the branch loses nothing', async () => {
      await team.share([ann, bob], { 'app/e/GONE': '0' });
      await ann.insert('app/e/K', 'ANN');
      await ann.pass('rm', '--force', 'app/e/GONE');
      await push(ann);
      await bob.insert('app/e/K', 'BOB');
      beforeGit(bob, 'update-ref -m', 'kill -9 $PPID; exit 1');
      expect((await bob.cli('sync')).signal).toBe('SIGKILL');
      expect(await bob.show('app/e/K')).toBe('ANN');
      expect((await bob.json('sync', '--status')).problem).toContain('cut short');

      const { clashes } = await bob.json('sync');
      expect(clashes).toHaveLength(1);
      expect(await bob.show(clashes[0].other.name)).toBe('BOB');
      expect(await bob.git('log', '--format=%s')).not.toContain('uncommitted');
      await expectInStep(bob);
    });

    test('a write waits for a merge that is under way', async () => {
      await team.share([ann, bob]);
      await ann.insert('app/e/K', 'ANN');
      await push(ann);
      const [paused, resumed] = [bob.home.file('bin/done'), bob.home.file('bin/resumed')];
      beforeGit(bob, 'checkout-index', `until [ -e ${resumed} ]; do sleep 0.05; done`);
      const syncing = bob.cli('sync');
      await waitFor('the merge', () => existsSync(paused));
      bob.configure('timeout = 1000');
      const [password, secret] = await Promise.all([
        bob.cli('set', 'K', 'e', { input: 'BOB' }),
        bob.cli('secret', 'set', 'S', { input: 'BOB' }),
      ]).finally(() => bob.home.write('bin/resumed', ''));
      expect(password.stderr).toContain('Another process is still changing the password store');
      expect(secret.stderr).toContain('Another process is still changing this');
      expect((await syncing).status).toBe(0);
    });
  });

  test('a read loads none of the code that syncs', async () => {
    await team.share([ann], { 'app/e/K': 'value' });
    async function loadsSync(...args) {
      const { stderr } = await ann.cli(...args, { env: { NODE_DEBUG: 'esm' } });
      const files = stderr.match(/(?<=Translating StandardModule )\S+/g);
      return files.some((file) => readFileSync(new URL(file), 'utf8').includes('merge-base'));
    }
    expect(await loadsSync('get', 'K', 'e')).toBe(false);
    expect(await loadsSync('sync', '--status')).toBe(true);
  });

  test.skipIf(noGnomeKeyring)("the README's commands move a project from a desktop to a team", async () => {
    await team.reset();
    const keyring = await startGnomeKeyring();
    const forget = ({ home }) => rmSync(home.file('.local/state'), { recursive: true, force: true });
    onTestFinished(() => keyring.stop().then(() => [ann, bob].forEach(forget)));
    function typed(member, script) {
      member.script('bin/npx', 'exec "$@"');
      const env = {
        ...member.env,
        PASSWORD_STORE_DIR: undefined,
        DBUS_SESSION_BUS_ADDRESS: member === ann ? keyring.bus.env.DBUS_SESSION_BUS_ADDRESS : undefined,
        GIT_CONFIG_COUNT: '1',
        GIT_CONFIG_KEY_0: `url.${team.remote}.insteadOf`,
        GIT_CONFIG_VALUE_0: 'git@example.com:team/passwords.git',
      };
      const cwd = dirname(member.home.write('my-app/.passwd-keyring.json', '{ "project": "my-app" }'));
      return output('bash', ['-ec', script], { env, cwd });
    }
    const blockOf = (name) => examplesIn('README.md', 'sh').find((block) => block.startsWith(`# ${name}\n`));
    await typed(ann, `echo tulip | passwd-keyring secret set API_KEY\n${blockOf('Ann')}`);
    expect(await typed(bob, blockOf('Bob'))).toMatch(/tulip\n$/);
  });

  test('the commands of the page for teams work', async () => {
    await team.reset();
    const ci = new Home();
    onTestFinished(() => run('gpgconf', ['--kill', 'all'], { env: ci.env }).then(() => ci.remove()));
    await ann.run('install', ann.script('deploy.sh', 'echo "deployed with $API_KEY"'), ci.path);
    const homes = { Ann: ann.home, Bob: bob.home, CI: ci };
    const env = {
      PATH: ann.env.PATH,
      CI_GPG_KEY: await cy.run('gpg', '--armor', '--export-secret-keys'),
      GIT_CONFIG_COUNT: '1',
      GIT_CONFIG_KEY_0: `url.${team.remote}.insteadOf`,
      GIT_CONFIG_VALUE_0: 'git@example.com:team/passwords.git',
      GIT_ALLOW_PROTOCOL: 'file',
    };
    let shown = '';
    for (const block of examplesIn('docs/teams.md', 'sh')) {
      const home = homes[/^# (\w+)\n/.exec(block)?.[1]];
      if (home) shown += await output('bash', ['-ec', block], { env: { ...home.env, ...env }, cwd: home.path });
    }
    expect(shown).toMatch(/^clash\tmy-app\/production\/API_KEY\tbob\S+ set it at \S+\tmy-app\/production\/\.clash-/m);
    expect(shown).toContain('deployed with two');
    expect(shown).toContain(
      'exposed\tAPI_KEY\tin the environment production, unchanged since cy@example.com lost access',
    );
  });
});
