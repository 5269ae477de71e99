// The choice from end to end: gather the situation, decide, and then keep the record as the keyring is used.
import { KeyringError, type StoreKeyring } from '@passwd-keyring/api';
import { AS_BY_ITS_SECTION, NEEDS_A_STORE, type Watcher, warnOnce } from '@passwd-keyring/api/internal';
import { FALLBACK } from '../backends.js';
import { COMMENT_ADVICE } from '../config/keys.js';
import { linesIn, ruleIn } from '../config/rules.js';
import { Settings } from '../config/settings.js';
import { asKeyringError, configWarning, type Warning } from '../errors.js';
import { type Caller, GroupRecord } from '../record/record.js';
import type { Standalone } from '../standalone.js';
import type { KeyringOptions } from '../types.js';
import { decide } from './decide.js';
import { type Decision, type NamedBackends, PERSONAL_GROUP, type RecordUpdate, type Situation } from './facts.js';
import { personalError, sharedStoreWarning } from './messages.js';
import { Prober } from './probe.js';

export interface Choice extends Omit<Decision, 'result'> {
  result: StoreKeyring | KeyringError;
  settings: Settings;
  standalone: Standalone | undefined;
  record: GroupRecord;
  /** Whose entry of the record each update is for. */
  callers: Record<RecordUpdate['entry'], Caller>;
  prober: Prober;
}

/** The backends that each rule names. `force` ignores the other two. A name that is not known is left out. */
export function backendsIn(settings: Settings): Pick<Situation, 'force' | 'prefer' | 'forbid' | 'missing'> {
  const { catalog, rules } = settings;
  const forced = settings.forced();
  const missing: Situation['missing'] = [];

  function known(rule: 'prefer' | 'forbid'): NamedBackends {
    const { names, source, level } = rules[rule];
    const comment = names.findIndex((name) => /[#;]/.test(name));
    if (comment >= 0 && !forced) settings.warnings.push(configWarning(`${source}: in ${rule}, ${COMMENT_ADVICE}.`));
    const ids = (forced ? [] : names).flatMap((name, at) => {
      const id = catalog.idOf(name);
      if (catalog.has(id)) return id;
      if (comment >= 0 && at >= comment) return [];
      const error = catalog.unknownError(name, `${rule} in ${source}`);
      if (rule === 'prefer') missing.push({ id, error });
      else settings.warnings.push(configWarning(error.message));
      return [];
    });
    return { ids: [...new Set(ids)], source, level };
  }
  return {
    force: { ...rules.force, ids: forced ? [forced] : [] },
    prefer: known('prefer'),
    forbid: known('forbid'),
    missing,
  };
}

/** Callers with one rule have an entry of their own, which leads no other script to their store. */
async function callerByRule(
  settings: Settings,
  name: 'force' | 'prefer',
  { ids, level }: NamedBackends,
): Promise<Caller> {
  const { catalog, call } = settings;
  // Only its code tells which options of another's backend locate its store.
  await Promise.allSettled(ids.filter((id) => !catalog.describe(id)).map((id) => catalog.load(id)));
  const places = ids.map((id) => settings.ownPlaceIn(id));
  return Object.assign(
    settings.ownPlace(),
    ...places,
    { [name]: ids.join(' ') },
    level === 'app' && { app: String(call.app) },
  );
}

/** Only a caller with no app of its own, as the command mostly is, can be taken to mean another app's entries. */
function storesOfApps(settings: Settings, record: GroupRecord): Situation['record']['ofApps'] {
  const { call, config, catalog, rules } = settings;
  const isOverruled =
    settings.namedForGroup.length > 0 ||
    [rules.force, rules.prefer].some(({ level }) => level === 'call' || level === 'variable');
  if (call.app !== undefined || call.group === undefined || isOverruled) return [];
  return record.ours.flatMap(({ options: { app }, stores }) => {
    const lines = linesIn(config, 'app', (section) => section === app);
    const named = (ruleIn(lines, 'force') ?? ruleIn(lines, 'prefer'))?.names.map((name) => catalog.idOf(name));
    const store = stores.find(({ backend }) => named?.includes(backend));
    return app && store ? { app, store } : [];
  });
}

async function situationOf(
  { settings, standalone, record, callers }: Pick<Choice, 'settings' | 'standalone' | 'record' | 'callers'>,
  isForUse: boolean,
): Promise<Situation> {
  const named = backendsIn(settings);
  const { force, prefer } = named;
  const [name, rule] = force.ids.length > 0 ? (['force', force] as const) : (['prefer', prefer] as const);
  if (rule.ids.length > 0) callers.byRule = await callerByRule(settings, name, rule);
  // Before backends described themselves, an entry had neither the app nor a named backend's own options.
  const earlier = name === 'prefer' ? record.entryFor({ ...callers.usual, prefer: rule.ids.join(' ') }) : undefined;
  const byRule = rule.ids.length > 0 ? (record.entryFor(callers.byRule) ?? earlier) : undefined;
  return {
    ...named,
    group: settings.group,
    app: settings.call.app,
    standalone,
    isForUse,
    fallback: {
      id: FALLBACK,
      ban: standalone || NEEDS_A_STORE in settings.call ? 'It is used here only if it is named.' : undefined,
    },
    defaults: settings.catalog.defaults,
    laterDefaults: settings.catalog.laterDefaults,
    record: {
      paths: record.paths,
      usual: record.entryFor(callers.usual),
      byRule,
      alike: record.entriesLike(callers.byRule),
      ofOthers: record.entryFor({})?.stores ?? [],
      former: record.formerStoresFor(callers.usual),
      anywhere: record.all.filter(({ options }) => !options.force).flatMap(({ stores }) => stores),
      ofApps: storesOfApps(settings, record),
    },
  };
}

/** Its code loads only for a caller that asks for it. */
export function standaloneFor(settings: Settings): Promise<Standalone> | undefined {
  const { standalone = false } = settings.call;
  return standalone === false
    ? undefined
    : import('../standalone.js').then((module) => new module.Standalone(settings));
}

/** Only options or a config that cannot be read at all are thrown. Any other failure is the result. */
export async function choose(options: KeyringOptions, purpose: 'use' | 'explain'): Promise<Choice> {
  const settings = new Settings(options);
  const standalone = await standaloneFor(settings);
  const record = new GroupRecord(settings.group);
  const usual = settings.ownPlace();
  const prober = new Prober(settings, standalone);
  const known = { settings, standalone, record, callers: { usual, byRule: usual }, prober };

  const decision: Decision = await situationOf(known, purpose === 'use').then(
    (situation) => prober.answer(decide(situation)),
    (error) => ({ result: asKeyringError(error, 'auto'), verdicts: [], warnings: [], updates: [], isMisplaced: false }),
  );
  let result: Choice['result'];
  if (decision.result instanceof KeyringError) result = decision.result;
  else {
    const { id, by } = decision.result;
    result = prober.take(id);
    const isBySection = settings.namedForGroup.includes(id) || AS_BY_ITS_SECTION in options;
    Object.assign(result.store, { chosenBy: isBySection ? 'group-section' : by }, standalone?.mark);
    decision.warnings.push(...(standalone?.doubtsAbout(result) ?? []));
  }
  await prober.close();
  const ofRecord = !(decision.result instanceof KeyringError) && decision.result.by === 'rule' ? [] : record.warnings;
  const warnings = [...settings.strays(), ...ofRecord, ...decision.warnings, ...settings.warnings];
  return { ...known, ...decision, result, warnings };
}

export const warn = ({ code, message, once }: Warning): void => warnOnce(code, message, once);

/** Whether a read's result shows that the store has an entry. */
const showsAnEntry = (result: unknown): boolean => [result].flat().some((each) => each !== undefined && each !== false);

/** Writes down where the group is kept, as soon as a call shows that the store has, or had, an entry. */
async function recordWhenUsed(ring: StoreKeyring, save: (place: Record<string, string>) => void): Promise<void> {
  const locate = (): Promise<Record<string, string> | undefined> => ring.store.probe.locate().catch(() => undefined);
  // Asked now, since the keyring may be closed by the time that its first call ends.
  const placeAtOpening = await locate();
  let hasEntries = false;
  let isRecorded = false;
  const stop = ring.store.watch(async ({ action, keys }, proceed) => {
    const result = await proceed();
    hasEntries ||= action === 'write' ? keys.length > 0 : action === 'read' && showsAnEntry(result);
    // With lazySave, a new vault has no file until it is saved.
    const place = hasEntries && !isRecorded ? (placeAtOpening ?? (await locate())) : undefined;
    if (place && !isRecorded) {
      isRecorded = true;
      save(place);
      stop();
    }
    return result;
  });
}

const beforeEachWrite =
  (act: () => void): Watcher =>
  async ({ action, keys }, proceed) => {
    if (action === 'write' && keys.length > 0) act();
    return proceed();
  };

/** An update fails before its change is made. Clearing stays possible. */
function refuseWrites(ring: StoreKeyring, error: KeyringError): void {
  ring.updatePassword = () => Promise.reject(error);
  ring.store.watch(
    beforeEachWrite(() => {
      throw error;
    }),
  );
}

/** A rule for every group must not hand one person's secrets to others. */
function guardSharedStore(ring: StoreKeyring, { settings, standalone, updates }: Choice): void {
  const { backend, group, store } = ring;
  const { sharedBy, chosenBy, identity = {} } = store;
  const { force, prefer } = settings.rules;
  const { source, level } = force.level ? force : prefer;
  // One person's store can look like a team's clone, so a script that names it is taken at its word.
  const isClone = sharedBy === 'clones' && level !== 'call';
  if (chosenBy === 'group-section' || !(isClone || sharedBy === 'network')) return;
  const here = { backend, place: identity };
  if (group === PERSONAL_GROUP) refuseWrites(ring, personalError(here, standalone));
  // A server is set up for all that its user runs. A team's clone also being one's own store is mostly a slip.
  else if (isClone && updates.some(({ whenUsed }) => whenUsed))
    store.watch(beforeEachWrite(() => warn(sharedStoreWarning({ group, standalone }, here, source))));
}

const warningOnMiss =
  (warning: Warning): Watcher =>
  async ({ action, keys }, proceed) => {
    const result = await proceed();
    if (action === 'read' && keys !== 'all' && keys.length > 0 && !showsAnEntry(result)) warn(warning);
    return result;
  };

/** Acts on a choice that is for use. */
export async function putToUse(ring: StoreKeyring, choice: Choice): Promise<StoreKeyring> {
  const { record, callers, updates, warnings } = choice;
  for (const { entry, stores, unseen, whenUsed } of updates) {
    const caller = callers[entry];
    if (!whenUsed) for (const store of stores.length > 0 ? stores : [undefined]) record.save(caller, store, unseen);
    else if (ring.isPersistent?.())
      await recordWhenUsed(ring, (place) => record.save(caller, { backend: ring.backend, place }, unseen));
  }
  guardSharedStore(ring, choice);
  if (choice.refusal) refuseWrites(ring, choice.refusal);
  for (const warning of warnings) if (warning.isForMiss) ring.store.watch(warningOnMiss(warning));
  return ring;
}
