import { KeyringError } from '@passwd-keyring/base';
import type { Backend, OpenOptions, OptionType, SharedBy, StoreKeyring } from './contract.js';
import { withDeadline } from './deadline.js';
import { toKeyringError, unreachableIfOffline } from './failure.js';
import { createKeyring } from './keyring.js';
import { optionInfoOf, withVariables } from './options.js';
import type { BackendDefinition, Call, OptionDeclaration, Settings, Store } from './store.js';
import { checkOpenOptions, warnOfUnknownOptions } from './validate.js';

const STORE_METHODS = ['get', 'set', 'delete', 'list'] as const;
const SHARED_BY: Record<SharedBy, { needsLock: boolean }> = {
  process: { needsLock: false },
  user: { needsLock: false },
  machine: { needsLock: true },
  network: { needsLock: true },
  clones: { needsLock: true },
};

interface ValueOf {
  string: string;
  path: string;
  boolean: boolean;
  number: number;
  any: unknown;
}

type TypeOf<Option> = Option extends { type: infer Type extends OptionType } ? Type : Option & OptionType;

/** What a declaration such as `{ folder: 'path' }` lets through. No option is required. */
type OptionsOf<Declared> = { -readonly [Name in keyof Declared]?: ValueOf[TypeOf<Declared[Name]>] | undefined };

export interface DefinedBackend<Options extends object> extends Backend<Options> {
  open(options?: OpenOptions & Options): Promise<StoreKeyring>;
  diagnose: NonNullable<Backend<Options>['diagnose']>;
}

/**
 * Makes a backend from storage alone. It adds defaults, validation, ordering, deadlines, errors, batches and updates.
 * The types of its options follow from `options`.
 */
export function defineBackend<const Declared extends Record<string, OptionDeclaration>>(
  definition: Omit<BackendDefinition<OptionsOf<Declared>>, 'options'> & { options: Declared },
): DefinedBackend<OptionsOf<Declared>>;
/** The same, with the options' type given, or with none declared. */
export function defineBackend<Options extends object = Record<string, unknown>>(
  definition: BackendDefinition<Options>,
): DefinedBackend<Options>;
export function defineBackend<Options extends object>(definition: BackendDefinition<Options>): DefinedBackend<Options> {
  const id = definition?.id;
  if (typeof id !== 'string' || !/^[a-z\d][a-z\d-]*$/.test(id) || typeof definition.open !== 'function') {
    throw new KeyringError(
      'INVALID_ARGUMENT',
      'defineBackend takes { id, open }: an id of lower-case letters, digits and hyphens, and a function.',
    );
  }
  const { help, aliases, onlyWhenNamed, sharedBy } = definition;
  const optionInfo = optionInfoOf(definition);

  async function start<T>(
    given: OpenOptions = {},
    work: (options: Settings & Options, call: Call, settings: Settings) => T | Promise<T>,
  ): Promise<T> {
    try {
      const settings = checkOpenOptions(given, optionInfo);
      if (optionInfo) warnOfUnknownOptions(given, id, optionInfo);
      const options = { ...withVariables(given as Options, optionInfo), ...settings };
      return await withDeadline(
        { ...settings, backend: id, signal: given.signal, interactive: false },
        async (call) => {
          try {
            return await work(options, call, settings);
          } catch (thrown) {
            throw sharedBy === 'network' ? unreachableIfOffline(thrown, id) : thrown;
          }
        },
      );
    } catch (thrown) {
      throw toKeyringError(thrown, id);
    }
  }

  return {
    id,
    help,
    aliases,
    onlyWhenNamed,
    sharedBy,
    options: optionInfo && Object.fromEntries(Object.entries(optionInfo).map(([name, { type }]) => [name, type])),
    optionInfo,
    diagnose: (given) => start(given, (options, call) => definition.diagnose?.(options, call) ?? []),
    open: (given) =>
      start(given, async (options, call, settings) => {
        const store = await definition.open(options, call);
        const sharing = store?.sharedBy ?? sharedBy;
        checkStore(store, sharing);
        // The caller already has its error, so nobody else will close this one.
        if (call.signal.aborted) await store.close?.(call);
        return createKeyring({ backend: id, settings, store, sharedBy: sharing });
      }),
  };
}

function checkStore(store: Store, sharedBy: SharedBy | undefined): void {
  const missing: string[] = STORE_METHODS.filter((name) => typeof store?.[name] !== 'function');
  if (typeof store?.persistent !== 'boolean') missing.unshift('persistent');
  if (missing.length > 0) throw new TypeError(`its open() returned a store without ${missing.join(', ')}`);
  if (sharedBy === undefined) return;
  if (!Object.hasOwn(SHARED_BY, sharedBy)) {
    throw new TypeError(`its sharedBy is not one of ${Object.keys(SHARED_BY).join(', ')}`);
  }
  if (SHARED_BY[sharedBy].needsLock && typeof store.lock !== 'function') {
    throw new TypeError(`its store is shared by "${sharedBy}", and has no lock method`);
  }
  if (!Object.values(store.identity ?? {}).every((part) => typeof part === 'string')) {
    throw new TypeError('a field of its identity is not a string');
  }
}
