// Answers a choice's questions from the real stores.
import { type Identity, KeyringError, type StoreKeyring, withDeadline } from '@passwd-keyring/api';
import { asStoreKeyring, unreachableIfOffline } from '@passwd-keyring/api/internal';
import { leaseSessionBus, programOf, runningNames } from '@passwd-keyring/dbus';
import { expandHome, mayExist } from '@passwd-keyring/files';
import { DESKTOP_STORES } from '../backends.js';
import type { AnyBackend } from '../config/catalog.js';
import { COMMON_OPTIONS } from '../config/keys.js';
import type { Option } from '../config/options.js';
import type { Settings } from '../config/settings.js';
import { asKeyringError, autoError, summaryOf } from '../errors.js';
import { optionsToReach } from '../record/record.js';
import type { Standalone } from '../standalone.js';
import { type BusFacts, type Desktop, desktopFromBus, desktopFromVariables, isContested } from './desktop.js';
import type { Contents, Deciding, Opening, Probes } from './facts.js';

/** A backend whose code was loaded, with the options that it was opened with. */
export interface Loaded {
  backend: AnyBackend;
  options: Option[];
  argument: Record<string, unknown>;
}

type Answers = {
  [Name in keyof Probes]: (
    ...args: Parameters<Probes[Name]>
  ) => ReturnType<Probes[Name]> | Promise<ReturnType<Probes[Name]>>;
};

const absent = (id: string, summary: string): KeyringError => new KeyringError('UNAVAILABLE', summary, { backend: id });

export class Prober implements Answers {
  readonly loaded: Map<string, Loaded> = new Map();
  readonly #settings: Settings;
  readonly #standalone: Standalone | undefined;
  /** By id, the one that was opened last. */
  readonly #latest = new Map<string, StoreKeyring>();
  readonly #open = new Set<StoreKeyring>();
  #desktop: Desktop | undefined = desktopFromVariables(process.platform, process.env);
  #releaseBus: (() => void) | undefined;

  constructor(settings: Settings, standalone: Standalone | undefined) {
    this.#settings = settings;
    this.#standalone = standalone;
  }

  async answer<T>(deciding: Deciding<T>): Promise<T> {
    let step = deciding.next();
    while (!step.done) {
      const [name, ...args] = step.value;
      const answer = (async () => Reflect.apply(this[name], this, args))();
      step = await answer.then(
        (value) => deciding.next(value),
        (error: unknown) => deciding.throw(error),
      );
    }
    return step.value;
  }

  async order(contenders: string[]): Promise<string[]> {
    const isOpen = DESKTOP_STORES.other.every((id) => contenders.includes(id));
    const { stores } = (isOpen ? await this.findDesktop() : this.#desktop) ?? desktopFromBus(undefined);
    return [...stores, ...this.#settings.catalog.laterDefaults];
  }

  whyNotSetUp(id: string): string | undefined {
    const { whyNotSetUp } = this.#settings.catalog.describe(id) ?? {};
    if (!whyNotSetUp) return undefined;
    // A slip in another option is no concern of a caller that never gets to this store.
    const declared = Object.entries(this.#settings.catalog.declaredBy(id) ?? {});
    const lenient = declared.map(([name, info]) => [name, info.locates ? info : { type: 'any' }]);
    const { argument } = this.#settings.optionsOf(id, Object.fromEntries(lenient), { isQuiet: true });
    return id === this.#standalone?.vault ? this.#standalone.whyNotSetUp(argument) : whyNotSetUp(argument);
  }

  mayHaveBeenUsed(id: string): boolean {
    return this.#settings.catalog.describe(id)?.mayHaveBeenUsed?.() ?? true;
  }

  async open(id: string, { place, probeOnly }: Parameters<Probes['open']>[1]): Promise<Opening> {
    const settings = this.#settings;
    const unused = probeOnly && !this.mayHaveBeenUsed(id) ? settings.catalog.describe(id)?.ifNeverUsed : undefined;
    try {
      const backend = await settings.catalog.load(id);
      const { list, argument } = settings.optionsOf(id);
      const declared = settings.catalog.declaredBy(id);
      const recorded = optionsToReach(place, { declared, sharedBy: backend.sharedBy });
      const loaded: Loaded = { backend, options: list, argument: { ...unused?.options, ...recorded, ...argument } };
      this.loaded.set(id, loaded);
      this.#checkOptionsAreItsOwn(id, loaded);
      if (this.#standalone) loaded.argument = await this.#standalone.optionsFor(id, loaded.argument);
      const ring = asStoreKeyring(await backend.open(loaded.argument));
      this.#open.add(ring);
      if (this.#standalone && !place) await this.#standalone.checkIsAStore(ring);
      this.#latest.set(id, ring);
      const { identity, sharedBy } = ring.store;
      const isByVariable = list.some(({ name, level }) => level === 'variable' && declared?.[name]?.locates);
      return { state: 'open', identity, sharedBy, isPersistent: ring.isPersistent?.() === true, isByVariable };
    } catch (thrown) {
      const error = asKeyringError(thrown, id);
      if (error.code !== 'UNAVAILABLE') return { state: 'failed', error };
      return this.#absenceOf(id, unused ? absent(id, unused.absence) : error);
    }
  }

  async inspect(id: string, mayRunCommand: boolean): Promise<Contents> {
    const { probe } = this.#ringOf(id).store;
    const where = await probe.locate().then(
      (place) => ({ place, isUnmade: place === undefined }),
      () => ({}),
    );
    try {
      const isItsOwn = 'place' in where && this.#standalone?.owns(where.place);
      return { ...where, holds: isItsOwn || (await probe.holdsGroup(mayRunCommand)) };
    } catch (error) {
      return { ...where, holds: undefined, error: asKeyringError(error, id) };
    }
  }

  differsFrom(id: string, place: Identity): Promise<string | undefined> {
    return this.#ringOf(id).store.probe.differsFrom(place);
  }

  /** Asks who is on the session bus. The connection stays open for the backend that comes next. */
  async findDesktop(): Promise<Desktop> {
    if (this.#desktop) return this.#desktop;
    const { connect, release } = leaseSessionBus();
    this.#releaseBus?.();
    this.#releaseBus = release;
    const { argument } = this.#settings.optionsOf('auto', COMMON_OPTIONS);
    const facts = await withDeadline({ ...argument, backend: 'session bus' }, async (call): Promise<BusFacts> => {
      const connection = await connect(call);
      const names = await runningNames(connection, call.signal);
      if (!isContested(names)) return { names };
      return { names, secretsProgram: await programOf(connection, 'org.freedesktop.secrets', call.signal) };
    }).catch((error: KeyringError) => {
      if (error.code !== 'UNAVAILABLE') throw Object.assign(error, { backend: 'auto' });
      return undefined;
    });
    this.#desktop = desktopFromBus(facts);
    return this.#desktop;
  }

  /** Hands over an open keyring, which `close` then leaves alone. */
  take(id: string): StoreKeyring {
    const ring = this.#ringOf(id);
    this.#open.delete(ring);
    return ring;
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#open].map(async (ring) => ring.close()));
    this.#open.clear();
    this.#releaseBus?.();
    this.#releaseBus = undefined;
  }

  #ringOf(id: string): StoreKeyring {
    return this.#latest.get(id) as StoreKeyring;
  }

  /** A bare `file` never makes a backend take a file of another's format. */
  #checkOptionsAreItsOwn(id: string, { argument }: Loaded): void {
    const settings = this.#settings;
    for (const { option, owner, isWithheld } of settings.foreignOptions(id)) {
      const whose = `The ${option.name} in the call, ${option.value}, is for ${owner}.`;
      const isSetUp = settings.catalog.describe(id)?.whyNotSetUp ? !this.whyNotSetUp(id) : option.name in argument;
      if (isWithheld && !isSetUp) throw absent(id, whose);
      // One that exists is refused by the backend itself, as being of another format.
      if (isWithheld || settings.named.includes(id) || mayExist(expandHome(String(option.value)))) continue;
      throw autoError('CONFIG', whose, `Name that backend with force or prefer.`);
    }
  }

  /** Another's backend may take a server that is down for an absent store, as was once the advice. */
  #absenceOf(id: string, error: KeyringError): Opening {
    const { backend, options = [] } = this.loaded.get(id) ?? {};
    if (!backend || this.#settings.catalog.isBuiltIn(id))
      return { state: 'absent', error, isInstalled: Boolean(backend) };
    const offline = unreachableIfOffline(error, id);
    if (offline !== error) return { state: 'failed', error: offline as KeyringError };
    if (backend.sharedBy === 'network' && options.some(({ name }) => backend.optionInfo?.[name]?.locates)) {
      const { hint } = error;
      return {
        state: 'failed',
        error: new KeyringError('UNREACHABLE', summaryOf(error), { hint, backend: id, cause: error }),
      };
    }
    const { catalog } = this.#settings;
    const isForOurs = ({ name, isBare }: Option): boolean =>
      name in COMMON_OPTIONS ||
      (isBare === true && catalog.defaults.some((each) => name in (catalog.declaredBy(each) ?? {})));
    const isSetUp = !options.every(isForOurs);
    return { state: 'absent', error, isInstalled: true, isSetUp };
  }
}
