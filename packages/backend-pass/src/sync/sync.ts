// Fetch, merge, push. The merge is made aside and taken whole, and only that step holds up the store's writers.
import { type Call, KeyringError, type StoreLock } from '@passwd-keyring/api';
import { lockFile, type SyncRequest, type SyncResult } from '@passwd-keyring/api/internal';
import { type Folder, passCommand } from '../folder.js';
import type { Gpg } from '../gpg.js';
import type { GroupFiles } from '../group-files.js';
import { keyIdsIn, Plaintexts } from './ciphertext.js';
import { changesBetween, clashesIn, settle } from './clashes.js';
import { isEncrypted, isMemberList } from './layout.js';
import { Members } from './members.js';
import { merge, type Tools } from './merge.js';
import { Remote, upstreamOf } from './remote.js';
import { changedPaths, Repository, type Tree } from './repository.js';
import { markSynced } from './status.js';
import { checkNothingUnfinished, commitLeftovers, moveTo, undoCutOffMove, wasCutOff } from './working-tree.js';

/** How often others may get their push in first. */
const MOST_ROUNDS = 8;

/** One group's store. */
export interface Place {
  folder: Folder;
  files: GroupFiles;
  gpg: Gpg;
  group: string;
  timeout: number;
  lockForChange(call: Call): Promise<StoreLock>;
}

/** What the clone is to become. */
interface Plan {
  commit: string | undefined;
  pulled: string[];
  reencrypted: string[];
}

async function baseOf(repository: Repository, ours: string, theirs: string): Promise<string> {
  const base = await repository.ask('merge-base', ours, theirs);
  if (base) return base;
  throw new KeyringError(
    'CONFIG',
    `${repository.root} and its remote have no history in common, so nothing was synced.`,
    {
      hint: 'Check that it is the right remote. To join its store, clone that.',
    },
  );
}

/** As `git pull` does. */
async function checkSignature(repository: Repository, commit: string): Promise<void> {
  if (!(await repository.isSet('merge.verifySignatures'))) return;
  if ((await repository.text(['log', '-1', '--no-show-signature', '--format=%G?', commit])) === 'G') return;
  throw new KeyringError(
    'DENIED',
    "The remote's last commit has no trusted signature, and merge.verifySignatures is set.",
    {
      hint: 'Check who pushed it.',
    },
  );
}

/** Whether the commits in `range` change a list of members, and hold a version for a key that `tree` has left out. */
async function isForFormerMembers(repository: Repository, range: string, tree: Tree): Promise<boolean> {
  const changed = await repository.fields([
    'log',
    '--no-show-signature',
    '--format=',
    '--name-only',
    '--root',
    '-z',
    range,
    '--',
  ]);
  if (!changed.some(isMemberList)) return false;
  const objects = (await repository.text(['rev-list', '--objects', range])).matchAll(/^(\w+) (.+)$/gm);
  const versions = [...objects].map(([, id = '', path = '']) => ({ id, path })).filter(({ path }) => isEncrypted(path));
  await repository.load(versions.map(({ id }) => id));
  for (const version of versions) {
    const last = tree.get(version.path);
    const keyIds = last ? keyIdsIn(await repository.read(last)) : [];
    if (keyIdsIn(await repository.read(version)).some((id) => !keyIds.includes(id))) return true;
  }
  return false;
}

async function planFor(tools: Tools, ours: string | undefined, theirs: string | undefined): Promise<Plan> {
  const { repository, members, plaintexts } = tools;
  const base = ours && theirs && (await baseOf(repository, ours, theirs));
  const trees = {
    base: await repository.treeOf(base),
    ours: await repository.treeOf(ours),
    theirs: await repository.treeOf(theirs),
  };
  if (theirs && theirs !== base) await checkSignature(repository, theirs);
  if (!ours || ours === base)
    return { commit: theirs, pulled: await changesBetween(repository, trees.ours, trees.theirs), reencrypted: [] };

  const hasDiverged = base && theirs && theirs !== base;
  const tree: Tree = hasDiverged ? await merge(tools, { base, ours, theirs }, trees) : new Map(trees.ours);
  const pulled = await changesBetween(repository, trees.ours, tree);
  const reencrypted = await members.reencrypt(tree, trees.theirs, plaintexts);
  // Our own commits may hold values for a member who has left, who could read them in the history once it is pushed.
  const unpushed = theirs ? `${theirs}..${ours}` : ours;
  const mayLeak =
    reencrypted.length > 0 ||
    changedPaths(trees.base, trees.theirs).some(isMemberList) ||
    (await isForFormerMembers(repository, unpushed, tree));
  if (!mayLeak) {
    const commit = hasDiverged
      ? await repository.commit(tree, [ours, theirs], 'Merge changes from the remote.\n')
      : ours;
    return { commit, pulled, reencrypted };
  }
  const subjects = await repository.text(['log', '--reverse', '--no-show-signature', '--format=- %s', unpushed]);
  const message = `Apply changes for the current members.\n\n${subjects}\n`;
  return { commit: await repository.commit(tree, theirs ? [theirs] : [], message), pulled, reencrypted };
}

/** Brings the remote's commit into the clone, and then makes the choice, if there is one. */
async function update(tools: Tools, theirs: string | undefined, keep: SyncRequest['keep']): Promise<Plan> {
  const { repository } = tools;
  const ours = await repository.commitAt('HEAD');
  const plan = await planFor(tools, ours, theirs);
  if (plan.commit && plan.commit !== ours) await moveTo(repository, ours, plan.commit);
  if (!keep) return plan;

  const tree = await settle(repository, await repository.treeOf(plan.commit), keep, plan.pulled);
  const message = `Keep the ${keep.version} version of ${keep.name}.\n`;
  const commit = await repository.commit(tree, plan.commit ? [plan.commit] : [], message);
  await moveTo(repository, plan.commit, commit);
  return { ...plan, commit };
}

async function exchange(place: Place, repository: Repository, request: SyncRequest): Promise<SyncResult> {
  const { gpg, timeout } = place;
  const { call, layout } = repository;
  const { around = (change) => change() } = request;
  const tools = { repository, members: new Members(repository, gpg), plaintexts: new Plaintexts(repository, gpg) };

  const exclusively = <T>(change: () => Promise<T>): Promise<T> =>
    around(async () => {
      const lock = await place.lockForChange(call);
      try {
        checkNothingUnfinished(repository);
        await undoCutOffMove(repository);
        await commitLeftovers(repository, timeout);
        return await change();
      } finally {
        await lock.release(call);
      }
    });

  // What a cut-off sync left is mended even while the remote is down.
  if (wasCutOff(repository)) await exclusively(async () => {});
  checkNothingUnfinished(repository);
  const remote = new Remote(repository, await upstreamOf(repository), timeout);
  const plans: Plan[] = [];
  let theirs = await remote.fetch();
  for (;;) {
    const plan = await exclusively(() => update(tools, theirs, plans.length === 0 ? request.keep : undefined));
    plans.push(plan);
    const refusal = plan.commit && plan.commit !== theirs ? await remote.push(plan.commit) : undefined;
    if (!refusal) break;
    const latest = await remote.fetch();
    if (latest === theirs) throw refusal;
    if (plans.length === MOST_ROUNDS)
      throw new KeyringError('BUSY', `Others keep pushing to the remote ${remote.name}.`, { hint: 'Sync again.' });
    theirs = latest;
  }

  await remote.link();
  markSynced(repository);
  const tree = await repository.treeOf(plans.at(-1)?.commit);
  await tools.members.warnOfStragglers(tree);
  return {
    remote: remote.name,
    pulled: layout.itemsOf(plans.flatMap(({ pulled }) => pulled)),
    pushed: layout.itemsOf(await changesBetween(repository, await repository.treeOf(theirs), tree)),
    reencrypted: layout.itemsOf(plans.flatMap(({ reencrypted }) => reencrypted)),
    clashes: await clashesIn(repository, tree),
  };
}

export async function sync(place: Place, request: SyncRequest, call: Call): Promise<SyncResult> {
  const { folder, group, timeout } = place;
  const repository = await Repository.find(folder.root, group, call);
  if (!repository) {
    throw new KeyringError('CONFIG', `${folder.root} is not a git repository, so there is nothing to sync.`, {
      hint: `Run ${passCommand(folder.root, 'git init')}, and add a remote.`,
    });
  }
  const turn = await lockFile(
    { lockFile: repository.gitFile('.passwd-keyring-sync.lock'), timeout, doing: 'syncing' },
    call,
  );
  try {
    return await exchange(place, repository, request);
  } finally {
    repository.clearScratch();
    await turn.release(call);
  }
}
