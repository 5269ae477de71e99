// The one way by which secrets change. Under the locks: read, decide, write, log, and tell the hooks.
import { accessSync, constants, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { type Keyring, KeyringError } from '@passwd-keyring/api';
import { storeOf, withFileLock } from '@passwd-keyring/api/internal';
import { attempt } from '@passwd-keyring/files';
import { logEvent } from '../audit/log.js';
import { fireHooks } from '../hooks/fire.js';
import { addressOf, metaKey } from '../model/address.js';
import type { Address } from '../model/types.js';
import { type SecretStore, sharedGlobalsIn } from '../read/store.js';
import { Committer } from './commit.js';
import { type Change, Draft } from './draft.js';

type CheckHeld = () => Promise<void>;
type Lock = <T>(work: (checkHeld: CheckHeld) => Promise<T>) => Promise<T>;

const CHANGING = { backend: 'secrets', names: ['rotation'], doing: 'changing secrets' };

/** A link led to projects that are not locked. The change starts again with them, so that locks keep their order. */
class MoreProjects extends Error {
  readonly projects: string[];

  constructor(projects: string[]) {
    super('A change reached a project that it had not locked.');
    this.projects = projects;
  }
}

export interface ChangeOptions {
  /** Decides, and writes nothing. */
  dryRun?: boolean | undefined;
  /** For the audit log. */
  detail?: string | undefined;
}

function report(changes: Change[], detail: string | undefined): void {
  const written = changes.filter(({ after }) => after);
  const cleared = changes.filter(({ after }) => !after);
  const eventOf = ({ before, after, ...address }: Change): Address & { tags: readonly string[] } => ({
    ...addressOf(address),
    tags: (after ?? before)?.metadata.tags ?? [],
  });
  logEvent('write', written, 'done', detail);
  logEvent('clear', cleared);
  fireHooks('write', written.filter(({ isGiven }) => isGiven).map(eventOf));
  fireHooks('clear', cleared.map(eventOf));
}

/** The lock that earlier releases take for all who share a file. There is none where its folder cannot be written to. */
function earlierLockFileOf(ring: Keyring): string | undefined {
  const { identity: { file } = {} } = storeOf(ring);
  const real = file && attempt(() => realpathSync(file), 'ENOENT', 'ENOTDIR');
  const isWritable =
    real && attempt(() => accessSync(dirname(real), constants.W_OK) ?? true, 'EACCES', 'EROFS', 'EPERM');
  return isWritable ? `${real}.secrets.lock` : undefined;
}

function withAll<T>([first, ...rest]: Lock[], work: (checkHeld: CheckHeld) => Promise<T>): Promise<T> {
  if (!first) return work(async () => {});
  return first((checkFirst) => withAll(rest, (checkRest) => work(() => checkFirst().then(checkRest))));
}

export class Writer {
  readonly #store: SecretStore;
  readonly #beforeWrite: () => void;

  constructor(store: SecretStore, beforeWrite: () => void = () => {}) {
    this.#store = store;
    this.#beforeWrite = beforeWrite;
  }

  /** `decide` gets a draft with `about` loaded, and all that is linked to it. If it throws, nothing is written. */
  async change<T>(
    about: readonly Address[],
    decide: (draft: Draft) => T | Promise<T>,
    { dryRun, detail }: ChangeOptions = {},
  ): Promise<T> {
    const plan = (draft: Draft): Promise<T> => draft.load(about).then(() => decide(draft));
    const [first] = about;
    if (dryRun || !first) return plan(new Draft(this.#store));

    const projects = new Set(about.map(({ project }) => project));
    for (;;) {
      try {
        return await this.#changeWithin(projects, first, plan, detail);
      } catch (error) {
        if (!(error instanceof MoreProjects)) throw error;
        for (const project of error.projects) projects.add(project);
      }
    }
  }

  async #changeWithin<T>(
    projects: Set<string>,
    first: Address,
    plan: (draft: Draft) => Promise<T>,
    detail: string | undefined,
  ): Promise<T> {
    const draft = new Draft(this.#store, (addresses) => {
      const more = addresses.map(({ project }) => project).filter((project) => !projects.has(project));
      if (more.length > 0) throw new MoreProjects(more);
    });
    const locks = await this.#locksFor([...projects], first);
    let hasLocks = false;
    try {
      return await withAll(locks, async (checkHeld) => {
        hasLocks = true;
        const result = await plan(draft);
        await this.#commit(draft, checkHeld, detail);
        return result;
      });
    } catch (error) {
      if (hasLocks || !(error instanceof KeyringError && error.code === 'DENIED')) throw error;
      // A store that cannot be written to cannot be locked either. That matters only if there is something to write.
      const result = await plan(draft);
      if (draft.changes().length > 0) throw error;
      return result;
    }
  }

  /** It is one for all of a user's projects, and is all that earlier releases take on most stores. */
  async withUserLock<T>(project: string, work: (checkHeld: CheckHeld) => Promise<T>): Promise<T> {
    const { timeout } = storeOf(await this.#store.ring(project)).timeouts;
    return withFileLock({ ...CHANGING, timeout }, work);
  }

  /** In the order that every writer takes them: the user's, the files', and then each project's in its store. */
  async #locksFor(projects: string[], first: Address): Promise<Lock[]> {
    const rings: Keyring[] = [];
    for (const project of projects.toSorted()) {
      const ring = await this.#store.ring(project);
      const { identity = {}, sharedBy } = storeOf(ring);
      if (sharedGlobalsIn(ring) === 'network') {
        throw (await import('@passwd-keyring/auto/internal')).personalError({ backend: ring.backend, place: identity });
      }
      // Any prompt to unlock the store comes now, and does not hold up the locks.
      if (sharedBy !== 'network') await ring.getPasswords([metaKey(first)]);
      rings.push(ring);
    }
    const { timeout } = storeOf(await this.#store.ring(first.project)).timeouts;
    const files = [...new Set(rings.flatMap((ring) => earlierLockFileOf(ring) ?? []))].sort();
    return [
      (work) => this.withUserLock(first.project, work),
      ...files.map(
        (lockFile): Lock =>
          (work) =>
            withFileLock({ ...CHANGING, timeout, lockFile }, work),
      ),
      ...rings.map(
        (ring): Lock =>
          (work) =>
            storeOf(ring).withLock('secrets', work),
      ),
    ];
  }

  async #commit(draft: Draft, checkHeld: CheckHeld, detail: string | undefined): Promise<void> {
    const changes = draft.changes();
    if (changes.length === 0) return;
    if (changes.some(({ isGiven }) => isGiven)) this.#beforeWrite();
    const committer = new Committer(this.#store, checkHeld);
    await committer.finish(draft.unfinished());
    await committer.commit(changes);
    report(changes, detail);
  }
}
