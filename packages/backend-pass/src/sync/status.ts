// Where a clone stands, as far as it can tell without asking its remote.
import { realpathSync } from 'node:fs';
import { type Call, type Finding, KeyringError } from '@passwd-keyring/api';
import { STANDALONE, type SyncStatus } from '@passwd-keyring/api/internal';
import { mayExist, readTextUpTo } from '@passwd-keyring/files';
import { writeStoreFile } from '../folder.js';
import { changesBetween, clashesIn } from './clashes.js';
import { isStoreFile } from './layout.js';
import { remotesOf, type Upstream, upstreamOf } from './remote.js';
import { Repository } from './repository.js';
import { checkNothingUnfinished, wasCutOff } from './working-tree.js';

const SYNCED_AT = 'passwd-keyring-synced';

export function markSynced(repository: Repository): void {
  writeStoreFile(repository.gitFile(SYNCED_AT), new Date().toISOString());
}

function syncedAtOf(repository: Repository): Date | undefined {
  const time = new Date(readTextUpTo(repository.gitFile(SYNCED_AT), 1) ?? '');
  return Number.isNaN(time.getTime()) ? undefined : time;
}

async function upstreamOrProblem(repository: Repository): Promise<{ upstream?: Upstream; problem?: string }> {
  try {
    checkNothingUnfinished(repository);
    const upstream = await upstreamOf(repository);
    return wasCutOff(repository) ? { upstream, problem: 'The last sync was cut short. Sync again.' } : { upstream };
  } catch (error) {
    if (error instanceof KeyringError) return { problem: error.message };
    throw error;
  }
}

export async function statusOf(
  { folder, group }: { folder: { root: string }; group: string },
  call: Call,
): Promise<SyncStatus | undefined> {
  const repository = await Repository.find(folder.root, group, call);
  const [firstRemote] = repository ? await remotesOf(repository) : [];
  if (!repository || firstRemote === undefined) return undefined;
  const { upstream, problem } = await upstreamOrProblem(repository);
  const tree = await repository.treeOf(await repository.commitAt('HEAD'));
  // With no branch to go by, what any remote is known to have counts as pushed.
  const pushed = upstream
    ? [upstream.trackingRef]
    : (await repository.text(['for-each-ref', '--format=%(refname)', 'refs/remotes'])).split('\n');
  const base = await repository.ask('merge-base', 'HEAD', ...pushed);
  const uncommitted = (await repository.uncommitted()).filter(isStoreFile);
  const committed = await changesBetween(repository, await repository.treeOf(base), tree);
  return {
    remote: upstream?.remote ?? firstRemote,
    syncedAt: syncedAtOf(repository),
    unpushed: repository.layout.itemsOf([...committed, ...uncommitted]),
    clashes: await clashesIn(repository, tree),
    problem,
  };
}

/** Counts only, since a report may be shared. */
export async function diagnose(store: string, options: { group: string }, call: Call): Promise<Finding[]> {
  const { group } = options;
  if (!mayExist(store)) return [];
  const status = await statusOf({ folder: { root: realpathSync(store) }, group }, call).catch((error: Error) => error);
  if (!status) return [];
  if (status instanceof Error) return [{ label: 'last synced', value: 'unknown', cure: status.message }];
  const { remote, syncedAt, unpushed, clashes, problem } = status;
  const count = (label: string, { length }: unknown[], cure: string): Finding =>
    length === 0
      ? { label, value: 'none' }
      : { label, value: String(length), ...(!(STANDALONE in options) && { cure }) };
  return [
    {
      label: 'last synced',
      value: `${syncedAt?.toISOString() ?? 'never'}, with ${remote}`,
      ...(problem && { cure: problem }),
    },
    count('changes not pushed', unpushed, 'Run "passwd-keyring sync" for this group.'),
    count('clashes', clashes, '"passwd-keyring sync --status" for this group names them.'),
  ];
}
