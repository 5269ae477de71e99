// Who may read what: the `.gpg-id` files of a commit, and files that are encrypted for somebody else.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { KeyringError } from '@passwd-keyring/api';
import { mapConcurrent, warnOnce } from '@passwd-keyring/api/internal';
import { passCommand } from '../folder.js';
import type { Gpg } from '../gpg.js';
import { AT_ONCE } from '../queue.js';
import { checkSigned, recipientsIn } from '../recipients.js';
import { HIDDEN_KEY, keyIdsIn, type Plaintexts } from './ciphertext.js';
import { isEncrypted, isMemberList, memberListsFor } from './layout.js';
import { isRegular, isSameFile, type Repository, type Tree, type TreeFile } from './repository.js';

export interface Member {
  /** As a `.gpg-id` has it. */
  name: string;
  /** The same for an address and a fingerprint of one key, if that is in the keyring. */
  identity: string;
  keyIds: string[];
}

/** Whom gpg encrypts to for one `.gpg-id`. */
interface Audience {
  recipients: string[];
  keyIds: string;
}

export const includes = (members: Member[], { identity }: Member): boolean =>
  members.some((member) => member.identity === identity);

const memberListOf = (tree: Tree, path: string): string | undefined =>
  memberListsFor(path).find((list) => tree.has(list));

export class Members {
  readonly #repository: Repository;
  readonly #gpg: Gpg;
  readonly #byName = new Map<string, Promise<Member>>();

  constructor(repository: Repository, gpg: Gpg) {
    this.#repository = repository;
    this.#gpg = gpg;
  }

  /** From the text of a `.gpg-id`. */
  in(list: Buffer | string | undefined): Promise<Member[]> {
    return Promise.all(recipientsIn(String(list ?? '')).map((name) => this.#named(name)));
  }

  /** Those whom a file at this path is meant for. */
  async at(tree: Tree, path: string): Promise<Member[]> {
    const list = tree.get(memberListOf(tree, path) ?? '');
    return this.in(list && (await this.#repository.read(list)));
  }

  /**
   * Encrypts anew each file of `tree` that is for other keys than its `.gpg-id` names, and returns their paths. What
   * the remote already has, under the same `.gpg-id`, is left as it is: its writer may know of newer keys than we do.
   */
  async reencrypt(tree: Tree, remote: Tree, plaintexts: Plaintexts): Promise<string[]> {
    const repository = this.#repository;
    const outgoing = [...tree].flatMap(([path, file]) => {
      const list = memberListOf(tree, path);
      if (list === undefined || !isEncrypted(path) || !isRegular(file)) return [];
      const hasSameList = isSameFile(tree.get(list), remote.get(memberListOf(remote, path) ?? ''));
      return hasSameList && isSameFile(file, remote.get(path)) ? [] : { path, file, list };
    });
    await repository.load(outgoing.map(({ file }) => file.id));
    const audiences = new Map<string, Audience>();
    for (const list of new Set(outgoing.map(({ list }) => list)))
      audiences.set(list, await this.#audienceOf(tree, list));

    const done = await mapConcurrent(outgoing, AT_ONCE, async ({ path, file, list }) => {
      const { recipients, keyIds } = audiences.get(list) as Audience;
      const actual = keyIdsIn(await repository.read(file));
      if (actual.join() === keyIds && !actual.includes(HIDDEN_KEY)) return [];
      const content = await this.#gpg.encrypt(await plaintexts.of(path, file), recipients, repository.call);
      tree.set(path, await repository.write(content));
      return [path];
    });
    return done.flat();
  }

  /** `pass init` changes one list. Whoever it removes from a folder's still reads a folder below that has its own. */
  async warnOfStragglers(tree: Tree): Promise<void> {
    const repository = this.#repository;
    for (const list of [...tree.keys()].filter(isMemberList)) {
      for (const outer of memberListsFor(list).filter((each) => each !== list && tree.has(each))) {
        const commits = await repository.text(['rev-list', '--full-history', 'HEAD', '--', outer]);
        const versions = commits.split('\n').map((commit) => `${commit}:${outer}`);
        await repository.load(versions);
        const ever = await this.in(versions.map((version) => repository.loaded(version) ?? '').join('\n'));
        const now = await this.at(tree, outer);
        for (const { name } of (await this.at(tree, list)).filter(
          (each) => includes(ever, each) && !includes(now, each),
        )) {
          warnOnce(
            'PASSWD_KEYRING_STORE',
            `${name} was removed from ${outer}, and is still in ${list}, so gets every new value there. If they have left, run ${passCommand(repository.root, 'init --path')} for that folder too.`,
          );
        }
      }
    }
  }

  async #audienceOf(tree: Tree, list: string): Promise<Audience> {
    const repository = this.#repository;
    const copy = join(repository.scratch('members'), '.gpg-id');
    const text = await repository.read(tree.get(list) as TreeFile);
    const signature = tree.get(`${list}.sig`);
    writeFileSync(copy, text);
    if (signature) writeFileSync(`${copy}.sig`, await repository.read(signature));
    await checkSigned(copy, this.#gpg, repository.call, repository.layout.nameOf(list));

    const recipients = recipientsIn(String(text));
    if (recipients.length === 0)
      throw new KeyringError('CONFIG', `${repository.layout.nameOf(list)} names no key.`, {
        hint: `Run ${passCommand(repository.root, 'init')}.`,
      });
    // Only gpg knows which subkeys it would take, and what a group in gpg.conf stands for.
    const sample = await this.#gpg.encrypt(Buffer.alloc(0), recipients, repository.call);
    return { recipients, keyIds: keyIdsIn(sample).join() };
  }

  #named(name: string): Promise<Member> {
    const member =
      this.#byName.get(name) ??
      this.#gpg.fingerprintsOf(name, this.#repository.call).then((fingerprints) => ({
        name,
        identity: fingerprints[0] ?? name,
        keyIds: fingerprints.map((fingerprint) => fingerprint.slice(-16)),
      }));
    this.#byName.set(name, member);
    return member;
  }
}
