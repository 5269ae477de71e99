// The store's own files, as a sync changes them. Git's checkout removes a file and then writes it, so a reader could
// find no entry, or half of one. Here each is replaced by a rename, and a journal lets the next sync undo a cut-off move.
import {
  chmodSync,
  closeSync,
  fsyncSync,
  lstatSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  type Stats,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { KeyringError } from '@passwd-keyring/api';
import { attempt, mayExist } from '@passwd-keyring/files';
import { Folder, makeFolder, modeFor, passCommand, syncFolder } from '../folder.js';
import { nulEnded } from '../git.js';
import { commit } from '../history.js';
import { keyIdsIn } from './ciphertext.js';
import { isEncrypted, isStoreFile } from './layout.js';
import { changedPaths, isRegular, isSameFile, type Repository, type Tree } from './repository.js';

const JOURNAL = 'passwd-keyring-moving';
const SUBMODULE = '160000';
/** What git leaves in its folder while each command waits for the user. */
const UNFINISHED = {
  MERGE_HEAD: 'merge',
  'rebase-merge': 'rebase',
  'rebase-apply': 'rebase',
  CHERRY_PICK_HEAD: 'cherry-pick',
  REVERT_HEAD: 'revert',
};

const statOf = (file: string): Stats | undefined => attempt(() => lstatSync(file), 'ENOENT', 'ENOTDIR');

export const wasCutOff = (repository: Repository): boolean => mayExist(repository.gitFile(JOURNAL));

export function checkNothingUnfinished(repository: Repository): void {
  const [, command] = Object.entries(UNFINISHED).find(([file]) => mayExist(repository.gitFile(file))) ?? [];
  if (!command) return;
  throw new KeyringError('CONFIG', `A git ${command} is unfinished in ${repository.root}.`, {
    hint: `Finish it, or run "git ${command} --abort" there. A sync then does the merging.`,
  });
}

/** Commits the entries that a write or an editor left uncommitted. Other files are never added. */
export async function commitLeftovers(repository: Repository, timeout: number): Promise<void> {
  const { root, call } = repository;
  const leftovers = async (): Promise<string[]> => (await repository.uncommitted()).filter(isStoreFile);
  const files = (await leftovers()).map((path) => join(root, path));
  if (files.length === 0) return;
  const plain = files.find(
    (file) => isEncrypted(file) && statOf(file)?.isFile() && keyIdsIn(readFileSync(file)).length === 0,
  );
  if (plain) {
    throw new KeyringError('CORRUPT', `${plain} is not encrypted to any key, so nothing was synced.`, {
      hint: `Remove it, or store it with ${passCommand(root, 'insert')}.`,
    });
  }
  await commit(files, root, { message: 'Add uncommitted changes.', call, timeoutMs: timeout / 2 });
  if ((await leftovers()).length === 0) return;
  throw new KeyringError('STORE_FAILURE', `Changes in ${root} could not be committed, so nothing was synced.`, {
    hint: 'Run "git commit" there, and sync again.',
  });
}

/** Written out in full, and on the disk, before any takes its place. Git refuses a path such as `.git/config` here. */
async function writeDrafts(repository: Repository, commitId: string, tree: Tree, paths: string[]): Promise<string> {
  const env = { GIT_INDEX_FILE: join(repository.scratch('checkout'), 'index') };
  const drafts = repository.scratch('drafts');
  const present = paths.filter((path) => tree.has(path));
  await repository.bytes(['read-tree', commitId], { env });
  await repository.bytes(['checkout-index', `--prefix=${drafts}/`, '-z', '--stdin'], { env, input: nulEnded(present) });
  for (const path of present) {
    const file = tree.get(path);
    if (!file || !isRegular(file)) continue;
    const descriptor = openSync(join(drafts, path), 'r+');
    fsyncSync(descriptor);
    closeSync(descriptor);
    chmodSync(join(drafts, path), modeFor(file.mode.endsWith('755') ? 0o777 : 0o666));
    repository.call.progress();
  }
  return drafts;
}

/** A link would lead the write out of the clone. */
function checkNoLinkAbove(root: string, path: string): void {
  for (let folder = dirname(path); folder !== '.'; folder = dirname(folder)) {
    if (statOf(join(root, folder))?.isSymbolicLink())
      throw new KeyringError('CONFIG', `${join(root, folder)} is a link, and the remote has a folder there.`, {
        hint: 'Move it away.',
      });
  }
}

/** It never waits, so that a secret's files change within moments of each other. */
function replaceFiles(root: string, drafts: string, tree: Tree, paths: string[]): void {
  const [present, absent] = [paths.filter((path) => tree.has(path)), paths.filter((path) => !tree.has(path))];
  for (const path of absent) checkNoLinkAbove(root, path);
  new Folder(root).remove(absent.filter((path) => statOf(join(root, path))).map((path) => path.split('/')));
  for (const path of present) {
    checkNoLinkAbove(root, path);
    makeFolder(dirname(join(root, path)));
    renameSync(join(drafts, path), join(root, path));
  }
  for (const folder of new Set(present.map((path) => dirname(join(root, path))))) syncFolder(folder);
}

/** A submodule's folder is its own repository's business. */
const filesAmong = (paths: string[], ...trees: Tree[]): string[] =>
  paths.filter((path) => trees.every((tree) => tree.get(path)?.mode !== SUBMODULE));

async function checkNotInTheWay(repository: Repository, before: Tree, paths: string[]): Promise<void> {
  const uncommitted = new Set(await repository.uncommitted());
  // An ignored file is not among the uncommitted.
  const isUntracked = (path: string): boolean =>
    !before.has(path) && statOf(join(repository.root, path))?.isFile() === true;
  const path = paths.find((each) => uncommitted.has(each) || isUntracked(each));
  if (path === undefined) return;
  throw new KeyringError('CONFIG', `${join(repository.root, path)} is not committed, and a sync would replace it.`, {
    hint: 'Commit it or move it away, and sync again.',
  });
}

/** Takes the branch and the files from one commit to another. `from` is `undefined` before the first commit. */
export async function moveTo(repository: Repository, from: string | undefined, to: string): Promise<void> {
  const [before, after] = [await repository.treeOf(from), await repository.treeOf(to)];
  const paths = changedPaths(before, after);
  const files = filesAmong(paths, before, after);
  await checkNotInTheWay(repository, before, files);
  const drafts = await writeDrafts(repository, to, after, files);
  repository.call.signal.throwIfAborted();

  writeFileSync(repository.gitFile(JOURNAL), `${to} ${from ?? ''}`, { flush: true });
  try {
    replaceFiles(repository.root, drafts, after, files);
    // Before the branch: an index that lagged behind would make the next write's commit undo what came in.
    await repository.stage(after, paths);
    await repository.bytes(['update-ref', '-m', 'passwd-keyring sync', 'HEAD', to, from ?? '']);
  } catch (error) {
    // If this fails too, the journal stays for the next sync.
    await undoCutOffMove(repository).catch(() => {});
    throw error;
  }
  rmSync(repository.gitFile(JOURNAL));
}

/** Puts back the files of a move whose branch never followed. One that has been written since is left alone. */
export async function undoCutOffMove(repository: Repository): Promise<void> {
  if (!wasCutOff(repository)) return;
  const { root } = repository;
  const [to, from] = readFileSync(repository.gitFile(JOURNAL), 'utf8').split(' ');
  const head = await repository.commitAt('HEAD');
  const target = await repository.treeOf(to && (await repository.commitAt(to)));
  const [before, current] = [await repository.treeOf(from), await repository.treeOf(head)];

  async function isAsMoved(path: string): Promise<boolean> {
    const stat = statOf(join(root, path));
    if (!stat?.isFile()) return stat?.isSymbolicLink() ? target.has(path) : !target.has(path);
    return (await repository.text(['hash-object', '--', path])) === target.get(path)?.id;
  }

  const paths = changedPaths(before, target).filter((path) => isSameFile(before.get(path), current.get(path)));
  const moved: string[] = [];
  for (const path of filesAmong(paths, before, target)) if (await isAsMoved(path)) moved.push(path);
  if (moved.length > 0) {
    replaceFiles(root, await writeDrafts(repository, head ?? '--empty', current, moved), current, moved);
    await repository.stage(current, moved);
  }
  rmSync(repository.gitFile(JOURNAL));
}
