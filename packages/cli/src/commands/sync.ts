import type { Clash, Item, SyncRequest, SyncStatus } from '@passwd-keyring/api/internal';
import { Option } from 'commander';
import { defineCommand, namedProject, type OptionsOf, type Parent } from '../command.js';
import { EXIT, Failure } from '../failure.js';
import { projectAsGroupOption } from '../flags.js';
import { openToRead } from '../keyring.js';
import { describeSync, pluralize, printRows, quoted, tell, warn } from '../output.js';

const declareSync = (program: Parent) =>
  defineCommand(program, 'sync [clash]', {
    summary: "pull and push a team's store",
    description:
      "Pulls and pushes the group's store, such as a pass store in git. In a project's folder, the group is that project. Where two people changed one entry, both versions are kept until one is chosen.",
    examples: ['sync --group my-app', 'sync --group my-app --keep other my-app/production/API_KEY'],
  })
    .addOption(projectAsGroupOption)
    .addOption(new Option('--keep <version>', 'settle the named clash with this version').choices(['current', 'other']))
    .addOption(
      new Option('--status', 'only list what is not pushed, and the clashes, with no network').conflicts('keep'),
    )
    .option('--strict', 'exit with status 1 while there is a clash');

type SyncOptions = OptionsOf<typeof declareSync>;

const rowsOf = (what: string, items: Item[]): string[][] => items.map(({ name }) => [what, name]);

function clashRow({ name, other: { author, time, isCleared, name: copy } }: Clash): string[] {
  return ['clash', name, `${author} ${isCleared ? 'cleared it' : 'set it'} at ${time.toJSON()}`, copy];
}

function reportClashes({ strict }: SyncOptions, group: string, clashes: Clash[]): void {
  if (clashes.length === 0) return;
  warn(
    `${pluralize(clashes.length, 'clash', 'clashes')} to settle. Each entry has a current version, and the other is kept beside it. Choose with "passwd-keyring sync --group ${group} --keep current|other NAME".`,
  );
  if (strict) process.exitCode = EXIT.notFound;
}

function reportStatus(options: SyncOptions, group: string, status: SyncStatus): void {
  printRows(options, status, [...rowsOf('not pushed', status.unpushed), ...status.clashes.map(clashRow)]);
  tell(describeSync(status, pluralize(status.unpushed.length, 'change')));
  reportClashes(options, group, status.clashes);
}

function clashChoice({ keep: version }: SyncOptions, name: string | undefined): SyncRequest['keep'] {
  if (version !== undefined && name !== undefined) return { name, version };
  if (version === undefined && name === undefined) return undefined;
  throw new Failure('usage', 'To settle a clash, give both --keep and its name. To name a group, give --group.');
}

async function groupToSync(options: SyncOptions): Promise<string | undefined> {
  const named = namedProject(options) ?? (process.env.PASSWD_KEYRING_PROJECT || undefined);
  return named ?? (await import('@passwd-keyring/secrets/front-end')).readProjectFile(process.cwd())?.project;
}

export function addCommands(program: Parent): void {
  declareSync(program).action(async (name, given) => {
    const options = { ...given, group: await groupToSync(given) };
    const keep = clashChoice(options, name);
    const { store, group, backend } = await openToRead(options);
    const advice = namedProject(given) === undefined ? " Name the team's group with --group." : '';
    const nothingToSync = new Failure(
      'usage',
      `The group ${quoted(group)} is kept in ${backend}, which has nothing to sync.${advice}`,
    );
    if (!store.replica) throw nothingToSync;
    if (options.status) {
      const status = await store.replica.status();
      if (!status) throw nothingToSync;
      return reportStatus(options, group, status);
    }

    // A change to a project secret is several writes under this lock, and a merge must not come between them.
    const result = await store.replica.sync({ keep, around: (change) => store.withLock('secrets', change) });
    const { remote, pulled, pushed, reencrypted, clashes } = result;
    printRows(options, result, [
      ...rowsOf('pulled', pulled),
      ...rowsOf('re-encrypted', reencrypted),
      ...rowsOf('pushed', pushed),
      ...clashes.map(clashRow),
    ]);
    if (keep) tell(`Kept the ${keep.version} version of ${quoted(keep.name)}.`);
    tell(`Synced with ${remote}: ${pulled.length} pulled, ${pushed.length} pushed.`);
    reportClashes(options, group, clashes);
  });
}
