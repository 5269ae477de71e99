import type { Clash, Item, SyncRequest, SyncStatus } from '@passwd-keyring/api/internal';
import { EXIT, Failure } from '../failure.js';
import { type CommonOptions, openToRead } from '../keyring.js';
import { counted, describeSync, printRows, quoted, tell, warn } from '../output.js';

interface SyncOptions extends CommonOptions {
  keep?: 'current' | 'other';
  status?: boolean;
  strict?: boolean;
}

const rowsOf = (what: string, items: Item[]): string[][] => items.map(({ name }) => [what, name]);

function clashRow({ name, other: { author, time, isCleared, name: copy } }: Clash): string[] {
  return ['clash', name, `${author} ${isCleared ? 'cleared it' : 'set it'} at ${time.toJSON()}`, copy];
}

function reportClashes({ strict }: SyncOptions, group: string, clashes: Clash[]): void {
  if (clashes.length === 0) return;
  warn(
    `${counted(clashes.length, 'clash', 'clashes')} to settle. Each entry has a current version, and the other is kept beside it. Choose with "passwd-keyring sync --group ${group} --keep current|other NAME".`,
  );
  if (strict) process.exitCode = EXIT.notFound;
}

function reportStatus(options: SyncOptions, group: string, status: SyncStatus): void {
  printRows(options, status, [...rowsOf('not pushed', status.unpushed), ...status.clashes.map(clashRow)]);
  tell(describeSync(status, counted(status.unpushed.length, 'change')));
  reportClashes(options, group, status.clashes);
}

function choiceIn({ keep: version }: SyncOptions, name: string | undefined): SyncRequest['keep'] {
  if (version !== undefined && name !== undefined) return { name, version };
  if (version === undefined && name === undefined) return undefined;
  throw new Failure('usage', 'To settle a clash, give both --keep and its name. To name a group, give --group.');
}

export async function sync(options: SyncOptions, name?: string): Promise<void> {
  const keep = choiceIn(options, name);
  const { store, group, backend } = await openToRead(options);
  const advice = options.group === undefined ? " Name the team's group with --group." : '';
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
}
