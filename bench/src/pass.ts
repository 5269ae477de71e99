import pass from '@passwd-keyring/backend-pass';
import { PassAccount } from '@passwd-keyring/testing/pass';
import { output } from '@passwd-keyring/testing/programs';
import { cli, interleave, printRatios, printTable, printTarget, rounded, timed, wholeProcess } from './measure.js';

const KEYS = Array.from({ length: 20 }, (_, at) => ({ user: `user${at}`, realm: 'site' }));

const WRITERS = 40;

async function msOf(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function benchWriters({ home }: PassAccount): Promise<void> {
  const set = (name: string): Promise<string> => {
    const [program, ...args] = cli('secret', 'set', '--backend=pass', '--project=app', name);
    return output(program, args, { env: home.env, cwd: home.path, input: 'value' });
  };
  const names = Array.from({ length: WRITERS }, (_, at) => `K${at}`);
  const times = {
    'in turn': await msOf(async () => {
      for (const name of names) await set(`A${name}`);
    }),
    'at once': await msOf(() => Promise.all(names.map((name) => set(`B${name}`)))),
  };
  printRatios(`pass with git: ${WRITERS} × secret set, one round`, times, 'in turn');
}

async function benchSizes(account: PassAccount): Promise<void> {
  const rows: string[][] = [];
  for (const count of [500, 5000]) {
    // Neither call decrypts.
    for (let at = 0; at < count; at++) account.home.write(`.password-store/Large/site/user${at}.gpg`, 'x');
    await account.pass('git', 'add', '--all');
    await account.pass('git', 'commit', '--quiet', '--message=Fill');
    const ring = await pass.open({ group: 'Large', dir: account.store });
    const { has = 0 } = await interleave({ has: () => msOf(() => ring.hasPassword('user7', 'site')) });
    const { ms } = timed(cli('clear', '--all', '--yes', '--backend=pass', '--group=Large'), account.home.env);
    if ((await ring.list()).length > 0) throw new Error('Not all were cleared.');
    rows.push([String(count), rounded(has), rounded(ms)]);
  }
  printTable('pass with git, in ms', ['Entries', 'hasPassword', 'clear --all, one round'], rows);
}

/** A call in a running script, beside starting `pass show` from one. */
export async function benchPass(): Promise<void> {
  const account = await new PassAccount().start();
  process.env.GNUPGHOME = account.home.file('.gnupg');
  try {
    for (const { user } of KEYS) await account.insert(`Work/site/${user}`, `${user}\n`);
    const ring = await pass.open({ group: 'Work', dir: account.store });
    const shows = KEYS.map(({ user }) => wholeProcess(['pass', 'show', `Work/site/${user}`], account.home.env, user));
    for (const [count, target] of [
      [1, 1.1],
      [20, 0.7],
    ] as const) {
      async function ours(): Promise<number> {
        const start = performance.now();
        const passwords = await ring.getPasswords(KEYS.slice(0, count));
        if (passwords.some((password, at) => password !== KEYS[at]?.user))
          throw new Error('A wrong password was read.');
        return performance.now() - start;
      }
      const theirs = (): number => shows.slice(0, count).reduce((sum, show) => sum + show(), 0);
      const times = await interleave({ 'passwd-keyring': ours, 'pass show': theirs });
      printRatios(`pass: reading ${count}`, times, 'pass show');
      printTarget('× pass show', Number(times['passwd-keyring']) / Number(times['pass show']), target);
    }
    await account.pass('git', 'init');
    await benchWriters(account);
    await benchSizes(account);
  } finally {
    delete process.env.GNUPGHOME;
    await account.stop();
  }
}
