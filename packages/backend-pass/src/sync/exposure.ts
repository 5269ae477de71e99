// Which passwords a former member still knows. They keep the history, so the question is whether any version of any
// entry, encrypted to them, holds today's password. Dates and changed files say nothing: `pass init` rewrites every file.
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import type { Call, Key } from '@passwd-keyring/api';
import { type Exposure, mapConcurrent, warnOnce } from '@passwd-keyring/api/internal';
import { attempt, orUndefined } from '@passwd-keyring/files';
import { tryParseJson } from '@passwd-keyring/input';
import { parseContent } from '../content.js';
import type { Gpg } from '../gpg.js';
import { AT_ONCE } from '../queue.js';
import { HIDDEN_KEY, ignoreUnreadable, keyIdsIn, Plaintexts } from './ciphertext.js';
import { isEncrypted, isMemberList, memberListsFor } from './layout.js';
import { includes, type Member, Members } from './members.js';
import { Repository } from './repository.js';
import type { Place } from './sync.js';

/** Who knows each file's password, by the file's digest. It saves decrypting the history again, and has no secret. */
const VERDICTS = 'passwd-keyring-exposure.json';

/** A file as one commit left it. */
interface Version {
  commit: string;
  path: string;
  id: string;
  /** What it replaced. */
  previousId: string | undefined;
}

/** A version that members who have since lost access could read. */
interface Leak extends Version {
  readers: Member[];
}

const digestOf = (data: string | Buffer): string => createHash('sha256').update(data).digest('base64url');

/** Of an entry that has no password, the whole is the secret. */
function passwordIn(plaintext: Buffer | undefined): string | undefined {
  const content = plaintext && parseContent(plaintext);
  return content && 'password' in content ? content.password : plaintext?.toString('latin1');
}

/** Of a merge, only the files that it made itself. */
async function versionsIn(repository: Repository): Promise<Version[]> {
  const commits = await repository.bytes(['rev-list', 'HEAD', '--']);
  const args = ['diff-tree', '--stdin', '-r', '-c', '--root', '--raw', '--no-abbrev', '--no-renames', '-z'];
  const fields = await repository.fields(args, { input: commits });
  const versions: Version[] = [];
  let commit = '';
  for (let at = 0; at < fields.length; at++) {
    const field = fields[at] as string;
    if (!field.startsWith(':')) {
      commit = field;
      continue;
    }
    // A mode for each parent and for the result, then their ids in that order, and a status.
    const words = field.replace(/^:+/, '').split(' ').slice(0, -1);
    const [modes, ids] = [words.slice(0, words.length / 2), words.slice(words.length / 2)];
    const path = fields[++at] as string;
    if (!modes.at(-1)?.startsWith('100')) continue;
    const previousIds = ids.slice(0, -1).filter((_, parent) => modes[parent]?.startsWith('100'));
    for (const previousId of previousIds.length > 0 ? previousIds : [undefined])
      versions.push({ commit, path, id: ids.at(-1) as string, previousId });
  }
  return versions;
}

class History {
  readonly #repository: Repository;
  readonly #gpg: Gpg;
  readonly #members: Members;
  readonly #plaintexts: Plaintexts;
  readonly #lists: Version[];
  /** Of the group's entries, and of the other versions in their clashes. */
  readonly #values: Version[];

  constructor(repository: Repository, gpg: Gpg, members: Members, versions: Version[]) {
    const { layout } = repository;
    this.#repository = repository;
    this.#gpg = gpg;
    this.#members = members;
    this.#plaintexts = new Plaintexts(repository, gpg);
    this.#lists = versions.filter(({ path }) => isMemberList(path));
    this.#values = versions.filter(
      ({ path }) => isEncrypted(path) && layout.isInGroup(path) && layout.mainPathOf(path) === path,
    );
  }

  membersAt(commit: string, path: string): Promise<Member[]> {
    const lists = memberListsFor(path).map((list) => this.#repository.loaded(`${commit}:${list}`));
    return this.#members.in(lists.find((list) => list !== undefined));
  }

  async findLeaks(): Promise<Leak[]> {
    const repository = this.#repository;
    const listPaths = [...new Set(this.#lists.map(({ path }) => path))];
    await repository.load([...this.#lists.map(({ id }) => id), ...listPaths.map((path) => `HEAD:${path}`)]);
    const everyone = await this.#members.in(this.#lists.map(({ id }) => repository.loaded(id)).join('\n'));
    const suspects: Leak[] = [];
    for (const version of this.#values) {
      const current = await this.membersAt('HEAD', version.path);
      const readers = everyone.filter((member) => !includes(current, member));
      if (readers.length > 0) suspects.push({ ...version, readers });
    }

    await repository.load(
      suspects.flatMap(({ id, commit, path: own }) => [
        id,
        `HEAD:${own}`,
        ...listPaths.map((path) => `${commit}:${path}`),
      ]),
    );
    const leaks: Leak[] = [];
    for (const suspect of suspects) {
      // The list covers a member whose key we lack. The ids cover a file that was written for an older list.
      const listed = await this.membersAt(suspect.commit, suspect.path);
      const keyIds = keyIdsIn(await repository.read(suspect));
      const isStillForAll = await this.#isStillFor(keyIds, suspect.path);
      const readers = suspect.readers.filter((member) =>
        member.keyIds.length === 0
          ? includes(listed, member) && !isStillForAll
          : includes(listed, member) || member.keyIds.some((id) => keyIds.includes(id)),
      );
      if (readers.length > 0) leaks.push({ ...suspect, readers });
    }
    return leaks;
  }

  /** Those who could read a version with the password that the file at `path` now has. */
  async readersOf(path: string, content: Buffer, leaks: Leak[]): Promise<Member[]> {
    const { layout, call } = this.#repository;
    const password = passwordIn(await this.#gpg.decrypt(layout.nameOf(path), call, content).catch(ignoreUnreadable));
    // Under any name, since a secret may have been renamed, copied, or set back.
    const passwords = await mapConcurrent(leaks, AT_ONCE, (leak) => this.#passwordOf(leak));
    const ancestors = passwords.includes(undefined) ? await this.#reencryptedFrom(path, password) : new Set();
    return leaks
      .filter(({ id }, at) => (passwords[at] === undefined ? ancestors.has(id) : passwords[at] === password))
      .flatMap(({ readers }) => readers);
  }

  /**
   * The ids of a file's earlier versions that have its password, for a member who joined too late to decrypt them. A step
   * that changed the keys is taken for a re-encryption, and any other for a new password.
   */
  async #reencryptedFrom(path: string, password: string | undefined): Promise<Set<string>> {
    const repository = this.#repository;
    const keysOf = async (id: string): Promise<string> => keyIdsIn(await repository.read({ id })).join();
    const latest = await repository.ask('rev-parse', '--verify', '--quiet', `HEAD:${path}`);
    const ids = new Set(latest ? [latest] : []);
    // The walk may also start at any version that a re-encryption made readable, such as one under an earlier name.
    for (const version of password === undefined ? [] : this.#values) {
      if (version.previousId && (await this.#passwordOf(version)) === password) ids.add(version.id);
    }
    for (const id of ids) {
      for (const { previousId, ...version } of this.#values.filter((each) => each.id === id)) {
        if (previousId === undefined) continue;
        const earlier = await this.#passwordOf({ ...version, id: previousId });
        const isSame = earlier === undefined ? (await keysOf(id)) !== (await keysOf(previousId)) : earlier === password;
        if (isSame) ids.add(previousId);
      }
    }
    return ids;
  }

  /** Whether all these keys are members' today. Then a name that has gone from the list was only spelt another way. */
  async #isStillFor(keyIds: string[], path: string): Promise<boolean> {
    const content = this.#repository.loaded(`HEAD:${path}`);
    const current = content ? keyIdsIn(content) : [];
    const isForMembersOnly = current.length === (await this.membersAt('HEAD', path)).length;
    return isForMembersOnly && keyIds.every((id) => id !== HIDDEN_KEY && current.includes(id));
  }

  async #passwordOf(version: Pick<Version, 'path' | 'id'>): Promise<string | undefined> {
    return passwordIn(await this.#plaintexts.of(version.path, version).catch(ignoreUnreadable));
  }
}

function readVerdicts(file: string, leaksDigest: string): Record<string, string[]> {
  // There may be none yet, or another process may be writing them.
  const { leaks, verdicts } = Object(tryParseJson(orUndefined(() => readFileSync(file, 'utf8'))));
  return leaks === leaksDigest ? { ...verdicts } : {};
}

export async function findExposed(
  { folder, files, gpg, group }: Place,
  keys: readonly Key[],
  call: Call,
): Promise<Exposure[]> {
  const repository = keys.length > 0 ? await Repository.find(folder.root, group, call) : undefined;
  if (!repository || !(await repository.commitAt('HEAD'))) return [];
  if ((await repository.text(['rev-parse', '--is-shallow-repository'])) === 'true') {
    warnOnce(
      'PASSWD_KEYRING_STORE',
      `${repository.root} lacks its older history, so it cannot tell all that former members could read. Run "git fetch --unshallow" there.`,
    );
  }
  const members = new Members(repository, gpg);
  await members.warnOfStragglers(await repository.treeOf(await repository.commitAt('HEAD')));
  const history = new History(repository, gpg, members, await versionsIn(repository));
  const leaks = await history.findLeaks();
  if (leaks.length === 0) return [];

  const file = repository.gitFile(VERDICTS);
  const leaksDigest = digestOf(JSON.stringify(leaks));
  const verdicts = readVerdicts(file, leaksDigest);
  const found = await mapConcurrent([...keys], AT_ONCE, async ({ realm, user }): Promise<Exposure[]> => {
    const [inStore] = files.all({ realm, user });
    const content = inStore && attempt(() => readFileSync(folder.fileOf(inStore)), 'ENOENT', 'ENOTDIR');
    if (!content) return [];
    const path = repository.layout.pathOf(inStore);
    const current = await history.membersAt('HEAD', path);
    const digest = digestOf(JSON.stringify([digestOf(content), current]));
    if (!verdicts[digest]) {
      const former = (await history.readersOf(path, content, leaks)).filter((member) => !includes(current, member));
      verdicts[digest] = [...new Map(former.map(({ identity, name }) => [identity, name])).values()];
    }
    const readers = verdicts[digest];
    return readers.length > 0 ? [{ realm, user, members: readers }] : [];
  });
  attempt(() => writeFileSync(file, JSON.stringify({ leaks: leaksDigest, verdicts })), 'EACCES', 'EROFS', 'EPERM');
  return found.flat();
}
