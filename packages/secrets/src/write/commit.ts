// Writes changes to the store, in an order that leaves each secret whole wherever it is cut short. See `model/seal.ts`.
import type { Entry } from '@passwd-keyring/api';
import { storeOf } from '@passwd-keyring/api/internal';
import { metaKey, previousKey, valueKey } from '../model/address.js';
import type { Metadata, Secret } from '../model/metadata.js';
import { sealed } from '../model/seal.js';
import type { Address } from '../model/types.js';
import { byProject, type SecretStore } from '../read/store.js';
import type { Change } from './draft.js';

type Write = Address & { entry: Entry };

/** What one change writes, step by step. */
interface Steps {
  savePrevious: Write[];
  announce: Write[];
  value: Write[];
  confirm: Write[];
}

const write = (address: Address, key: typeof valueKey, password: string): Write[] => [
  { project: address.project, env: address.env, name: address.name, entry: { ...key(address), password } },
];

/** An ordinary password has no second entry, and gets none by being copied. */
const hasNoMetadata = ({ metadata: { version, ...fields }, unreadable }: Secret): boolean =>
  unreadable === undefined && Object.values(fields).every((field) => field === undefined);

const withMetadata = (secret: Secret, metadata: Metadata): Write[] =>
  write(secret, metaKey, secret.unreadable ?? JSON.stringify(metadata));

const finalMetadata = (secret: Secret): Write[] => withMetadata(secret, { ...sealed(secret), rotating: undefined });

function stepsOf({ before, after, previous }: Change): Steps {
  const steps: Steps = { savePrevious: [], announce: [], value: [], confirm: [] };
  if (!after) return steps;
  const isNewValue = after.stored !== before?.stored;
  const hasMetadata = !hasNoMetadata(after) || (before !== undefined && !hasNoMetadata(before));
  if (isNewValue) steps.value = write(after, valueKey, after.stored);
  if (hasMetadata && !before) steps.announce = finalMetadata(after);
  else if (hasMetadata) steps.confirm = finalMetadata(after);
  if (hasMetadata && before && isNewValue)
    steps.announce = withMetadata(before, { ...sealed(before), next: sealed(after) });
  // A rotation's old value is safe before the new one is written. Any other previous value comes last, so that it
  // does not push out one that is wanted.
  if (previous !== undefined)
    (after.metadata.rotating ? steps.savePrevious : steps.confirm).push(...write(after, previousKey, previous));
  return steps;
}

export class Committer {
  readonly #store: SecretStore;
  readonly #checkLock: () => Promise<void>;

  constructor(store: SecretStore, checkLock: () => Promise<void>) {
    this.#store = store;
    this.#checkLock = checkLock;
  }

  /** Stores secrets as they already read, so that nothing depends any more on what the next change will replace. */
  async finish(secrets: Secret[]): Promise<void> {
    await this.#write(secrets.flatMap((secret) => write(secret, valueKey, secret.stored)));
    await this.#write(secrets.flatMap(finalMetadata));
  }

  async commit(changes: Change[]): Promise<void> {
    const all = changes.map(stepsOf);
    const steps = (['savePrevious', 'announce', 'value', 'confirm'] as const).map((step) =>
      all.flatMap((each) => each[step]),
    );
    // Of two writes to one entry in a batch, the last counts.
    for (const writes of (await this.#isOneBatch(changes)) ? [steps.flat()] : steps) await this.#write(writes);

    for (const [project, removed] of byProject(changes.filter(({ after }) => !after))) {
      const ring = await this.#store.ring(project);
      await this.#checkLock();
      // The previous value first, so that it is never left with no secret to clear it by.
      await ring.clearPasswords(
        removed.flatMap((address) => [previousKey(address), valueKey(address), metaKey(address)]),
      );
      await ring.save();
    }
  }

  async #isOneBatch(changes: Change[]): Promise<boolean> {
    const [project, another] = byProject(changes).keys();
    return project !== undefined && another === undefined && storeOf(await this.#store.ring(project)).atomicBatches;
  }

  async #write(writes: Write[]): Promise<void> {
    for (const [project, some] of byProject(writes)) {
      const ring = await this.#store.ring(project);
      await this.#checkLock();
      await ring.setPasswords(some.map(({ entry }) => entry));
      await ring.save();
    }
  }
}
